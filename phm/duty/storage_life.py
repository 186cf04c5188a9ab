"""Storage as a share of fatigue life.

Equal damage would make weeks in an oven worth a million mild cycles, far past any life, although parts so
aged go on working. So storage is converted only at the hottest tested cycle, and the share is carried on.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from models.arrays import FloatArray, Floats
from phm.calibration import Calibration
from phm.core.errors import PhmError
from phm.core.indicator_names import SIZES, IndicatorName
from phm.duty.growth_laws import Joint
from phm.duty.life_laws import hottest_test
from phm.duty.loads import Load

# The published conversion is by Ag3Sn (Mirza, Eq. 6.3). This weight on the IMC figure widens the interval
# to take it in, and leaves the median near the first.
WEIGHT: dict[IndicatorName, float] = {"phase": 0.8, "imc": 0.2}
CONVERSION_SD = 0.15  # in ln cycles: the scatter of two growth laws
# The same by diffusion. It gives 480 h at 125 °C a quarter of the share that the tested laws give, and lies on
# their other side in cool storage.
DIFFUSION_SD = 0.8
LONGEST_STORAGE_HOURS = 20 * 8766.0


class Conversion:
    """From the damage of storage to life under a cycling calibration."""

    def __init__(self, cycling: Calibration, joint: Joint) -> None:
        self._cycling, self.joint = cycling, joint

    @cached_property
    def _test(self) -> Load:
        return Load.of_candidates(self._cycling, hottest_test(self._cycling), 1.0)

    @property
    def sd(self) -> float:
        """The standard deviation of ln (share of life) for storage."""
        return float(np.hypot(self._test.life.sd[0], DIFFUSION_SD if self._cycling.by_time else CONVERSION_SD))

    def weights(self, stored: Sequence[IndicatorName]) -> dict[IndicatorName, float]:
        """Of those whose growth in storage is known, the ones that convert, and how much each counts.

        By diffusion, IMC would make ten years at 70 °C a whole fatigue life. There only the first counts.
        """
        names = [name for name in SIZES if name in stored and name in self._cycling.laws("cycling")]
        if not names:
            message = "storage cannot be turned into life: no indicator has both a cycling law and an aging law for it"
            raise PhmError("not_calibrated", message)
        return {name: WEIGHT[name] for name in (names[:1] if self._cycling.by_time else names)}

    def cycles(self, indicator: IndicatorName, damage: Floats) -> FloatArray:
        """Cycles of the hottest test that do this damage."""
        return self._test.law(indicator, self.joint).growth.exposure(damage)

    def share(self, indicator: IndicatorName, damage: Floats) -> FloatArray:
        """The share of the characteristic life that storage with this damage has used."""
        return np.asarray(self.cycles(indicator, damage) / self._test.life.cycles)
