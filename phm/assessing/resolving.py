"""Which calibration applies to a case's past and to its future, and under which conditions."""

from dataclasses import replace

import numpy as np

from models.arrays import FloatArray
from phm.assessing.saved_life_use import own_life
from phm.calibration import GENERAL, POOLED, Calibration, CalibrationFile, general_for
from phm.calibration.alloys import UNSTATED_ALLOY, same_alloy
from phm.cases.case import Case
from phm.core.errors import PhmError
from phm.core.indicator_names import SIZES, IndicatorName
from phm.core.notes import Notes
from phm.core.schema import validate
from phm.duty.conditions import Candidates, temperatures_known
from phm.duty.earlier_spells import EarlierSpells
from phm.duty.environment import Mission
from phm.duty.growth_laws import Joint
from phm.duty.heat_and_fatigue import Duty
from phm.duty.life_laws import life_of
from phm.duty.schedule import Scheduler
from phm.duty.service_history import Future, ServiceHistory

# Added to the standard deviation of ln growth in a solder for which no rate can be cited: a factor of two at 90 %.
OTHER_ALLOY_SD = 0.4
UNLIKE_AGES = 0.25  # the share by which a logged count may differ from what the calendar and the daily rate give


def set_up(case: Case, chosen: CalibrationFile, notes: Notes) -> ServiceHistory:
    """Resolve a case's service, earlier spells and mission. Impossible conditions are refused."""
    if case.alloy and chosen.calibration.everyday and chosen.calibration.name in GENERAL:
        chosen = chosen if same_alloy(case.alloy, chosen.calibration.alloy) else general_for(case.alloy)
    if "calibration" not in case.model_fields_set:
        notes.assume(f"No calibration was named, so the general one, {chosen.calibration.name}, was used.")
    service, mission = _service_of(case, notes), _mission_of(case)
    life = own_life(case, mission, case.alloy or chosen.calibration.alloy, notes)
    scheduler = Scheduler(chosen, notes, case.folder, life, case.alloy)
    earlier = _earlier(scheduler, case)
    if earlier.stages:
        notes.assume("Growth in each spell goes on from the size that the spells before it left.")
    error_sd = _hot_end_sd(service, chosen.calibration)
    candidates = Candidates.over(
        temperature=not (service.mixed or temperatures_known(service)),
        hot_end=bool(error_sd or (mission and _hot_end_sd(mission, chosen.calibration))),
        length=any(scheduler.length_unknown(each) for each in (service, mission) if each),
    )
    # Diffusion sees the hot end. A thick layer must not pass for a warm cold end, and so for a small swing.
    candidates = replace(candidates, position_is_blind=chosen.calibration.by_time and service.t_max_c is not None)
    if error_sd:
        notes.assume(f"The joint's hot end is as stated, with a standard deviation of {error_sd:g} K (`temp_sd_c`).")
    duty, stated = _duties(scheduler, service, "service", candidates, error_sd * candidates.hot_end)
    future = None
    if mission is not None:
        coming, plain = duty, stated
        if mission != service:
            # How hot an oven or a store really was says nothing of the service to come.
            error = _hot_end_sd(mission, chosen.calibration) * candidates.hot_end * bool(duty.cycles)
            coming, plain = _duties(scheduler, mission, "mission", candidates, error)
            notes.assume("The share of life used so far carries over to the coming service (Miner's rule).")
        if coming.life is not None:
            future = Future(mission, coming, plain, coming.cycles_each if coming.daily else mission.cycles_per_day)
            notes.assume(*life_of(coming.calibration).assumptions)
    for file in scheduler.used.values():
        notes.assume(*file.calibration.assumptions)
    return ServiceHistory(
        chosen=chosen,
        borrowed=scheduler.borrowed,
        joint=_joint(case, chosen.calibration, notes),
        finish=case.finish,
        candidates=candidates,
        earlier=earlier,
        duty=duty,
        stated=stated,
        stated_earlier=_earlier(_as_published(scheduler), case) if earlier.stages else earlier,
        future=future,
        own_life=life,
        logged_age=case.logged_age,
        span=max(case.elapsed),
        per_day=case.service.per_day,
    )


def _earlier(scheduler: Scheduler, case: Case) -> EarlierSpells:
    spells = enumerate(case.service.before or ())
    return EarlierSpells(
        [scheduler.stage(stage, f"service.before[{index}]") for index, stage in spells if stage.amount]
    )


