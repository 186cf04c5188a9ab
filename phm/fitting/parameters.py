"""A fitted growth law in the terms that people quote, with intervals."""

import numpy as np
from scipy.special import stdtrit

from models.arrays import FloatArray
from models.fitting.choice import Trial
from models.fitting.forms import basis
from models.fitting.growth import GrowthFit
from models.growth import central_temperature
from phm.fitting.result import CONFIDENCE, Candidate, TimeError

STEP = 1e-6  # for derivatives by finite differences
LOGARITHMIC = ("coefficient", "exponent")  # fitted as logarithms, so their intervals are not symmetric
# Null if the tests had one temperature.
ENERGIES = ("activation_energy_ev", "exponent_activation_energy_ev", "apparent_activation_energy_ev")


def summarise_form(trial: Trial) -> Candidate:
    """One form's fitted constants with their 90 % intervals, and its errors in reading an age."""
    fit, campaign = trial.fit, trial.fit.design.campaign
    values = fit.knot_values()
    named = _named(values, fit)
    moved = np.array([list(_named(values + STEP * column, fit).values()) for column in fit.design.to_knots.T])
    slopes = (moved - list(named.values())).T / STEP
    reach = stdtrit(fit.freedom, (1 + CONFIDENCE) / 2) * np.sqrt(np.abs((slopes @ fit.covariance * slopes).sum(1)))
    parameters: dict[str, float | None] = {}
    intervals = {}
    for (name, value), half in zip(named.items(), reach, strict=True):
        ends = value + np.array([0.0, -half, half])
        middle, low, high = np.exp(np.clip(ends, -200, 200)) if name in LOGARITHMIC else ends
        parameters[name] = middle
        if half > 1e-7 and fit.design.form.name != "two_stage":  # its covariance is not that of a joint fit
            intervals[name] = (low, high)
    parameters |= {name: None for name in ENERGIES if name not in parameters}
    parameters |= {"reference_temp_c": central_temperature(campaign.knots), "power": fit.design.power}
    left_out = np.abs(trial.left_out)
    return Candidate(
        form=fit.design.form.name,
        parameters=parameters,
        intervals=intervals,
        time_error=TimeError(
            in_sample=np.abs(trial.in_sample).mean(),
            leave_one_out=left_out.mean(),
            median_leave_one_out=np.median(left_out),
        ),
        loss=trial.loss.sum() / len(left_out),
    )


def _named(knot_values: FloatArray, fit: GrowthFit) -> dict[str, float]:
    """At the centre of the tested range. For a piecewise law, those of straight lines through its constants."""
    campaign, count = fit.design.campaign, len(fit.design.campaign.knots)
    line = np.linalg.pinv(basis("arrhenius", campaign.knots, campaign.knots))
    level, exponent = line @ knot_values[:count], line @ knot_values[-count:]
    named = {"coefficient": level[0], "exponent": exponent[0]}
    if count > 1:
        varies = fit.design.form.exponent in ("arrhenius", "piecewise")
        mid_exposure = np.log(campaign.exposure[campaign.grown]).mean()
        apparent = level[1] + varies * np.exp(exponent[0]) * exponent[1] * mid_exposure
        named |= dict(zip(ENERGIES, (level[1], varies * exponent[1], apparent), strict=True))
        named["time_activation_energy_ev"] = apparent / np.exp(exponent[0])
    return named
