"""The posterior over a joint's past, and what it gives reason to doubt."""

from dataclasses import dataclass, replace

import numpy as np

from models.age import AgeInference, AgePosterior, AgePrior
from models.arrays import FloatArray
from models.evidence import Series
from models.growth import damage_from_size
from phm.assessing.duty import Law, Mixed, Steady
from phm.assessing.forecast import storage_indicators, worn
from phm.assessing.laws import life_of
from phm.assessing.notes import Notes
from phm.assessing.setting import Setting
from phm.assessing.storage import LONGEST_STORAGE_HOURS, Conversion
from phm.case import Case
from phm.schema import LABEL, Indicator
from phm.text import about

MIN_SIGNAL_TO_NOISE = 3.0  # growth over a whole life must be this many standard errors to say anything
DISAGREEMENT = 0.2  # the probability of conflict from which it is reported; about three standard deviations
LOG_DISTANCE_SD = 2.8  # a true log is then doubted one time in two hundred
STORAGE_FLAT_HOURS = 168.0  # storage runs from days to decades, so past a week each decade counts alike
STORAGE_SHAPE = 4.0  # how sharply the prior ends at the longest storage
STORAGE_LIFE_HOURS = 8766.0  # stands for "a whole life" in judging an indicator, since storage ends none
LONGEST_SERVICE_DAYS = 30 * 365.25  # a gentle mix would otherwise allow centuries
MAX_EARLIER_USED = 0.9  # a joint that outlived more than this is a survivor, whose age the prior cannot cap
OTHER_BASELINE, WRONG_BASELINE = 1.6, 3.0  # times that of the calibration's tests
LOOSE_LAW_SD = 0.55  # in ln damage: more than the pooled calibration has anywhere in its range
FAR_BEYOND_TESTS = 2.0  # times the longest read-out, from which a user's own law gets a warning


@dataclass(frozen=True)
class Past:
    """`posterior` respects a logged age, and `from_damage` does not."""

    posterior: AgePosterior
    from_damage: AgePosterior
    laws: dict[Indicator, Law]
    informative: dict[Indicator, bool]


def infer(case: Case, series: dict[Indicator, Series], setting: Setting, notes: Notes) -> Past:
    unit, laws = case.service.unit, {name: _law(name, each, setting) for name, each in series.items()}
    series = {name: replace(each, power=each.power * laws[name].growth.order) for name, each in series.items()}
    prior, whole_life = _prior(setting, notes)
    inference = AgeInference({name: (series[name], laws[name].belief) for name in series}, prior, max(case.elapsed))
    posterior = from_damage = inference.posterior()
    age = float(from_damage.quantile(np.array(0.5)))
    if (logged := case.service.logged_age) is not None:
        posterior, distance = inference.given_age(logged)
        if distance > LOG_DISTANCE_SD:
            notes.warn(
                "age_disagrees",
                f"The log says {about(logged)} {unit}, but the damage says about {about(age)}. The logged age was "
                "kept. Check it, the temperatures at the joint, and the baseline.",
            )
    if from_damage.conflict > DISAGREEMENT:
        notes.warn(
            "indicators_disagree",
            "The indicators point to different ages, and the interval from the damage was widened to span them. "
            "Check each one's scale and baseline, and whether the joint was reworked or stored hot.",
        )
    weight = posterior.mass.sum(1)
    informative = {}
    for name, each in series.items():
        inflation = from_damage.inflation[name]
        if inflation > 1.0:
            _note_misfit(name, each, inflation, notes)
        growth = np.log1p(laws[name].belief.damage(whole_life)) - np.log1p(laws[name].belief.damage(0.0))
        noise = inflation * np.hypot(each.se[-1] / each.size[-1], each.baseline_se / each.baseline)
        informative[name] = bool(weight @ growth / each.power > MIN_SIGNAL_TO_NOISE * noise)
    if not any(informative.values()):
        notes.warn(
            "uninformative",
            "Under these conditions no measured indicator grows enough in a whole life to stand clear of its "
            "noise, so the readings say little about the age.",
        )
    for name in (name for name in series if informative[name]):
        _note_calibration(name, series[name], setting, notes)
    scatter = [weight @ laws[name].belief.level_sd for name in series if informative[name] and name != "strain"]
    if scatter and min(scatter) > LOOSE_LAW_SD and not notes.has("extrapolated"):
        notes.warn("extrapolated", "The calibration's tests say little about growth under these conditions.")
    if isinstance(setting.duty, Steady):
        _note_reach(setting.duty, [name for name in series if informative[name]], age, unit, notes)
    return Past(posterior, from_damage, laws, informative)


