"""The posterior over a joint's past, and what it gives reason to doubt."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from models.age import AgeInference, AgePosterior, AgePrior
from models.arrays import FloatArray, Floats
from models.evidence import Series
from phm.assessing.forecast import age_for, life_used_so_far, storage_weights
from phm.assessing.gauging import Gauge
from phm.calibration import DiffusionLaw
from phm.core.indicator_names import SIZES, IndicatorName
from phm.core.notes import Notes
from phm.core.text import about, amount
from phm.core.units import DAYS_A_YEAR
from phm.duty.conditions import Candidates
from phm.duty.growth_laws import Law
from phm.duty.life_laws import life_of
from phm.duty.service_history import ServiceHistory
from phm.duty.storage_life import LONGEST_STORAGE_HOURS
from phm.indicators import GROWTH_INDICATORS, LABEL
from phm.indicators.base import Observations

MIN_SIGNAL_TO_NOISE = 3.0  # growth over a whole life must be this many standard errors to say anything
DISAGREEMENT = 0.2  # the probability of conflict from which it is reported; about three standard deviations
LOG_DISTANCE_SD = 2.8  # a true log is then doubted one time in two hundred
COOLER_SD = 0.25  # a hot end that is revised down by more than this lengthens the life enough to mention
STORAGE_FLAT_HOURS = 168.0  # storage runs from days to decades, so past a week each decade counts alike
STORAGE_SHAPE = 4.0  # how sharply the prior ends at the longest storage
STORAGE_LIFE_HOURS = 8766.0  # stands for "a whole life" in judging an indicator, since storage ends none
LONGEST_SERVICE_DAYS = 30 * DAYS_A_YEAR  # a gentle service would otherwise allow centuries
# Another laboratory's rate gives the age only to a factor of four, and a flat prior then reads old. So past this
# share of a whole life, each tenfold range of age counts alike.
FLAT_SHARE = 0.05
MAX_EARLIER_USED = 0.9  # a joint that outlived more than this is a survivor, whose age the prior cannot cap
OTHER_BASELINE = 1.6  # times that of the calibration's tests, from which a relative law may not carry over
WRONG_BASELINE = 3.0
LOOSE_LAW_SD = 0.55  # in ln damage: more than the pooled tests have anywhere in their range
FAR_BEYOND_TESTS = 2.0  # times the longest read-out, from which a user's own law gets a warning


@dataclass(frozen=True)
class Inference:
    """`posterior` respects a logged age, and `from_damage` does not.

    With `misleads`, the damage cannot be taken for age: two laws differ, or a weak indicator contradicts another.
    """

    posterior: AgePosterior
    from_damage: AgePosterior
    laws: dict[IndicatorName, Law]
    informative: dict[IndicatorName, bool]
    misleads: bool


def infer(
    observed: dict[IndicatorName, Observations], history: ServiceHistory, notes: Notes, gauge: Gauge | None = None
) -> Inference:
    """The age and the conditions, from the indicators that grow, any `gauge` of fatigue, and any logged age."""
    series = {name: seen.series(GROWTH_INDICATORS[name].power) for name, seen in observed.items()}
    unit, laws = (
        history.duty.unit,
        {name: _evenly_doubted(history.law(name, each), history.candidates) for name, each in series.items()},
    )
    series = {name: replace(each, power=each.power * laws[name].growth.order) for name, each in series.items()}
    by_diffusion = np.max([law.by_diffusion for law in laws.values()] or [np.zeros(1)], axis=0)
    prior, whole_life = _prior(history, by_diffusion, notes if gauge is None else Notes())
    if gauge is not None and history.duty.life is not None:
        prior = replace(
            prior, flat_until=np.inf, usual_until=_longest_service(history), by_wear=partial(gauge.age_density, history)
        )
    weight = history.candidates.weight
    clear = [name for name, each in series.items() if _stands_clear(each, laws[name], whole_life, 1.0, weight)]
    # Another laboratory's law for an indicator that should not have grown is too weak to outweigh one that has.
    heard = [name for name in series if name in clear or not clear or laws[name].by_diffusion.min() < 0.5]
    evidence = {str(name): (series[name], laws[name].belief) for name in heard}
    inference = AgeInference(evidence, prior, history.span, rough=bool(by_diffusion.min() > 0.5))
    # With no logged age, a hotter joint and an older one look alike.
    posterior = from_damage = _unrevised(inference.posterior(), history.candidates, hot_end=True)
    age, weight = float(from_damage.quantile(np.array(0.5))), from_damage.mass.sum(1)
    informative = {
        name: GROWTH_INDICATORS[name].tells_without_growth(observed[name])
        or (name in heard and _stands_clear(each, laws[name], whole_life, from_damage.inflation[name], weight))
        for name, each in series.items()
    }
    if (logged := history.logged_age) is not None:
        posterior, distance = inference.given_age(logged)
        limits = [laws[name] for name in heard if observed[name].lower_limit]
        posterior = _revised(posterior, history.candidates, limits, any(informative.values()))
        posterior = _unrevised(posterior, history.candidates, hot_end=False)
        if distance > LOG_DISTANCE_SD:
            lengthened = bool(posterior.mass.sum(1) @ history.candidates.hot_end < -COOLER_SD)
            notes.warn(
                "age_disagrees",
                f"The log says {amount(logged, unit)}, but the damage says about {amount(age, unit)}. Check the log, "
                "the temperatures at the joint, and the as-built size."
                + "".join(GROWTH_INDICATORS[name].why_so_low(history) for name in heard if age < logged)
                + " The life given here assumes that the joint ran cooler than stated." * lengthened,
            )
    if from_damage.conflict > DISAGREEMENT:
        notes.warn(
            "indicators_disagree",
            "The indicators point to different ages, and the interval from the damage was widened to span them. "
            "Check each one's scale and baseline, and whether the joint was reworked or stored hot.",
        )
    for name in heard:
        if (inflation := from_damage.inflation[name]) > 1.0:
            _note_misfit(name, series[name], inflation, notes)
    if not any(informative.values()) and gauge is None:
        notes.warn(
            "uninformative",
            "Under these conditions no measured indicator grows enough in a whole life to stand clear of its "
            "noise, so the readings say little about the age.",
        )
    telling = [name for name in series if informative[name]]
    for name in telling:
        _note_calibration(name, series[name], history, notes)
    _note_reach(history, {name: laws[name] for name in telling}, posterior.mass.sum(1), age, unit, notes)
    contradicted = from_damage.conflict > DISAGREEMENT and not all(informative.values())
    return Inference(posterior, from_damage, laws, informative, history.joint.rule == "diffusion" or contradicted)


def _evenly_doubted(law: Law, candidates: Candidates) -> Law:
    """The law with one scatter for every error of the hot end.

    A colder joint's growth is less sure, and would otherwise be the best explanation of a layer that is far too thick.
    """
    if not candidates.hot_end.any():
        return law
    group = np.unique(candidates.position, return_inverse=True)[1]
    mean = np.bincount(group, candidates.weight * law.belief.level_sd) / np.bincount(group, candidates.weight)
    return replace(law, belief=replace(law.belief, level_sd=mean[group]))


def _stands_clear(series: Series, law: Law, whole_life: FloatArray, inflation: float, weight: FloatArray) -> bool:
    """Whether the growth over a whole life is well above the errors of the reading and its baseline."""
    growth = (np.log1p(law.belief.damage(whole_life)) - np.log1p(law.belief.damage(0.0))) / series.power
    growth = np.where(np.greater(law.belief.absolute, 0.5), np.expm1(growth), growth)
    return bool(weight @ growth > MIN_SIGNAL_TO_NOISE * inflation * series.relative_se)


def _unrevised(posterior: AgePosterior, candidates: Candidates, hot_end: bool) -> AgePosterior:
    """The posterior with its prior weights again on what the readings cannot tell, such as the `hot_end`'s error."""
    kept = hot_end * candidates.hot_end + 1j * candidates.position_is_blind * candidates.position
    values, group = np.unique(kept, return_inverse=True)
    if len(values) == 1:
        return posterior
    found = posterior.mass.sum(1)
    factor = np.bincount(group, candidates.weight) / np.maximum(np.bincount(group, found), 1e-300)
    return posterior.reweighted(found * factor[group])


