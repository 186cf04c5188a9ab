"""Which calibration applies to a case's past and to its future, and under which conditions."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phm.assessing.conditions import SAME_CYCLE, resolve
from phm.assessing.duty import Duty, Mixed, Steady, first_reason
from phm.assessing.earlier import Earlier
from phm.assessing.laws import life_of
from phm.assessing.loads import Load, covering
from phm.assessing.notes import Notes
from phm.assessing.own_life import OwnLife, own_life
from phm.calibration import Calibration, CalibrationFile
from phm.case import Case
from phm.environment import Mission, Part, Stage
from phm.errors import PhmError
from phm.schema import Indicator, Regime


@dataclass(frozen=True)
class Future:
    """What comes next. If `as_past`, its candidates are those of past service, one for one."""

    given: Mission
    duty: Duty
    as_past: bool

    @property
    def cycles_per_day(self) -> float | None:
        return self.duty.cycles_per_day if isinstance(self.duty, Mixed) else self.given.cycles_per_day


@dataclass(frozen=True)
class Setting:
    chosen: CalibrationFile
    borrowed: CalibrationFile | None
    earlier: Earlier
    duty: Duty
    future: Future | None
    own_life: OwnLife | None

    def why_not(self, name: Indicator) -> str | None:
        """Why this indicator's growth through the whole past cannot be told, if it cannot."""
        if name == "strain" and (self.earlier.stages or isinstance(self.duty, Mixed) or self.duty.stores):
            return "A strain range belongs to one cycle, so it is used only where the whole service was that cycle."
        return self.duty.why_not(name) or first_reason(self.earlier.stages, name)


class _Resolver:
    """Turns a case's sections into duties, and keeps track of the calibrations that they needed."""

    def __init__(self, chosen: CalibrationFile, life: OwnLife | None, folder: Path, notes: Notes) -> None:
        self.chosen, self.life, self.folder, self.notes = chosen, life, folder, notes
        self.used: dict[Regime, CalibrationFile] = {}

    def calibration(self, regime: Regime) -> Calibration:
        self.used[regime] = covering(self.chosen, regime, self.notes, life=self.life is None)
        found = self.used[regime].calibration
        return self.life.applied(found) if self.life and regime == "cycling" else found

    def load(self, given: Part | Stage, section: str) -> Load:
        calibration = self.calibration(given.kind)
        return Load(calibration, resolve(given, calibration, section, self.notes), np.array([given.amount]))

    def duty(self, given: Mission, section: str) -> Duty:
        if not given.mixed:
            calibration = self.calibration(given.kind)
            return Steady(calibration, resolve(given, calibration, section, self.notes))
        self.notes.assume(
            "Fatigue adds over a mix by Miner's rule. Growth under each part goes on from the damage so far."
        )
        if given.log is not None:
            from phm.assessing.logged import logged_mix  # it brings in pandas

            return logged_mix(given.log, self.folder, self.calibration, self.notes)
        parts, cycling = given.mix or [], self.calibration("cycling")
        loads = [self.load(part, f"{section}.mix[{index}]") for index, part in enumerate(parts)]
        length = life_of(cycling).cycle_hours
        hours = sum(part.amount * (1 if part.kind == "aging" else part.cycle_hours or length) for part in parts)
        if hours > 24 * (1 + SAME_CYCLE):
            message = f"{section}.mix: its parts take {hours:.4g} h a day. Check their amounts and each cycle_hours"
            raise PhmError("impossible_conditions", message)
        if hours < 24 * (1 - SAME_CYCLE):
            self.notes.assume(f"The {24 - hours:.3g} h a day that [{section}] does not name do no damage.")
        return Mixed(cycling, [load for load in loads if load.kind == "cycling"], loads)


def set_up(case: Case, chosen: CalibrationFile, notes: Notes) -> Setting:
    if "calibration" not in case.model_fields_set:
        notes.assume(f"No calibration was named, so the pooled {case.calibration} was used.")
    service, mission = case.service, _mission_of(case)
    resolver = _Resolver(chosen, own_life(case, mission, chosen.calibration.alloy, notes), case.folder, notes)
    stages = [(f"service.before[{index}]", stage) for index, stage in enumerate(service.before or ()) if stage.amount]
    earlier = Earlier([resolver.load(stage, section) for section, stage in stages])
    if stages:
        notes.assume("Growth in each spell goes on from the damage that the spells before it left.")
    duty, future = resolver.duty(service, "service"), None
    if mission is not None:
        same = all(
            getattr(mission, name) == getattr(service, name)
            for name in ("t_min_c", "t_max_c", "cycle_hours", "mix", "log")
        )
        if same and not mission.mixed:
            resolve(mission, duty.calibration, "mission", Notes())  # its rate may not fit into a day
        coming = duty if same else resolver.duty(mission, "mission")
        if coming.life is not None:
            future = Future(mission, coming, as_past=same or not coming.known)
            notes.assume(*life_of(coming.calibration).assumptions)
        if not same:
            notes.assume("The share of life used so far carries over to the mission (Miner's rule).")
    for file in resolver.used.values():
        notes.assume(*file.calibration.assumptions)
    borrowed = next((file for file in resolver.used.values() if file is not chosen), None)
    return Setting(chosen, borrowed, earlier, duty, future, resolver.life)


def _mission_of(case: Case) -> Mission | None:
    """What comes next, completed from past service. None if it is only storage."""
    service, mission = case.service, case.mission
    past = service.model_dump(include=set(Mission.model_fields), exclude_none=True)
    if mission is None or not mission.model_dump(exclude_none=True, exclude={"kind"}):
        return Mission(**past) if service.kind == "cycling" or service.mixed else None
    if mission.mixed:
        return mission
    if mission.kind == "aging":
        return None
    given, cycled = mission.model_dump(exclude_none=True), service.kind == "cycling" and not service.mixed
    merged = (past if cycled else {}) | given
    ends = merged.get("t_min_c"), merged.get("t_max_c")
    if ends[0] is None or ends[1] is None:
        if not cycled or given.keys() & {"t_min_c", "t_max_c"}:
            raise PhmError("invalid_case", "mission: name the cycle with both t_min_c and t_max_c")
    elif ends[1] - ends[0] < 1:
        raise PhmError(
            "invalid_case",
            f"mission: with the rest taken from [service], it runs from {ends[0]:g} "
            f"to {ends[1]:g} °C; give both t_min_c and t_max_c",
        )
    return Mission(**merged)