def _law(name: Indicator, series: Series, setting: Setting) -> Law:
    seen = max(float(damage_from_size(series.size[-1], series.baseline, series.power)), 0.0)
    earlier = setting.earlier.damage(name)[0]
    # Damage that is lost in the noise says nothing of where on the curve the joint is.
    floor = series.power * np.hypot(series.se[-1] / series.size[-1], series.baseline_se / series.baseline)
    return setting.earlier.continued(setting.duty.law(name, max(seen, earlier, floor)), name, seen)


def _prior(setting: Setting, notes: Notes) -> tuple[AgePrior, FloatArray]:
    """The prior on age, and the exposure that is a whole life."""
    notes.assume("The baseline stands for this joint as built, to within its standard error.")
    duty = setting.duty
    if duty.life is None:
        notes.assume("Before the readings, storage of weeks, months or up to 20 years was equally likely.")
        per_hour = np.full(1, 1 / 24) if isinstance(duty, Mixed) else np.ones_like(duty.conditions.temp_c)
        longest, flat = LONGEST_STORAGE_HOURS * per_hour, STORAGE_FLAT_HOURS * per_hour[0]
        return AgePrior(longest, 0 * per_hour, STORAGE_SHAPE, flat), STORAGE_LIFE_HOURS * per_hour
    notes.assume("Before the readings, any age that the joint could have survived was equally likely.")
    conversion, life = Conversion(duty.calibration), duty.life.cycles
    name = next(iter(storage_indicators(setting, conversion, None)), None)
    if isinstance(duty, Mixed):
        life = np.minimum([duty.days_for(1.0, name, 0.0)[0]] if name else life, LONGEST_SERVICE_DAYS)
    used = float(worn(setting, conversion, name, np.zeros(1, dtype=int), np.zeros(1)).used[0])
    return AgePrior(
        life,
        duty.life.sd,
        life_of(duty.calibration).forecast_shape,
        used=min(used, MAX_EARLIER_USED),
        weight=duty.weight,
    ), life


def _note_calibration(name: Indicator, series: Series, setting: Setting, notes: Notes) -> None:
    """What the fit of an indicator's laws doubted, and whether its joints began as this one did."""
    own = setting.chosen.calibration
    loads = [*setting.earlier.stages, *(setting.duty.spells if isinstance(setting.duty, Mixed) else [setting.duty])]
    for law in filter(None, (own.laws(load.conditions.kind).get(name) for load in loads)):
        for doubt in law.doubts:
            notes.warn(doubt.code, f"When {own.name} was fitted: {doubt.message}")
        if law.baseline_um and (unlike := abs(np.log(series.baseline / law.baseline_um))) > np.log(OTHER_BASELINE):
            notes.warn(
                "needs_review" if unlike > np.log(WRONG_BASELINE) else "extrapolated",
                f"The {LABEL[name]} was {series.baseline:.3g} µm as built, but {law.baseline_um:.3g} µm in the "
                "calibration's tests. Damage is relative to it, so the law may not carry over.",
            )


def _note_reach(duty: Steady, names: list[Indicator], age: float, unit: str, notes: Notes) -> None:
    for law in (duty.calibration.laws(duty.conditions.kind)[name] for name in names):
        longest = law.tested_exposure[1]
        beyond = age * float(np.max(duty.conditions.duration_ratio)) / longest
        if beyond > FAR_BEYOND_TESTS and law.covariance is not None:
            message = f"The age is far past the {about(longest)} test {unit} to which growth was measured."
            notes.warn("extrapolated", message)
        elif beyond > 1.2:
            notes.assume(
                f"The growth laws were measured to {about(longest)} test {unit}, and are taken to hold beyond."
            )


def _note_misfit(name: Indicator, series: Series, inflation: float, notes: Notes) -> None:
    if series.size[-1] < series.baseline and name == "strain":
        cause = "The strain is far less than this joint should have had as built. Look for a crack, which relieves it."
    elif series.size[-1] < series.baseline:
        cause = f"The {LABEL[name]} is well under its baseline, and it cannot shrink. Check both, and their scale."
    else:
        cause = f"The {LABEL[name]} readings do not follow the growth law at any age. Check them and `elapsed`."
    notes.warn("needs_review", f"{cause} Its errors were widened {about(inflation)} times.")
