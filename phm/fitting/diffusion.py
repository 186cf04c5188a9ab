"""One law of time at temperature for aging and cycling tests together.

For a given activation energy, a cycle grows as some hours at one temperature do: the one at which its growth
mostly happens. So each cycled row is restated as an aged one, and fitted as such. The fit gives a better
energy, and a few rounds settle both.
"""

from dataclasses import replace

import numpy as np

from models.arrays import FloatArray
from models.diffusion import USUAL_DWELL_SHARE, cycle_heat
from models.fitting.choice import can_fit, settle_baselines
from models.fitting.forms import FORMS, Form
from models.fitting.growth import GrowthFit, fit_growth
from models.growth import beta_temperature, thermal_beta
from phm.calibration import DiffusionLaw, GrowthLaw
from phm.core.notes import Notes
from phm.core.schema import validate
from phm.fitting.campaigns import Series
from phm.indicators import SIZE_INDICATORS

ROUNDS = 8  # at most, of restating the rows and fitting them again
SETTLED_EV = 1e-5  # a smaller change in the activation energy ends the rounds
ENERGY_RANGE_EV = (0.05, 4.0)  # keeps one wild round from spoiling the next
SQUARE_ROOT_SD = 0.03  # in ln exponent: the square root is a choice, and not a fact
TELLING_HOURS = 100.0  # read-outs worth less than the longest by more than this factor say little of the level
STEP = 1e-6  # for derivatives by finite differences


def diffusion_form_of(series: Series) -> Form:
    """The form that a size's growth takes in the hours at one temperature."""
    return FORMS[SIZE_INDICATORS[series.indicator].diffusion_form or "constant_exponent"]


def as_aging_tests(series: Series, known: DiffusionLaw) -> Series:
    """The series as aging tests. `known` gives the energy to start from, and to keep if the tests cannot tell it."""
    form, energy, scale = diffusion_form_of(series), known.activation_energy_ev, np.ones(len(series.frame))
    found = _as_aged(series, energy, scale)
    if not can_fit(form, found.campaign):
        return found
    series = replace(series, campaign=replace(series.campaign, lot=settle_baselines(found.campaign, form).lot))
    for _ in range(ROUNDS):
        fit, before = fit_growth(form, (found := _as_aged(series, energy, scale)).campaign), (energy, scale)
        energy = float(np.clip(_energy(fit, fit.theta) or energy, *ENERGY_RANGE_EV))
        if (built := _as_built_um(series, fit, fit.theta)) is not None:
            # The same µm are a smaller damage on a thicker baseline, as if there had been less time.
            scale = (np.exp(np.log(built).mean()) / built) ** (1 / form.fixed_exponent)
        if abs(energy - before[0]) < SETTLED_EV and np.allclose(scale, before[1]):
            break
    return found


