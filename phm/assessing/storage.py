"""Storage as a share of fatigue life.

Equal damage would make weeks in an oven worth a million mild cycles, far past any life, although parts so
aged go on working. So storage is converted only at the hottest tested cycle, and the share is carried on.
"""

import numpy as np

from models.arrays import FloatArray
from models.growth import equivalent_exposure, power_law_damage
from phm.assessing.conditions import Conditions
from phm.assessing.laws import constants, hottest_test, life_scale
from phm.calibration import Calibration
from phm.errors import PhmError
from phm.schema import INDICATORS, Indicator

# The published conversion is by Ag3Sn (Mirza, Eq. 6.3). This weight on the IMC figure widens the interval
# to take it in, and leaves the median near the first.
WEIGHT: dict[Indicator, float] = {"phase": 0.8, "imc": 0.2}
CONVERSION_SD = 0.15  # in ln cycles: the scatter of two growth laws
LONGEST_STORAGE_HOURS = 20 * 8766.0


def cycles_for_damage(cycling: Calibration, indicator: Indicator, damage: FloatArray) -> FloatArray:
    """Cycles of the hottest test that do this damage."""
    return equivalent_exposure(damage, *constants(cycling.laws("cycling")[indicator], hottest_test(cycling)))


def life_shares(
    aging: Calibration, cycling: Calibration, stored: Conditions, condition: np.ndarray, hours: FloatArray
) -> dict[Indicator, FloatArray]:
    """By each indicator, the share of life that these hours have used, each at its condition's temperature."""
    life = life_scale(cycling, hottest_test(cycling)).cycles[0]
    shares = {}
    for name in INDICATORS:
        if name in aging.laws("aging") and name in cycling.laws("cycling"):
            a, b = constants(aging.laws("aging")[name], stored)
            shares[name] = cycles_for_damage(cycling, name, power_law_damage(hours, a[condition], b[condition])) / life
    if not shares:
        raise PhmError("not_calibrated", "no indicator has both an aging and a cycling law in this calibration")
    return shares
