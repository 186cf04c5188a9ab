"""From a case's description of its service to a duty."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from models.arrays import FloatArray
from phm.calibration import Calibration, CalibrationFile
from phm.calibration.alloys import UNSTATED_ALLOY, same_alloy, solidus_of
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.schema import Regime
from phm.core.text import span
from phm.duty.conditions import (
    SAME_CYCLE,
    Candidates,
    Conditions,
    conditions_of,
    length_range,
    require_solid,
    temperatures_known,
    usual_length,
)
from phm.duty.coverage import note_coverage, note_scaling, unlike_tests
from phm.duty.environment import Environment, Mission, Part, Stage
from phm.duty.heat_and_fatigue import Duty
from phm.duty.life_laws import BORROWED_LIFE_SD, life_of
from phm.duty.loads import Load, covering
from phm.duty.own_life import OwnLife

LONGEST_DAY_HOURS = 24 * (1 + SAME_CYCLE)
WHAT = {"service": "the service", "mission": "the coming service", "from": "the first condition"}


@dataclass
class Scheduler:
    """Turns a case's sections into duties, and keeps track of the calibrations that they `used`.

    A saved life stands in for the calibration's. With `needs_life` false, nothing is said of a borrowed one.
    """

    chosen: CalibrationFile
    notes: Notes
    folder: Path = field(default_factory=Path)
    life: OwnLife | None = None
    alloy: str | None = None
    needs_life: bool = True
    used: dict[Regime, CalibrationFile] = field(default_factory=dict)

    @property
    def solidus_c(self) -> float:
        """Where the joint melts: by its own solder or by the calibration's, whichever is lower."""
        return min(solidus_of(self.alloy) or np.inf, self.chosen.calibration.solidus_c)

    @property
    def borrowed(self) -> CalibrationFile | None:
        """The calibration that has lent a regime so far, if any."""
        return next((file for file in self.used.values() if file is not self.chosen), None)

    def calibration(self, regime: Regime) -> Calibration:
        """The calibration for a regime, borrowed if need be, and with any saved life in place of its own."""
        self.used[regime] = covering(self.chosen, regime, self.notes, life=self.needs_life and self.life is None)
        found = self.used[regime].calibration
        if regime != "cycling":
            return found
        if self.life:
            return self.life.applied(found)
        own = self.chosen.calibration
        if own.predates_diffusion or same_alloy(self.alloy or own.alloy, found.alloy) or found.alloy == UNSTATED_ALLOY:
            return found
        life = life_of(found)  # another solder's
        wider = life.model_copy(update={"scale_sd": max(life.scale_sd, BORROWED_LIFE_SD)})
        return found.model_copy(update={"life": wider})

    def length_unknown(self, given: Mission) -> bool:
        """Whether a cycle has a daily rate and no length, and the day has room for more than one length."""
        parts = _parts(given)
        unstated = [part for part in parts if part.cycles_per_day and not part.cycle_hours]
        return any(
            np.ptp(length_range(part, _room(parts))) > 0 for part in unstated if not self._is_the_test(part, parts)
        )

    def stage(self, given: Stage, section: str) -> Load:
        """A known spell before the present service."""
        return self._load(given, section, Candidates.over(), self._usual_hours(given), given.amount)

    def duty(self, given: Mission, section: str, candidates: Candidates, as_published: bool = False) -> Duty:
        """The duty with its hot end as stated. With `as_published`, a cycle of no stated length is the test's."""
        if given.mixed:
            self.notes.assume(
                "Fatigue adds over a mix by Miner's rule. Growth under each part goes on from the size reached so far."
            )
        if given.log is not None:
            from phm.duty.log_duty import logged_duty  # it brings in pandas

            alloy = self.alloy or self.chosen.calibration.alloy
            return logged_duty(given.log, self.folder, self.calibration, (alloy, self.solidus_c), self.notes)
        parts, loads = _parts(given), []
        for index, part in enumerate(parts):
            hours = self._usual_hours(part) if as_published else self._hours(part, parts, section, candidates)
            place, amount = (f"{section}.mix[{index}]", part.amount) if isinstance(part, Part) else (section, 1.0)
            loads.append(self._load(part, place, candidates, hours, amount))
        cycles, storage = ([load for load in loads if load.kind == kind] for kind in ("cycling", "aging"))
        calibration = self.calibration("cycling") if given.mixed else loads[0].calibration
        rest = [] if as_published else self._rest(given, loads, section)
        return Duty(calibration, [*loads, *rest], cycles, storage, daily=given.mixed)

    def _load(
        self, given: Environment, section: str, candidates: Candidates, hours: float | FloatArray, amount: float
    ) -> Load:
        calibration = self.calibration(given.kind)
        require_solid(given, self.alloy or calibration.alloy, min(self.solidus_c, calibration.solidus_c), section)
        conditions = conditions_of(given, calibration, candidates.position, hours)
        if not temperatures_known(given):
            _note_unknown(conditions, self.notes)
        if self.needs_life and given.kind == "cycling":
            note_scaling(conditions, calibration, self.notes)
        note_coverage(conditions, calibration, WHAT.get(section.split(".")[0], "the second condition"), self.notes)
        if given.kind == "cycling" and given.dwell_hours is None and calibration.by_time:
            self.notes.assume(
                "A quarter of each cycle is spent at the hot end. If not, give that time (`dwell_hours`)."
            )
        elif given.dwell_hours is not None and not (calibration.diffusion or calibration.gives_way):
            self.notes.assume("This calibration takes no account of the time at the hot end.")
        return Load.of_candidates(calibration, conditions, amount)

    def _is_the_test(self, given: Environment, parts: Sequence[Environment]) -> bool:
        """Whether a cycle of unstated length is taken for one of the calibration's own tests, and as long."""
        if self.chosen.calibration.predates_diffusion:
            return True
        tested = self.chosen.for_regime("cycling").calibration
        daily = sum(part.cycles_per_day or 0 for part in parts) <= 1  # no chamber is run so slowly
        if daily or tested.everyday is not None or not temperatures_known(given):
            return False
        life = life_of(tested)
        cycle = conditions_of(given, tested, np.zeros(1), life.cycle_hours)
        fits = life.cycle_hours * (given.cycles_per_day or 0) <= LONGEST_DAY_HOURS
        return fits and not unlike_tests(tested, life, cycle).any()

    def _usual_hours(self, given: Environment) -> float:
        if given.kind == "aging":
            return 1.0
        hours = usual_length(given, life_of(self.calibration("cycling")))
        if given.cycle_hours is None:
            self.notes.assume(f"A cycle takes {hours:g} h. If not, give its length (`cycle_hours`).")
        return hours

    def _hours(
        self, given: Environment, parts: Sequence[Environment], section: str, candidates: Candidates
    ) -> float | FloatArray:
        """A cycle's length for each candidate."""
        if given.cycle_hours or not given.cycles_per_day:
            return self._usual_hours(given)
        room = _room(parts)
        if self._is_the_test(given, parts):
            hours = self._usual_hours(given)
            if abs(room / hours - 1) > SAME_CYCLE:
                self.notes.warn(
                    "cycle_length_assumed",
                    f"The cycle's length is not given, so it was taken as the test's {hours:g} h, although the day "
                    f"allows {room:.3g} h. Growth and life both depend on it, so state it if you can (`cycle_hours`).",
                )
            return hours
        if room <= (given.dwell_hours or 0.0):
            message = f"{section}: the day has no room for {given.cycles_per_day:g} such cycles. Check the hours"
            raise PhmError("impossible_conditions", message)
        shortest, longest = length_range(given, room)
        if shortest == longest:
            self.notes.assume(f"The cycles fill the day, so each takes {longest:.3g} h.")
            return longest
        self.notes.warn(
            "cycle_length_assumed",
            f"The cycle's length is not given, so anything from {shortest:.3g} to {longest:.3g} h was allowed for. "
            "Stating it would narrow the interval (`cycle_hours`).",
        )
        return shortest + candidates.length * (longest - shortest)

    def _rest(self, given: Mission, loads: Sequence[Load], section: str) -> list[Load]:
        """The hours of the day that nothing names. A joint that cycles spends them at its coldest, and still grows."""
        units_per_day = 1.0 if given.mixed else given.cycles_per_day
        if units_per_day is None:
            return []
        busy = units_per_day * sum((load.amount * load.table(load.conditions.cycle_hours)).sum(1) for load in loads)
        if (most := float(np.max(busy))) > LONGEST_DAY_HOURS:
            if given.mixed:
                message = f"{section}.mix: its parts take {most:.4g} h a day. Check their amounts and each cycle_hours"
                raise PhmError("impossible_conditions", message)
            if given.cycle_hours:
                message = f"{section}: {units_per_day:g} cycles of {given.cycle_hours:g} h do not fit into a day"
                raise PhmError("impossible_conditions", message)
        if np.min(busy) >= 24 * (1 - 1e-9):
            return []
        if not (self.chosen.calibration.by_time and any(load.kind == "cycling" for load in loads)):
            if given.mixed and most < 24 * (1 - SAME_CYCLE):
                self.notes.assume(f"The {24 - most:.3g} h a day that the mix does not name do no damage.")
            return []
        self.notes.assume("Between cycles, the joint rests at its lowest temperature.")
        hours, *coldest = np.broadcast_arrays(24 - busy, *(load.conditions.t_min_c for load in loads))
        resting = Conditions("aging", np.min(coldest, axis=0))
        return [Load.of_candidates(self.calibration("aging"), resting, np.maximum(hours, 0.0) / units_per_day)]


def _parts(given: Mission) -> Sequence[Environment]:
    return given.mix or [given]


def _room(parts: Sequence[Environment]) -> float:
    """The hours that the day leaves for each cycle whose length is not given."""
    stated = sum(
        getattr(part, "hours_per_day", None) or (part.cycles_per_day or 0) * (part.cycle_hours or 0) for part in parts
    )
    return float((24 - stated) / sum(part.cycles_per_day or 0 for part in parts if not part.cycle_hours))


def _note_unknown(conditions: Conditions, notes: Notes) -> None:
    what = "temperature" if conditions.kind == "aging" else "mean temperature"
    notes.warn("unknown_history", f"The {what} is not given, so it was inferred together with the age.")
    text = f"The {what} lies anywhere from {conditions.temp_c.min():.0f} to {conditions.temp_c.max():.0f} °C."
    if conditions.kind == "cycling":
        text += f" The swing is {span(float(np.min(conditions.swing_c)), float(np.max(conditions.swing_c)))} K."
    notes.assume(text)
