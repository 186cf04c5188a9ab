"""Fitting one indicator's growth law, with what gives reason to doubt it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc, ndtri

from models.fitting.choice import Trial, can_fit, choose, richest, settle_baselines, try_forms
from models.fitting.forms import FORMS, Campaign, Form
from models.fitting.growth import GrowthFit, fit_growth
from models.fitting.scatter import small_sample_factor
from models.fitting.two_stage import two_stage
from phm.assessing.laws import EXPONENT_RANGE
from phm.assessing.notes import Notes
from phm.calibration import GrowthLaw, GrowthPoint
from phm.errors import PhmError
from phm.fitting.campaigns import Series, duration_exponent
from phm.fitting.options import AUTO, TWO_STAGE
from phm.fitting.parameters import candidate
from phm.fitting.result import FittedLaw
from phm.schema import INDICATORS, UNIT, validate
from phm.tables.table import list_rows
from phm.text import percent

DIFFUSION = {"phase": ("cubic", "quartic"), "imc": ("square_root", "parabolic", "cubic"), "strain": ("linear",)}
POWER_LAWS = ("constant_exponent", "arrhenius_exponent", "piecewise")
GROWTH_P_VALUE = 1e-3  # for the read-outs to be taken as more than noise
MISFIT_P_VALUE = 0.01
OUTLIER_P_VALUE = 0.002  # that any of a clean table's rows is named
ASSUMED_UNIT_SD = 0.1  # as in the built-in calibrations
MIN_UNIT_SD, MAX_UNIT_SD = 0.01, 3.0
MIN_LEVEL_SD = 0.001
POOR_TIME_ERROR = 0.5


class UnusableSeriesError(PhmError):
    """One indicator's read-outs give no law, though another's may."""


@dataclass(frozen=True)
class GrowthOutcome:
    series: Series
    chosen: Trial
    summary: FittedLaw
    law: GrowthLaw


def fit_series(series: Series, form: str, source: str, notes: Notes) -> GrowthOutcome:
    _require_read_outs(series)
    campaign = settle_baselines(series.campaign, richest(series.campaign))
    series, flexible = replace(series, campaign=campaign), fit_growth(richest(campaign), campaign)
    _require_growth(series, flexible)
    trials = try_forms(campaign, _forms(series, form))
    staged = two_stage(flexible, square_root=(series.indicator, series.regime) == ("imc", "aging"))
    if form == TWO_STAGE:
        if staged is None:
            message = f"{series.title}: the two-stage fit needs damage that grows from above zero at each temperature"
            raise UnusableSeriesError("cannot_fit", message)
        chosen = staged
    else:
        chosen = choose(trials) if form == AUTO else next(t for t in trials if t.fit.design.form.name == form)
    law = _law(series, chosen.fit, source, notes)
    sized = campaign.lot is not None
    summary = FittedLaw(
        **dict(candidate(chosen)),
        indicator=series.indicator,
        regime=series.regime,
        rows=len(series.frame),
        converged=chosen.fit.converged,
        unit_sd=law.unit_sd,
        noise_sd=None if campaign.logarithmic else chosen.fit.scatter.noise,
        baselines_um=np.exp(chosen.fit.theta[chosen.fit.design.splits[-1] :]).tolist() if sized else [],
        tested_c=law.tested_c,
        tested_exposure=law.tested_exposure,
        candidates=[candidate(trial) for trial in trials],
        two_stage=candidate(staged) if staged else None,
    )
    _note_doubts(series, chosen.fit, summary, notes)
    return GrowthOutcome(series, chosen, summary, law)


def _require_read_outs(series: Series) -> None:
    campaign, unit = series.campaign, UNIT[series.regime]
    times = [
        np.unique(campaign.exposure[campaign.grown & (campaign.nearest_knot == k)]) for k in set(campaign.nearest_knot)
    ]
    if max(map(len, times)) < 2:
        message = f"{series.title}: each temperature has one read-out. A growth law needs two or more {unit} at one"
        raise UnusableSeriesError("cannot_fit", message)
    if not can_fit(FORMS["square_root"], campaign):
        message = f"{series.title}: {campaign.grown.sum()} read-outs are too few to fit a law and check it"
        raise UnusableSeriesError("cannot_fit", message)


def _require_growth(series: Series, fit: GrowthFit) -> None:
    campaign = series.campaign
    grows = fit.knot_values()[-len(campaign.knots) :].max() > np.log(2 * EXPONENT_RANGE[0])
    if not campaign.logarithmic:
        flat = campaign.ln_size - fit.design.lots @ np.linalg.lstsq(fit.design.lots, campaign.ln_size)[0]
        left, constants = float(fit.residual @ fit.residual), int(fit.design.splits[-1])
        spare = max(len(flat) - fit.design.size, 1)
        ratio = max(float(flat @ flat) - left, 0.0) / constants / max(left / spare, 1e-20)
        grows = grows and fdtrc(constants, spare, ratio) < GROWTH_P_VALUE
    if not grows:
        message = f"{series.title}: the read-outs show no growth with time beyond their scatter. Test hotter or longer"
        raise UnusableSeriesError("uninformative", message)


def _forms(series: Series, wanted: str) -> list[Form]:
    usual = (*DIFFUSION.get(series.indicator, ("square_root",)), *POWER_LAWS)
    forms = [form for name, form in FORMS.items() if name in (*usual, wanted) and can_fit(form, series.campaign)]
    if wanted in FORMS and FORMS[wanted] not in forms:
        message = f"{series.title}: there are too few temperatures or read-outs for the form {wanted}"
        raise UnusableSeriesError("cannot_fit", message)
    return forms


def _has_replicates(campaign: Campaign) -> bool:
    return len(np.unique(campaign.cell[campaign.grown])) < int(campaign.grown.sum())


def _law(series: Series, fit: GrowthFit, source: str, notes: Notes) -> GrowthLaw:
    campaign, knots, values = series.campaign, series.campaign.knots, fit.knot_values()
    unit_sd = float(np.clip(fit.scatter.growth, MIN_UNIT_SD, MAX_UNIT_SD))
    if not _has_replicates(campaign) and unit_sd < ASSUMED_UNIT_SD:
        unit_sd = ASSUMED_UNIT_SD
        notes.assume(
            f"With one row to a read-out, the scatter between units is not seen. It is taken as {percent(unit_sd)}."
        )
    grown, covariance = series.frame[campaign.grown], fit.knot_covariance()
    constants = zip(knots, np.exp(np.clip(values[: len(knots)], -110, 60)), np.exp(values[-len(knots) :]), strict=True)
    fields = {
        "indicator": series.indicator,
        "regime": series.regime,
        "form": fit.design.form.name,
        "source": source,
        "points": [GrowthPoint(temp_c=t, coefficient=a, exponent=np.clip(b, 1e-9, 25)) for t, a, b in constants],
        "power": fit.design.form.power,
        "swing_exponent": values[len(knots)],
        "duration_exponent": duration_exponent(series.indicator),
        "tested_exposure": (campaign.exposure[campaign.grown].min(), campaign.exposure.max()),
        "unit_sd": unit_sd,
        "level_sd": MIN_LEVEL_SD,
        "exponent_sd": 0.0,
        "covariance": ((covariance + covariance.T) / 2).tolist(),
        "widening": small_sample_factor(fit.scatter_freedom),
    }
    if series.regime == "cycling":
        fields |= {f"tested_{name}": (grown[name].min(), grown[name].max()) for name in ("swing_c", "cycle_hours")}
    return validate(GrowthLaw, fields, "cannot_fit", f"{series.title}: the fitted law is not physical")


def _note_doubts(series: Series, fit: GrowthFit, summary: FittedLaw, notes: Notes) -> None:
    title, knots = series.title, series.campaign.knots
    if len(knots) == 1:
        notes.warn(
            "one_temperature",
            f"{title}: with one temperature, no activation energy can be found. The law holds at {knots[0]:g} °C only.",
        )
    elif series.indicator != "strain" and summary.intervals.get("apparent_activation_energy_ev", (1.0, 1.0))[0] <= 0:
        notes.warn("needs_review", f"{title}: growth is not clearly faster when hotter. Check the temperatures.")
    elif len(knots) == 2:
        notes.assume(f"{title}: two temperatures cannot show whether the Arrhenius law holds between them.")
    if not fit.converged:
        notes.warn("needs_review", f"{title}: the search for the best fit did not converge.")
    if fit.lack_of_fit[1] < MISFIT_P_VALUE:
        notes.warn(
            "poor_fit",
            f"{title}: the law misses the read-outs by more than their scatter explains. Its uncertainty was "
            "widened. Look at the residuals, and do not rely on it outside the tested exposures.",
        )
    if summary.time_error.median_leave_one_out > POOR_TIME_ERROR:
        error = percent(summary.time_error.median_leave_one_out)
        notes.warn("weak_indicator", f"{title}: one read-out typically gives the age no closer than {error}.")
    if len(summary.baselines_um) > 1 and series.indicator != "strain":
        notes.assume(f"{title}: the as-built sizes differ between conditions, so each has its own baseline.")
    if series.indicator not in INDICATORS:
        message = f"{series.indicator!r} is not phase, imc or strain. Its law was fitted, but no case can use it."
        notes.warn("other_indicator", message)
    # The median keeps a wild row from hiding behind the scatter that it causes.
    z = np.abs(fit.residual / fit.weights.whiten.sd)
    limit = -ndtri(OUTLIER_P_VALUE / 2 / len(z)) * small_sample_factor(fit.freedom) ** 2
    if (far := z > limit * np.clip(np.median(z) / ndtri(0.75), 0.01, None)).any():
        rows = list_rows(series.frame.row[far].to_numpy())
        notes.warn("outliers", f"{title}: far from the law, but kept in the fit: {rows}. Check for a slip.")