def diffusion_law(series: Series, fit: GrowthFit, law: GrowthLaw, known: DiffusionLaw, notes: Notes) -> DiffusionLaw:
    """The fit of a restated series, with its constants given where the errors of level and energy are independent."""
    campaign, form = series.campaign, fit.design.form
    energy = _energy(fit, fit.theta) or known.activation_energy_ev
    centre, exponent = float(thermal_beta(campaign.knots).mean()), _exponent(form, fit, fit.theta)
    hours = (campaign.exposure * np.exp(energy * (centre - thermal_beta(campaign.temp_c))))[campaign.grown]
    tested = np.array([max(hours.min(), hours.max() / TELLING_HOURS), hours.max()])

    def constants(theta: FloatArray) -> FloatArray:
        built, power = _as_built_um(series, fit, theta), _exponent(form, fit, theta)
        level = theta[0] + power * np.log(tested).mean() + (0.0 if built is None else np.log(built).mean())
        return np.array([level, _energy(fit, theta) or energy, np.log(power)])

    values = constants(fit.theta)
    slopes = np.array([constants(fit.theta + STEP * each) - values for each in np.eye(len(fit.theta))]).T / STEP
    covariance = law.widening**2 * slopes @ fit.covariance @ slopes.T
    energy_sd, shift = known.energy_sd_ev, 0.0
    if len(campaign.knots) > 1:
        energy_sd, shift = np.sqrt(covariance[1, 1]), covariance[0, 1] / covariance[1, 1] / exponent
    else:
        notes.assume(f"{series.title}: one temperature gives no activation energy, so {energy:g} eV was taken.")
    in_um = _as_built_um(series, fit, fit.theta) is not None
    if SIZE_INDICATORS[series.indicator].grows_in_um and not in_um:
        notes.assume("The table gives no thicknesses in µm, so the IMC's growth is a multiple of its as-built size.")
    if (series.frame.swing_c > 0).any():
        notes.assume("A quarter of each test cycle was spent at its hot end, unless the table gives that time.")
    tested, peaks = tested * np.exp(energy * shift), (series.frame.temp_c + series.frame.swing_c / 2)[campaign.grown]
    fields = {
        "indicator": series.indicator,
        "source": law.source,
        "reference_c": beta_temperature(centre + shift),
        "coefficient": np.exp(values[0] - exponent * np.log(tested).mean()),
        "exponent": exponent,
        "in_um": in_um,
        "activation_energy_ev": energy,
        "energy_sd_ev": energy_sd,
        "tested_c": (peaks.min(), peaks.max()),
        "tested_exposure": tuple(tested),
        "unit_sd": min(law.widening * law.unit_sd, 3.0),
        "level_sd": np.sqrt(np.clip(covariance[0, 0] - (exponent * shift * energy_sd) ** 2, 1e-6, 9.0)),
        "exponent_sd": min(np.sqrt(covariance[2, 2]) or SQUARE_ROOT_SD, 1.0),
        "baseline_um": law.baseline_um,
        "doubts": law.doubts,
    }
    return validate(DiffusionLaw, fields, "cannot_fit", f"{series.title}: the fitted law is not physical")


def _as_aged(series: Series, energy_ev: float, scale: FloatArray) -> Series:
    rows, grown = series.frame, series.campaign.grown
    cycled = grown & (rows.swing_c > 0).to_numpy()
    length = np.where(cycled, rows.cycle_hours, 1.0)
    dwell = np.nan_to_num(rows.dwell_hours.to_numpy(dtype=float) / length, nan=USUAL_DWELL_SHARE).clip(0, 1)
    heat = cycle_heat(series.campaign.temp_c, np.where(cycled, rows.swing_c, 0.0), length, dwell)
    reference = float(series.campaign.temp_c.max())
    hours, beta = heat.equivalent(energy_ev, reference)
    hours = hours * np.exp(energy_ev * (beta - thermal_beta(reference)))
    exposure, temp_c = rows.exposure.to_numpy() * hours * scale, beta_temperature(beta).round(9)
    temp_c = np.where(grown, temp_c, temp_c[grown][0])
    return replace(series, campaign=replace(series.campaign, temp_c=temp_c, exposure=exposure.round(9)))


def _exponent(form: Form, fit: GrowthFit, theta: FloatArray) -> float:
    return form.fixed_exponent if form.exponent == "fixed" else float(np.exp(theta[fit.design.splits[0]]))


def _energy(fit: GrowthFit, theta: FloatArray) -> float | None:
    """That of the time to a given growth. None if the tests had one temperature."""
    return float(theta[1] / _exponent(fit.design.form, fit, theta)) if fit.design.splits[0] > 1 else None


def _as_built_um(series: Series, fit: GrowthFit, theta: FloatArray) -> FloatArray | None:
    """Each row's as-built layer, or None if the series is not of thicknesses in µm."""
    rows = series.frame
    if not SIZE_INDICATORS[series.indicator].grows_in_um or not rows.in_um.all():
        return None
    if series.campaign.lot is not None:
        return np.asarray(np.exp(fit.design.constants(theta)[2]))
    return rows.baseline.to_numpy(dtype=float) if rows.baseline.notna().all() else None
