"""Fitting one indicator's growth law."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import fdtrc

from models.fitting.choice import Trial, can_fit, choose, richest, settle_baselines, try_forms
from models.fitting.forms import FORMS, Campaign, Form
from models.fitting.growth import GrowthFit, fit_growth
from models.fitting.scatter import small_sample_factor
from models.fitting.swing import swing_weight, warmed
from models.fitting.two_stage import two_stage
from phm.calibration import DiffusionLaw, GrowthLaw, GrowthPoint
from phm.core.errors import PhmError
from phm.core.indicator_names import BY_FATIGUE
from phm.core.notes import Notes
from phm.core.schema import validate
from phm.core.text import percent
from phm.duty.power_laws import EXPONENT_RANGE
from phm.fitting.campaigns import Series, cycle_exponents
from phm.fitting.diffusion import as_aging_tests, diffusion_form_of, diffusion_law
from phm.fitting.doubts import doubt_growth, lasting_doubts
from phm.fitting.options import AUTO, BY_TIME, TWO_STAGE
from phm.fitting.parameters import summarise_form
from phm.fitting.result import INTERVAL_SD, FittedLaw
from phm.indicators import GROWTH_INDICATORS

POWER_LAWS = ("constant_exponent", "arrhenius_exponent", "piecewise")  # the forms that are tried for every indicator
GROWTH_P_VALUE = 1e-3  # for the read-outs to be taken as more than noise
PLAIN_GROWTH = 0.2  # in ln size; with PLAIN_RATIO, this shows growth however few the rows
PLAIN_RATIO = 10.0  # of the variance that growth explains, over the scatter's
ASSUMED_UNIT_SD = 0.1  # as in the built-in calibrations
MIN_UNIT_SD = 0.01  # in ln growth; no units are more alike than this
MAX_UNIT_SD = 3.0  # the most that a calibration holds
MIN_LEVEL_SD = 0.001  # next to nothing, since the covariance holds a fitted law's doubt


class UnusableSeriesError(PhmError):
    """One indicator's read-outs give no law, though another's may."""


@dataclass(frozen=True)
class GrowthOutcome:
    """One indicator's fitted growth law, with the read-outs and the fit behind it and the summary to report."""

    series: Series
    chosen: Trial
    summary: FittedLaw
    law: GrowthLaw
    diffusion: DiffusionLaw | None = None


def fit_by_time(series: Series, known: DiffusionLaw, source: str, notes: Notes) -> GrowthOutcome:
    """One diffusion law for a series of both regimes. The outcome's `law` is that of the rows restated as aging."""
    own, series = Notes(), as_aging_tests(series, known)
    found = fit_series(series, diffusion_form_of(series).name, source, own)
    own.warnings = [each for each in own.warnings if each.code != "one_temperature"]  # `known` lends the energy
    notes.take(own)
    chosen = next(each for each in found.summary.candidates if each.form == found.summary.form)
    # A diffusion law's activation energy is that of the time, as its calibration keeps it and the literature quotes it.
    as_diffusion: dict[str, Any] = {"form": BY_TIME}
    for field, values in (("parameters", chosen.parameters), ("intervals", chosen.intervals)):
        if "time_activation_energy_ev" in values:
            as_diffusion[field] = {**values, "activation_energy_ev": values["time_activation_energy_ev"]}
    renamed = as_diffusion | {"candidates": [chosen.model_copy(update=as_diffusion)], "two_stage": None}
    law = diffusion_law(found.series, found.chosen.fit, found.law, known, notes)
    return replace(found, summary=found.summary.model_copy(update=renamed), diffusion=law)


