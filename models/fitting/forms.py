"""The forms of growth law that can be fitted, and the read-outs that they are fitted to.

Every form is `(size / baseline) ** power - 1 = a x^b`, with ln a and ln b linear in 1/T between knots.
Equation numbers are those of K. M. Mirza, PhD dissertation, Auburn University, 2016.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit

from models.arrays import FloatArray
from models.growth import MAX_EXPOSURE, arrhenius_weights, thermal_beta

Shape = Literal["fixed", "constant", "arrhenius", "piecewise"]

# Thresholds here are judgements, unless a comment gives their origin.
ONE_TEMPERATURE_K = 5.0  # a smaller spread is a chamber's tolerance, and says nothing of an activation energy
MAX_KNOTS = 8  # with more tested temperatures, this many knots are spaced evenly, to limit the parameters
# Weak priors, which keep a fit finite where an indicator has hardly grown: mean and standard deviation.
LN_COEFFICIENT_PRIOR = (-6.0, 15.0)  # of ln a: wide enough to say next to nothing
LN_EXPONENT_PRIOR = (np.log(0.5), 1.5)  # of ln b: centred on the square-root growth of diffusion
LOG_FIT_PRIOR_WEIGHT = 0.02  # damage that is all above zero needs next to no prior


@dataclass(frozen=True)
class Form:
    """A form of growth law: how its coefficient a (`level`) and its `exponent` b depend on temperature.

    `power` is the power of size that grows as `a x^b`. None means the power in the indicator's own damage.
    """

    name: str
    level: Shape
    exponent: Shape
    fixed_exponent: float = 1.0
    power: float | None = None


FORMS = {
    form.name: form
    for form in (
        Form("square_root", "arrhenius", "fixed", fixed_exponent=0.5),  # Eq. 3.10
        Form("linear", "arrhenius", "fixed"),
        Form("parabolic", "arrhenius", "fixed", power=2.0),
        Form("cubic", "arrhenius", "fixed", power=3.0),
        Form("quartic", "arrhenius", "fixed", power=4.0),
        Form("constant_exponent", "arrhenius", "constant"),
        Form("arrhenius_exponent", "arrhenius", "arrhenius"),  # Eq. 3.3, 4.3 and 4.9
        Form("piecewise", "piecewise", "piecewise"),
    )
}


def temperature_knots(temp_c: FloatArray) -> FloatArray:
    """The tested temperatures, with those that differ only by a chamber's tolerance taken as one."""
    distinct = np.unique(temp_c)
    groups = np.split(distinct, np.flatnonzero(np.diff(distinct) >= ONE_TEMPERATURE_K / 2) + 1)
    if np.ptp(distinct) < ONE_TEMPERATURE_K:
        return np.array([np.median(distinct)])
    if len(groups) > MAX_KNOTS or max(np.ptp(group) for group in groups) >= ONE_TEMPERATURE_K:
        return np.linspace(distinct[0], distinct[-1], min(MAX_KNOTS, int(np.ptp(distinct) / ONE_TEMPERATURE_K) + 1))
    return np.array([np.median(group) for group in groups])


def basis(shape: Shape, temp_c: FloatArray, knots: FloatArray) -> FloatArray:
    """The regression columns for ln a or ln b, if it depends on temperature as `shape` says.

    An Arrhenius line has its value at the centre of the tested range, then its activation energy in eV.
    """
    if shape == "piecewise":
        return arrhenius_weights(temp_c, knots)
    columns = np.column_stack([np.ones(len(temp_c)), thermal_beta(knots).mean() - thermal_beta(temp_c)])
    return columns[:, : {"fixed": 0, "constant": 1, "arrhenius": min(2, len(knots))}[shape]]


@dataclass(frozen=True)
class Campaign:
    """One indicator's read-outs from a test in one regime, cycling or aging.

    `exposure` is in cycles or hours, and is zero for as-built rows. If `lot` is None, `ln_size` is ln (size /
    baseline). Otherwise it is ln size, and each lot's baseline is fitted. `se` is the known standard error of
    `ln_size`, and `power` is the power of size in the indicator's damage.
    """

    temp_c: FloatArray
    exposure: FloatArray
    ln_size: FloatArray
    se: FloatArray
    unit: np.ndarray
    lot: np.ndarray | None
    power: float

    @cached_property
    def grown(self) -> np.ndarray:
        """True for the rows that have had some exposure; false for as-built rows."""
        return self.exposure > 0

    @cached_property
    def knots(self) -> FloatArray:
        """The distinct test temperatures in °C, at which the law's constants are given."""
        return temperature_knots(self.temp_c[self.grown])

    @cached_property
    def logarithmic(self) -> bool:
        """Whether ln damage is fitted. Otherwise ln size is, as noise can put a size under its baseline."""
        return self.lot is None and bool((self.ln_size > 0).all())

    @cached_property
    def response(self) -> FloatArray:
        """The quantity that is fitted in each row: ln damage, or else ln size."""
        return np.asarray(np.log(np.expm1(self.power * self.ln_size))) if self.logarithmic else self.ln_size

    @cached_property
    def cell(self) -> np.ndarray:
        """A group number for each row, shared by replicates: rows with the same condition and exposure."""
        keys = np.column_stack([self.nearest_knot, self.exposure]) * self.grown[:, None]
        return np.asarray(np.unique(keys, axis=0, return_inverse=True)[1].ravel())

    @cached_property
    def nearest_knot(self) -> np.ndarray:
        """For each row, the index of the knot nearest to its temperature."""
        return np.asarray(np.abs(self.temp_c[:, None] - self.knots).argmin(1))

    def take(self, rows: np.ndarray) -> "Campaign":
        """A campaign of only these rows."""
        arrays = {f.name: v[rows] for f in fields(self) if isinstance(v := getattr(self, f.name), np.ndarray)}
        return replace(self, **arrays)


