"""The published point calculation, from one indicator alone (Mirza, Eq. 3.7, 4.18, 4.19 and 7.5)."""

import numpy as np

from models.evidence import Series
from models.growth import damage_from_size, equivalent_exposure, power_law_damage
from phm.assessing.laws import constants, hottest_test, nominal_life
from phm.assessing.readings import History
from phm.assessing.setting import Setting
from phm.assessing.storage import cycles_for_damage
from phm.result import IndicatorResult
from phm.schema import Indicator


def indicator_result(
    name: Indicator, history: History, series: Series, setting: Setting, span: float, informative: bool
) -> IndicatorResult:
    """`span` is the last inspection's distance from the first; this indicator's last reading may be older."""
    last, conditions, future = history.readings[-1], setting.conditions, setting.future
    damage = float(damage_from_size(last.value, history.baseline.value, series.power))
    equivalent = life = rul = None
    if conditions.known:
        a, b = constants(setting.calibration.laws(conditions.kind)[name], conditions)
        equivalent = float(equivalent_exposure(damage, a, b)[0]) + span - last.elapsed
        if future is not None and name in future.calibration.laws("cycling"):
            cycling = future.calibration
            if conditions.kind == "cycling":
                used = equivalent / nominal_life(cycling, name, conditions)
            else:
                cycles = cycles_for_damage(cycling, name, power_law_damage(np.array([equivalent]), a, b))
                used = cycles / nominal_life(cycling, name, hottest_test(cycling))
            life = float(nominal_life(cycling, name, future.conditions)[0])
            rul = life * max(0.0, 1.0 - float(used[0]))
    return IndicatorResult(
        value=last.value,
        se=last.se,
        damage=damage,
        informative=informative,
        equivalent_nominal=equivalent,
        life_nominal=life,
        rul_nominal=rul,
        baseline=history.baseline,
        readings=history.readings,
    )
