"""Which calibration applies to a case's past and to its future, and under which conditions."""

from dataclasses import dataclass

from phm.assessing.conditions import Conditions, mission_of, resolve
from phm.assessing.notes import Notes
from phm.calibration import Calibration, CalibrationFile
from phm.case import Case, Environment
from phm.schema import Regime


@dataclass(frozen=True)
class Future:
    """The coming cycle. If `as_past`, its candidates are those of past service, one for one."""

    given: Environment
    calibration: Calibration
    conditions: Conditions
    as_past: bool


@dataclass(frozen=True)
class Setting:
    chosen: CalibrationFile
    borrowed: CalibrationFile | None
    calibration: Calibration
    conditions: Conditions
    future: Future | None


def set_up(case: Case, chosen: CalibrationFile, notes: Notes) -> Setting:
    if "calibration" not in case.model_fields_set:
        notes.assume(f"No calibration was named, so the pooled {case.calibration} was used.")
    service, mission = case.service, mission_of(case)
    past = covering(chosen, service.kind, notes)
    conditions = resolve(service, past.calibration, "service", notes)
    used, future = [past], None
    if mission is not None:
        used.append(covering(chosen, "cycling", notes))
        calibration = used[-1].calibration
        section = "service" if mission is service else "mission"
        same_cycle = all(
            getattr(mission, name) == getattr(service, name) for name in ("t_min_c", "t_max_c", "cycle_hours")
        )
        coming = resolve(mission, calibration, section, Notes() if same_cycle else notes)
        future = Future(mission, calibration, coming, as_past=same_cycle or not coming.known)
        if not same_cycle:
            notes.assume("The share of life used so far carries over to the mission (Miner's rule).")
        notes.assume(*(calibration.life.assumptions if calibration.life else ()))
    for file in used:
        notes.assume(*file.calibration.assumptions)
    borrowed = next((file for file in used if file is not chosen), None)
    return Setting(chosen, borrowed, past.calibration, conditions, future)


def covering(chosen: CalibrationFile, regime: Regime, notes: Notes) -> CalibrationFile:
    found = chosen.for_regime(regime)
    if found is not chosen:
        notes.warn(
            "extrapolated",
            f"{chosen.calibration.name} was not tested in {regime}, so the {regime} laws of "
            f"{found.calibration.name} were used.",
        )
    return found
