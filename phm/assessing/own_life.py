"""A saved life from a user's own test or design, in place of a calibration's life law."""

import hashlib
from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray
from models.growth import thermal_beta
from phm.alloys import unlike_alloys
from phm.assessing.conditions import Conditions
from phm.assessing.life_laws import FREQUENCY_EXPONENT_SD, SWING_EXPONENT_SD, life_of, life_scale
from phm.assessing.notes import Notes
from phm.calibration import Calibration, MeasuredLife
from phm.case import Case
from phm.environment import Mission
from phm.errors import PhmError
from phm.life.saved import Cycled, SavedLife, read_life
from phm.result import LifeUsed

ENERGY_SD_EV = 0.08  # of life's activation energy, which a life at one cycle says nothing of
USUAL_TEST_HOURS = 1.0
ANY = (1e-3, 1e4)
B10_HAZARD = -np.log(0.9)
SHARES = np.geomspace(1e-6, 1.0, 2000)  # of the characteristic life


@dataclass(frozen=True)
class OwnLife:
    """`cycle` is the one that the life holds for. With no temperatures, that is the service's, whatever it is."""

    saved: SavedLife
    sha256: str
    cycle: Cycled

    @property
    def used(self) -> LifeUsed:
        return LifeUsed(**self.saved.model_dump(include=set(LifeUsed.model_fields)), sha256=self.sha256)

    @property
    def is_weibull(self) -> bool:
        return self.saved.shape is not None and not self.saved.failure_free

    def hazard(self, used: FloatArray) -> FloatArray:
        """The cumulative hazard at a share of the characteristic life, with the spread widened for a small sample."""
        return self.saved.cumulative_hazard(self.saved.characteristic_life * used ** (1 / self.saved.widening))

    def applied(self, calibration: Calibration) -> Calibration:
        """The calibration's lives, moved so as to pass through this one. They are surest there."""
        old, saved, cycle = life_of(calibration), self.saved, self.cycle
        temp_c = np.array([each.temp_c for each in old.measured] or [0.0, 50.0, 100.0])
        changes: dict[str, object] = {"tested_c": None, "tested_swing_c": ANY, "tested_cycle_hours": ANY}
        if cycle.t_min_c is None or cycle.t_max_c is None:
            errors = np.array([[saved.scale_sd]] * len(temp_c) + [[0.0]] * 2)
            cycles = np.full(len(temp_c), saved.characteristic_life)
            changes |= {"swing_exponent": 0.0, "frequency_exponent": 0.0, "peak_activation_k": 0.0}
        else:
            mean, swing = (cycle.t_min_c + cycle.t_max_c) / 2, cycle.t_max_c - cycle.t_min_c
            hours = cycle.cycle_hours or old.cycle_hours
            ratios = swing / old.swing_c, hours / old.cycle_hours
            there = life_scale(calibration, Conditions("cycling", np.array([mean]), swing, hours))
            # The cycle's own temperature is a point, so that interpolation cannot miss it.
            temp_c = np.union1d(temp_c[np.abs(temp_c - mean) > 1], mean)
            cycles = life_scale(calibration, Conditions.tested(old, temp_c)).cycles
            cycles = cycles * saved.characteristic_life / there.cycles[0]
            exponents = np.diag([SWING_EXPONENT_SD, FREQUENCY_EXPONENT_SD])
            energy = ENERGY_SD_EV * (thermal_beta(temp_c) - thermal_beta(mean))
            # Columns: errors in the level, the activation energy, and the exponents of swing and frequency.
            at_points = [[saved.scale_sd, each, *(np.log(ratios) @ exponents)] for each in energy]
            errors = np.vstack([at_points, np.hstack([np.zeros((2, 2)), exponents])])
            changes = {"tested_c": (mean, mean), "tested_swing_c": (swing, swing), "tested_cycle_hours": (hours, hours)}
        changes |= {
            "source": saved.source,
            "measured": tuple(
                MeasuredLife.model_construct(temp_c=t, cycles=n) for t, n in zip(temp_c, cycles, strict=True)
            ),
            "covariance": errors @ errors.T,
            "laws": {},
            "scale_sd": 0.0,
            "shape": self._shape(),
            "widening": 1.0,
            "assumptions": saved.assumptions,
        }
        return calibration.model_copy(update={"life": old.model_copy(update=changes)})

    def _shape(self) -> float:
        """For another distribution, that of the Weibull with the same B10. Only the prior on age uses that."""
        if self.is_weibull and self.saved.shape:
            return self.saved.shape / self.saved.widening
        b10 = min(float(np.interp(B10_HAZARD, self.hazard(SHARES), SHARES)), 0.98)
        return float(np.log(B10_HAZARD) / np.log(b10))


def own_life(case: Case, mission: Mission | None, alloy: str, notes: Notes) -> OwnLife | None:
    if case.life is None:
        return None
    if isinstance(case.life, str):
        saved, sha256 = read_life(case.folder / case.life.replace("\\", "/"))
    else:
        saved, sha256 = case.life, hashlib.sha256(case.life.model_dump_json().encode()).hexdigest()
    for warning in saved.warnings:
        notes.warn(warning.code, f"In the saved life: {warning.message}")
    notes.assume(f"Life is that of {saved.name!r}. The calibration only carries it to any other cycle.")
    if saved.alloy and unlike_alloys(saved.alloy, alloy):
        notes.warn("alloy_mismatch", f"The saved life is for {saved.alloy}, but the joint is taken to be {alloy}.")
    service = case.service
    cycled = [each for each in (service, mission) if each is not None and (each.mixed or each.kind == "cycling")]
    hours = saved.cycle_hours or next((each.cycle_hours for each in cycled if each.cycle_hours), None)
    if hours and hours > USUAL_TEST_HOURS and not saved.cycle_hours and (saved.t_min_c is not None or saved.swing_c):
        hours = USUAL_TEST_HOURS
        message = f"The saved life's cycle has no length, so it was taken as {hours:g} h, as is usual in tests."
        notes.warn("extrapolated", f"{message} Save it with --cycle-hours.")
    if saved.t_min_c is not None or not cycled:
        return OwnLife(saved, sha256, Cycled(t_min_c=saved.t_min_c, t_max_c=saved.t_max_c, cycle_hours=hours))
    cycles = {(each.t_min_c, each.t_max_c, each.cycle_hours) for each in cycled}
    if len(cycles) > 1 or any(each.mixed for each in cycled):
        message = (
            "life: the case has several cycles, so the saved life must say which it is for, with t_min_c and t_max_c"
        )
        raise PhmError("invalid_case", message)
    low, high, _ = cycles.pop()
    if saved.swing_c:
        if low is None or high is None:
            message = f"life: it holds for a swing of {saved.swing_c:g} K, so the case needs t_min_c and t_max_c"
            raise PhmError("invalid_case", message)
        notes.assume("The saved life names only its swing, so it is taken to hold about this case's mean temperature.")
        low, high = (low + high - saved.swing_c) / 2, (low + high + saved.swing_c) / 2
    else:
        notes.assume("The saved life names no cycle, so it is taken to hold for this case's.")
    known = low is not None and high is not None
    return OwnLife(
        saved, sha256, Cycled.model_construct(t_min_c=low if known else None, t_max_c=high, cycle_hours=hours)
    )
