"""A saved life from a user's own test or design, in place of a calibration's life law."""

from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray
from models.growth import thermal_beta
from phm.calibration import Calibration, MeasuredLife
from phm.calibration.saved_life import Cycled, SavedLife
from phm.core.schema import Output
from phm.duty.conditions import Conditions
from phm.duty.life_laws import FREQUENCY_EXPONENT_SD, SWING_EXPONENT_SD, life_of, life_scale

ENERGY_SD_EV = 0.08  # of life's activation energy, which a life at one cycle says nothing of
ANY = (1e-3, 1e4)
B10_HAZARD = -np.log(0.9)
SHARES = np.geomspace(1e-6, 1.0, 2000)  # of the characteristic life


class LifeUsed(Output):
    """Which saved life an assessment used."""

    name: str
    source: str
    distribution: str
    sha256: str


@dataclass(frozen=True)
class OwnLife:
    """`cycle` is the one that the life holds for. With no temperatures, that is the service's, whatever it is.

    With `any_length`, it holds for the service's cycle however long that turns out to take.
    """

    saved: SavedLife
    sha256: str
    cycle: Cycled
    any_length: bool = False

    @property
    def used(self) -> LifeUsed:
        """Its entry in an assessment's provenance."""
        return LifeUsed(**self.saved.model_dump(include=set(LifeUsed.model_fields)), sha256=self.sha256)

    @property
    def is_weibull(self) -> bool:
        """Whether it is a Weibull life with no failure-free time, which has closed forms."""
        return self.saved.shape is not None and not self.saved.failure_free

    def hazard(self, used: FloatArray) -> FloatArray:
        """The cumulative hazard at a share of the characteristic life, with the spread widened for a small sample."""
        return self.saved.cumulative_hazard(self.saved.characteristic_life * used ** (1 / self.saved.widening))

    def applied(self, calibration: Calibration) -> Calibration:
        """The calibration's lives, moved so as to pass through this one. They are surest there."""
        old, saved, cycle = life_of(calibration), self.saved, self.cycle
        if self.any_length:
            old = old.model_copy(update={"frequency_exponent": 0.0})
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
            exponents = np.diag([SWING_EXPONENT_SD, FREQUENCY_EXPONENT_SD * (not self.any_length)])
            energy = ENERGY_SD_EV * (thermal_beta(temp_c) - thermal_beta(mean))
            # Columns: errors in the level, the activation energy, and the exponents of swing and frequency.
            at_points = [[saved.scale_sd, each, *(np.log(ratios) @ exponents)] for each in energy]
            errors = np.vstack([at_points, np.hstack([np.zeros((2, 2)), exponents])])
            changes = {
                "tested_c": (mean, mean),
                "tested_swing_c": (swing, swing),
                "tested_cycle_hours": ANY if self.any_length else (hours, hours),
            }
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