def _revised(posterior: AgePosterior, candidates: Candidates, limits: list[Law], telling: bool) -> AgePosterior:
    """The conditions at a logged age. Readings may revise what was stated only as far as they can be trusted.

    `limits` are the laws of the readings that show no more than a lower limit.
    """
    if not candidates.revisable:
        return posterior
    if not telling:
        return posterior.reweighted(candidates.weight)
    if not limits:
        return posterior
    # The reading is only a lower limit on the heat: a hotter candidate explains it as well as any cooler one.
    order = np.argsort(limits[0].belief.damage(posterior.ages[0] + 1.0), kind="stable")
    likelihood = np.empty(len(order))
    likelihood[order] = np.maximum.accumulate((posterior.mass.sum(1) / candidates.weight)[order])
    return replace(posterior, mass=(likelihood * candidates.weight)[:, None] / (likelihood @ candidates.weight))


def _prior(history: ServiceHistory, by_diffusion: FloatArray, notes: Notes) -> tuple[AgePrior, FloatArray]:
    """The prior on age, and the age that is a whole life."""
    duty, weight = history.duty, history.candidates.weight
    if duty.life is None:
        notes.assume("Before the readings, storage of weeks, months or up to 20 years was equally likely.")
        per_hour = np.full(len(weight), 1 / 24 if duty.daily else 1.0)
        longest, flat = LONGEST_STORAGE_HOURS * per_hour, STORAGE_FLAT_HOURS * per_hour
        return AgePrior(longest, 0 * per_hour, STORAGE_SHAPE, flat, weight=weight), STORAGE_LIFE_HOURS * per_hour
    conversion = history.conversion(duty)
    name = next(iter(storage_weights(history, conversion, None)), None)
    life = age_for(duty, conversion, name, 1.0, 0.0).cycles
    used = float(life_used_so_far(history, conversion, name, np.zeros(1, dtype=int), np.zeros(1)).total.share[0])
    shape = life_of(duty.calibration).forecast_shape
    prior = AgePrior(life, duty.life.sd, shape, used=min(used, MAX_EARLIER_USED), weight=weight)
    if not by_diffusion.any():
        notes.assume("Before the readings, any age that the joint could have survived was equally likely.")
        life = np.minimum(life, LONGEST_SERVICE_DAYS) if duty.daily else life
        return replace(prior, scale=life), life
    notes.assume(
        "Before the readings, any age that the joint could have survived was possible. Months and years were "
        "equally likely, and more than 30 years was rare."
    )
    longest = _longest_service(history)
    whole = np.minimum(life, longest)
    faith = np.maximum(by_diffusion, 1e-9) ** 3  # a tested law keeps its flat prior until diffusion has most weight
    return replace(prior, flat_until=FLAT_SHARE * whole / faith, usual_until=longest / faith), whole