def fit_series(series: Series, form: str, source: str, notes: Notes) -> GrowthOutcome:
    """A power law for one regime, of the given form or the best one."""
    _require_read_outs(series)
    swing = 0.0, 0.0
    if series.regime == "cycling" and series.indicator not in BY_FATIGUE:
        swing = swing_weight(series.campaign, series.half_extra_k)
        series = replace(series, campaign=warmed(series.campaign, series.half_extra_k, swing[0]))
        _require_read_outs(series)
    campaign = series.campaign if series.by_time else settle_baselines(series.campaign, richest(series.campaign))
    series, flexible = replace(series, campaign=campaign), fit_growth(richest(campaign), campaign)
    _require_growth(series, flexible)
    trials = try_forms(campaign, _forms(series, form))
    layer = (indicator := GROWTH_INDICATORS.get(series.indicator)) is not None and indicator.grows_in_um
    staged = two_stage(flexible, square_root=layer and series.regime == "aging")
    if form == TWO_STAGE:
        if staged is None:
            message = f"{series.title}: the two-stage fit needs damage that grows from above zero at each temperature"
            raise UnusableSeriesError("cannot_fit", message)
        chosen = staged
    else:
        chosen = choose(trials) if form == AUTO else next(t for t in trials if t.fit.design.form.name == form)
    found, own = summarise_form(chosen), Notes()
    doubt_growth(series, chosen.fit, found, own)
    notes.take(own)
    extra = {"source": source, "swing_weight": swing[0], "swing_weight_sd": swing[1], "doubts": lasting_doubts(own)}
    law = _law(series, chosen.fit, extra, notes)
    if len(law.tested_cycles) > 1 and np.ptp([each for _, each in law.tested_cycles]) and swing[1]:
        found.parameters["swing_weight"] = swing[0]
        found.intervals["swing_weight"] = swing[0] - INTERVAL_SD * swing[1], swing[0] + INTERVAL_SD * swing[1]
    sized = campaign.lot is not None
    summary = FittedLaw(
        **dict(found),
        indicator=series.indicator,
        regime=series.regime,
        rows=len(series.frame),
        converged=chosen.fit.converged,
        unit_sd=law.unit_sd,
        noise_sd=None if campaign.logarithmic else chosen.fit.scatter.noise,
        baselines_um=np.exp(chosen.fit.theta[chosen.fit.design.splits[-1] :]).tolist() if sized else [],
        tested_c=law.tested_c,
        tested_exposure=law.tested_exposure,
        candidates=[summarise_form(trial) for trial in trials],
        two_stage=summarise_form(staged) if staged else None,
    )
    return GrowthOutcome(series, chosen, summary, law)


def _require_read_outs(series: Series) -> None:
    campaign = series.campaign
    times = [
        np.unique(campaign.exposure[campaign.grown & (campaign.nearest_knot == k)]) for k in set(campaign.nearest_knot)
    ]
    if max(map(len, times)) < 2:
        message = f"{series.title}: each temperature has one read-out. A growth law needs several at one"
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
        plain = ratio > PLAIN_RATIO and np.ptp(fit.design.predict(fit.theta).rise) > PLAIN_GROWTH
        grows = grows and (plain or fdtrc(constants, spare, ratio) < GROWTH_P_VALUE)
    if not grows:
        message = f"{series.title}: the read-outs show no growth with time beyond their scatter. Test hotter or longer"
        raise UnusableSeriesError("uninformative", message)


def _forms(series: Series, wanted: str) -> list[Form]:
    indicator = GROWTH_INDICATORS.get(series.indicator)
    usual = (*(indicator.forms if indicator else ["square_root"]), *POWER_LAWS)
    forms = [form for name, form in FORMS.items() if name in (*usual, wanted) and can_fit(form, series.campaign)]
    if wanted in FORMS and FORMS[wanted] not in forms:
        message = f"{series.title}: there are too few temperatures or read-outs for the form {wanted}"
        raise UnusableSeriesError("cannot_fit", message)
    return forms


def _has_replicates(campaign: Campaign) -> bool:
    return len(np.unique(campaign.cell[campaign.grown])) < int(campaign.grown.sum())


def _law(series: Series, fit: GrowthFit, extra: dict[str, Any], notes: Notes) -> GrowthLaw:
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
        **extra,
        "points": [GrowthPoint(temp_c=t, coefficient=a, exponent=np.clip(b, 1e-9, 25)) for t, a, b in constants],
        "power": fit.design.form.power,
        "tested_exposure": (campaign.exposure[campaign.grown].min(), campaign.exposure.max()),
        "unit_sd": unit_sd,
        "level_sd": MIN_LEVEL_SD,
        "exponent_sd": 0.0,
        "covariance": ((covariance + covariance.T) / 2).tolist(),
        "widening": small_sample_factor(fit.scatter_freedom),
    }
    if series.regime == "cycling":
        cycles = grown[["temp_c", "swing_c"]].round(1).drop_duplicates().to_numpy()
        fields |= cycle_exponents(series.indicator) | {"tested_cycles": cycles[:: 1 + len(cycles) // 200].tolist()}
        fields |= {f"tested_{name}": (grown[name].min(), grown[name].max()) for name in ("swing_c", "cycle_hours")}
    if campaign.lot is not None and series.frame.in_um.all() and series.indicator not in BY_FATIGUE:
        fields["baseline_um"] = np.exp(fit.theta[fit.design.splits[-1] :].mean())
    return validate(GrowthLaw, fields, "cannot_fit", f"{series.title}: the fitted law is not physical")