def _as_published(scheduler: Scheduler) -> Scheduler:
    """For the point calculation, which keeps no notes. A tested package borrows what it lacks from the pooled ones."""
    chosen = scheduler.chosen
    if chosen.calibration.gives_way:
        chosen = replace(chosen, calibration=chosen.calibration.model_copy(update={"fallback": POOLED}))
    return replace(scheduler, chosen=chosen, notes=Notes(), used={})


def _hot_end_sd(given: Mission, calibration: Calibration) -> float:
    """Zero where the hot end is not given at all, since it is then sought over its whole range."""
    if not given.mixed and given.t_max_c is None and given.temp_c is None:
        return 0.0
    return calibration.temp_sd_c if given.temp_sd_c is None else given.temp_sd_c


def _duties(
    scheduler: Scheduler, given: Mission, section: str, candidates: Candidates, error_k: FloatArray
) -> tuple[Duty, Duty | None]:
    """The duty for each candidate, and as it was stated."""
    duty = scheduler.duty(given, section, candidates)
    stated: Duty | None = duty
    as_published = not scheduler.chosen.calibration.by_time
    if not (given.mixed or temperatures_known(given)):
        stated = None
    elif scheduler.length_unknown(given) or (scheduler.borrowed and scheduler.chosen.calibration.gives_way):
        stated = _as_published(scheduler).duty(given, section, Candidates.over(), as_published)
    return duty.warmed(error_k, scheduler.solidus_c), stated


def _joint(case: Case, calibration: Calibration, notes: Notes) -> Joint:
    """Widen the growth of a joint whose solder is not the calibration's, and ask for review."""
    extra_sd: dict[IndicatorName, float] = {}
    if case.alloy and calibration.alloy != UNSTATED_ALLOY and not same_alloy(case.alloy, calibration.alloy):
        extra_sd = dict.fromkeys(SIZES, OTHER_ALLOY_SD)
        notes.warn(
            "alloy_mismatch",
            f"The joint is {case.alloy}, but the calibration {calibration.name} is for {calibration.alloy}. Its growth "
            "was used with a wider error, and its life may not carry over. Calibrate for this solder.",
        )
    return Joint(extra_sd=extra_sd)


def _service_of(case: Case, notes: Notes) -> Mission:
    """The service without its ages. A count and a time in service together give the daily rate."""
    service, days = case.service, case.days_in_service
    if days and service.per_day and service.logged_age is not None:
        if abs(service.logged_age - days * service.per_day) > UNLIKE_AGES * days * service.per_day:
            notes.warn(
                "needs_review",
                f"The log says {service.logged_age:,g} {service.unit}, but the time in service makes it "
                f"{days * service.per_day:,.0f}. The first was used.",
            )
    elif days is not None and case.logged_age is None:
        message = "The time in service gives no age without the number of cycles a day (`cycles_per_day`)."
        notes.warn("age_unused", message)
    return Mission(**_past(case))


def _past(case: Case) -> dict[str, object]:
    service, days = case.service, case.days_in_service
    past = service.model_dump(include=set(Mission.model_fields), exclude_none=True)
    if days and service.cycles and service.cycles_per_day is None:
        past["cycles_per_day"] = float(np.clip(service.cycles / days, 1e-4, 1e5))
    return past


def _mission_of(case: Case) -> Mission | None:
    """What comes next, completed from past service. None if it is only storage."""
    service, mission, past = case.service, case.mission, _past(case)
    if mission is None or not mission.model_dump(exclude_none=True, exclude={"kind"}):
        return Mission(**past) if service.kind == "cycling" or service.mixed else None
    given, cycled = mission.model_dump(exclude_none=True), service.kind == "cycling" and not service.mixed
    if mission.mixed:
        return Mission(**{"temp_sd_c": service.temp_sd_c} | given)
    if mission.kind == "aging":
        return None
    if "cycle_hours" in given:
        past.pop("dwell_hours", None)  # it belonged to a cycle of another length
    merged = (past if cycled else {}) | given
    ends = merged.get("t_min_c"), merged.get("t_max_c")
    if not isinstance(ends[0], float) or not isinstance(ends[1], float):
        if not cycled or given.keys() & {"t_min_c", "t_max_c"}:
            raise PhmError("invalid_case", "mission: name the cycle with both t_min_c and t_max_c")
    elif ends[1] - ends[0] < 1:
        raise PhmError(
            "invalid_case",
            f"mission: with the rest taken from [service], it runs from {ends[0]:g} "
            f"to {ends[1]:g} °C; give both t_min_c and t_max_c",
        )
    return validate(Mission, merged, "invalid_case", "mission, with the rest taken from [service]")
