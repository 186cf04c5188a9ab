"""How much a cycle's swing adds to the temperature at which it grows.

A cycle counts as the reference cycle about `mean + weight * (swing - reference swing) / 2`. A weight of 0 is
the published rule, that only the mean counts. Diffusion, which happens mostly at the hot end, gives about 0.9.
"""

from dataclasses import replace

import numpy as np

from models.arrays import FloatArray
from models.fitting.choice import richest
from models.fitting.forms import Campaign, Design
from models.fitting.growth import fit_growth, solve, whitened

# These values are judgements.
UNTESTED_WEIGHT = (
    0.5,
    0.4,
)  # the weight's mean and standard deviation where one swing was tested, so either rule may hold
# The weight's prior mean and standard deviation where swings differ. Tests seldom vary swing and mean separately.
WEIGHT_PRIOR = (0.75, 0.35)
WEIGHT_GRID = np.linspace(-0.1, 1.1, 25)  # the grid of the posterior, which reaches a little beyond both rules
SAME_SWING_K = 2.0  # swings that differ by less are one swing, within a chamber's tolerance


def warmed(campaign: Campaign, half_extra_k: FloatArray, weight: float) -> Campaign:
    """The campaign with each temperature raised by `weight` times half of its swing beyond the reference cycle's."""
    return replace(campaign, temp_c=campaign.temp_c + weight * half_extra_k)


def swing_weight(campaign: Campaign, half_extra_k: FloatArray) -> tuple[float, float]:
    """The posterior mean and standard deviation of the swing's weight.

    `half_extra_k` is half of the amount by which each row's swing exceeds the reference cycle's, in kelvin.
    """
    if 2 * np.ptp(half_extra_k[campaign.grown]) < SAME_SWING_K:
        return UNTESTED_WEIGHT
    first = warmed(campaign, half_extra_k, WEIGHT_PRIOR[0])
    form = richest(first)
    weights = fit_growth(form, first).weights

    def deviance(weight: float) -> float:
        design = Design(form, warmed(campaign, half_extra_k, weight))
        theta, _ = solve(design, weights, design.start())
        ln_a, b, _ = design.constants(theta)
        # Two cycles fit any weight, but some weights only if growth slows with heat.
        ln_growth = (ln_a + b * design.ln_exposure[campaign.grown].mean())[campaign.grown]
        temp_c = design.campaign.temp_c[campaign.grown]
        backwards = (temp_c - temp_c.mean()) @ ln_growth < 0
        return float((whitened(design, weights, theta)[:, -1] ** 2).sum()) + 25.0 * float(backwards)

    grid = WEIGHT_GRID
    for _ in range(2):  # the second grid resolves a sharp peak
        ln_density = -0.5 * (
            np.array([deviance(each) for each in grid]) + ((grid - WEIGHT_PRIOR[0]) / WEIGHT_PRIOR[1]) ** 2
        )
        mass = np.exp(ln_density - ln_density.max())
        mean, step = float(np.average(grid, weights=mass)), float(grid[1] - grid[0])
        sd = float(np.sqrt(np.average((grid - mean) ** 2, weights=mass) + step**2 / 12))
        if sd > step:
            break
        grid = mean + 2 * step * np.linspace(-1, 1, len(WEIGHT_GRID))
    return mean, sd
