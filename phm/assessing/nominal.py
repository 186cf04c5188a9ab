"""The published point calculation, from one indicator alone (Mirza, Eq. 3.7, 4.18, 4.19, 6.3 and 7.5)."""

import numpy as np

from models.growth import DAMAGE_POWER, damage_from_size
from models.mixing import advance
from phm.assessing.duty import Law, Steady
from phm.assessing.laws import hottest_test, nominal_life
from phm.assessing.readings import History
from phm.assessing.setting import Setting
from phm.assessing.storage import Conversion
from phm.result import IndicatorResult
from phm.schema import Indicator


def indicator_result(
    name: Indicator, history: History, law: Law, setting: Setting, span: float, informative: bool
) -> IndicatorResult:
    """`span` is the last inspection's distance from the first; this indicator's last reading may be older."""
    last = history.readings[-1]
    assert history.baseline is not None  # a size is not used without one
    damage = float(damage_from_size(last.value, history.baseline.value, DAMAGE_POWER[name]))
    equivalent = life = rul = None
    if setting.duty.known:
        equivalent = max(float((law.growth.exposure(damage) - law.belief.head_start)[0]), 0.0) + span - last.elapsed
        past, coming = setting.duty, setting.future.duty if setting.future else None
        # The source has no calculation for a mix.
        if isinstance(past, Steady) and isinstance(coming, Steady) and name in coming.calibration.laws("cycling"):
            life = float(nominal_life(coming.calibration, name, coming.conditions)[0])
            rul = life * max(0.0, 1.0 - _used(name, equivalent, setting, past, coming))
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


def _used(name: Indicator, age: float, setting: Setting, past: Steady, coming: Steady) -> float:
    cycling, stored = coming.calibration, np.array([setting.earlier.stored(name)])
    cycled = [(stage.amount, stage.conditions) for stage in setting.earlier.stages if stage.kind == "cycling"]
    if (curve := past.storage(name, np.zeros(1, dtype=int))) is not None:
        stored = advance(curve, stored, age)
    else:
        cycled.append((np.array([age]), past.conditions))
    if stored.any():
        cycled.append((Conversion(cycling).cycles(name, stored), hottest_test(cycling)))
    return float(sum((cycles / nominal_life(cycling, name, conditions))[0] for cycles, conditions in cycled))