def _longest_service(history: ServiceHistory) -> Floats:
    """The age that 30 years of a service with cycles come to."""
    return LONGEST_SERVICE_DAYS * (history.per_day or 24 / history.duty.conditions.cycle_hours)


def _note_calibration(name: IndicatorName, series: Series, history: ServiceHistory, notes: Notes) -> None:
    """What the fit of an indicator's laws doubted, and whether its joints began as this one did."""
    own = history.chosen.calibration
    for law in filter(
        None, (own.laws(load.kind).get(name) for load in (*history.earlier.stages, *history.duty.spells))
    ):
        for doubt in law.doubts:
            notes.warn(doubt.code, f"When {own.name} was fitted: {doubt.message}")
        if isinstance(law, DiffusionLaw) and law.in_um:
            continue
        if law.baseline_um and (unlike := abs(np.log(series.baseline / law.baseline_um))) > np.log(OTHER_BASELINE):
            notes.warn(
                "needs_review" if unlike > np.log(WRONG_BASELINE) else "extrapolated",
                f"The {LABEL[name]} was {series.baseline:.3g} µm as built, but {law.baseline_um:.3g} µm in the "
                "calibration's tests. Damage is relative to it, so the law may not carry over.",
            )


def _note_reach(
    history: ServiceHistory, laws: dict[IndicatorName, Law], weight: FloatArray, age: float, unit: str, notes: Notes
) -> None:
    """Where a calibration's own tests say little of this service, or stopped far short of this age."""
    duty = history.duty
    if duty.calibration.everyday is not None:
        return
    scatter = [weight @ law.belief.level_sd for name, law in laws.items() if name in SIZES]
    if scatter and min(scatter) > LOOSE_LAW_SD and not notes.has("extrapolated", "needs_review"):
        notes.warn("extrapolated", "The calibration's tests say little about growth under these conditions.")
    if duty.daily:
        return
    conditions, life = duty.conditions, duty.calibration.life
    test_ages = age * float(np.max(conditions.cycle_hours)) / (life.cycle_hours if life and duty.cycles else 1.0)
    for name, law in duty.calibration.power_laws(conditions.kind).items():
        longest = law.tested_exposure[1]
        if name in laws and test_ages > FAR_BEYOND_TESTS * longest and law.covariance is not None:
            message = f"The age is far past the {about(longest)} test {unit} to which growth was measured."
            notes.warn("extrapolated", message)
        elif name in laws and test_ages > 1.2 * longest:
            notes.assume(
                f"The growth laws were measured to {about(longest)} test {unit}, and are taken to hold beyond."
            )


def _note_misfit(name: IndicatorName, series: Series, inflation: float, notes: Notes) -> None:
    if series.size[-1] < series.baseline:
        cause = GROWTH_INDICATORS[name].why_shrunk()
    else:
        cause = f"The {LABEL[name]} readings do not follow the growth law at any age. Check them, and the " + (
            "time between the inspections (`elapsed`)." if len(series.size) > 1 else "earlier spells (`before`)."
        )
    notes.warn("needs_review", f"{cause} Its errors were widened {about(inflation)} times.")