@dataclass(frozen=True)
class Prediction:
    """What a growth law predicts for each row, with its derivatives.

    `rise` is ln (size / baseline). `jacobian` has the response's derivatives by the parameters, the two loadings those
    by ln size and by ln a, and `curvature` the second derivative by ln a.
    """

    response: FloatArray
    jacobian: FloatArray
    rise: FloatArray
    size_loading: FloatArray
    growth_loading: FloatArray
    curvature: FloatArray


class Design:
    """The regression design of one form on one campaign. The parameters are those of ln a, ln b and the baselines."""

    def __init__(self, form: Form, campaign: Campaign) -> None:
        self.form, self.campaign, self.power = form, campaign, form.power or campaign.power
        knots, rows = campaign.knots, len(campaign.exposure)
        self.level = basis(form.level, campaign.temp_c, knots)
        self.exponent = basis(form.exponent, campaign.temp_c, knots)
        self.lots = np.zeros((rows, 0)) if campaign.lot is None else np.eye(campaign.lot.max() + 1)[campaign.lot]
        self.ln_fixed = np.log(form.fixed_exponent)
        self.ln_exposure = np.log(np.where(campaign.grown, campaign.exposure, 1.0))
        self.splits = np.cumsum([self.level.shape[1], self.exponent.shape[1]])
        self.size = int(self.splits[-1] + self.lots.shape[1])
        self.to_knots = block_diag(
            basis(form.level, knots, knots), basis(form.exponent, knots, knots), np.zeros((0, self.lots.shape[1]))
        )
        """From the parameters to ln a at each knot, and ln b at each knot."""
        priors = [LN_COEFFICIENT_PRIOR] * len(knots) + [LN_EXPONENT_PRIOR] * len(knots)
        mean, sd = np.array(priors).T
        weight = np.full(len(sd), (LOG_FIT_PRIOR_WEIGHT if campaign.logarithmic else 1.0) / np.sqrt(len(knots)))
        self.prior = self.to_knots * (weight / sd)[:, None]
        self.prior_target = mean * weight / sd * self.prior.any(1)

    def constants(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each row's ln a, b and ln baseline. `theta` is one set of parameters, or one for each row."""
        parts = zip((self.level, self.exponent, self.lots), np.split(theta, self.splits, axis=-1), strict=True)
        ln_a, ln_b, ln_baseline = ((columns * values).sum(1) for columns, values in parts)
        return ln_a, np.exp(np.clip(ln_b + self.ln_fixed, -20.0, 3.0)), ln_baseline

    def predict(self, theta: FloatArray) -> Prediction:
        """Each row's predicted response and its derivatives, under the parameters `theta`."""
        campaign = self.campaign
        ln_a, b, ln_baseline = self.constants(theta)
        ln_growth = np.where(campaign.grown, np.clip(ln_a + b * self.ln_exposure, -100.0, 100.0), -100.0)
        rise, share = np.logaddexp(0.0, ln_growth) / self.power, expit(ln_growth)
        if campaign.logarithmic:
            response = np.log(np.expm1(campaign.power * rise))
            size = -campaign.power / np.expm1(-campaign.power * rise)
            curvature = np.zeros_like(rise)
        else:
            response, size, curvature = ln_baseline + rise, np.ones_like(rise), share * (1.0 - share) / self.power
        growth = size * share / self.power
        by_exponent = self.exponent * (growth * b * self.ln_exposure)[:, None]
        jacobian = np.hstack([self.level * growth[:, None], by_exponent, self.lots])
        return Prediction(response, jacobian, rise, size, growth, curvature)

    def exposure_read(self, theta: FloatArray, rise: FloatArray) -> FloatArray:
        """The exposure at which the law reaches each row's `rise` (Eq. 3.7)."""
        ln_a, b, _ = self.constants(theta)
        ln_exposure = (np.log(np.maximum(np.expm1(self.power * rise), 1e-300)) - ln_a) / b
        return np.asarray(np.exp(np.minimum(ln_exposure, np.log(MAX_EXPOSURE))) * (rise > 0))

    def start(self) -> FloatArray:
        """Starting parameters for the search, from a weighted straight-line fit of ln growth with one exponent."""
        campaign, built = self.campaign, ~self.campaign.grown
        ln_baseline = np.linalg.lstsq(self.lots[built], campaign.ln_size[built])[0] if self.lots.size else np.zeros(0)
        rise = (campaign.ln_size - self.lots @ ln_baseline)[campaign.grown]
        rise = rise if campaign.logarithmic else np.maximum(rise, max(1e-3 * rise.max(), 1e-9))
        weight = np.ones(len(rise)) if campaign.logarithmic else rise / np.hypot(rise, rise.mean())
        ln_growth, ln_x = np.log(np.expm1(self.power * rise)), self.ln_exposure[campaign.grown]
        level = self.level[campaign.grown] * weight[:, None]
        b = self.form.fixed_exponent
        if self.exponent.size:
            slope = np.linalg.lstsq(np.column_stack([level, ln_x * weight]), ln_growth * weight)[0][-1]
            b = float(np.clip(slope, 0.1, 2.0))
        ln_a = np.linalg.lstsq(level, (ln_growth - b * ln_x) * weight, rcond=1e-6)[0]
        ln_b = np.linalg.lstsq(self.exponent, np.full(len(self.exponent), np.log(b) - self.ln_fixed))[0]
        return np.concatenate([ln_a, ln_b, ln_baseline])
