"""The published point calculation, from one indicator alone (Mirza, Eq. 3.7, 4.18, 4.19, 6.3 and 7.5)."""

from dataclasses import replace

import numpy as np

from models.growth import DAMAGE_POWER, damage_from_size
from models.mixing import advance
from phm.assessing.posterior import law_for
from phm.assessing.readings import History
from phm.assessing.resolving import Setting
from phm.core.schema import Indicator
from phm.duty.heat_and_fatigue import Duty
from phm.duty.life_laws import hottest_test, nominal_life
from phm.duty.storage_life import Conversion
from phm.indicators.results import IndicatorResult


def indicator_result(
    name: Indicator, history: History, setting: Setting, span: float, informative: bool
) -> IndicatorResult:
    """`span` is the last inspection's distance from the first; this indicator's last reading may be older."""
    last, baseline = history.readings[-1], history.baseline
    assert baseline is not None  # a size always has one, if only assumed
    damage = float(damage_from_size(last.value, baseline.value, DAMAGE_POWER[name]))
    equivalent = life = rul = None
    if setting.stated is not None:
        setting = replace(setting, duty=setting.stated, joint=replace(setting.joint, rule="tested"))
        law = law_for(name, history.series(name, baseline), setting)
        equivalent = max(float((law.growth.exposure(damage) - law.belief.head_start)[0]), 0.0) + span - last.elapsed
        coming = setting.future.stated if setting.future else None
        # The source has no calculation for a mix.
        if coming and not (setting.duty.daily or coming.daily) and name in coming.calibration.laws("cycling"):
            life = float(nominal_life(coming.calibration, name, coming.conditions)[0])
            rul = life * max(0.0, 1.0 - _used(name, equivalent, setting, coming))
    return IndicatorResult(
        value=last.value,
        se=last.se,
        damage=damage,
        informative=informative,
        equivalent_nominal=equivalent,
        life_nominal=life,
        rul_nominal=rul,
        baseline=baseline,
        baseline_assumed=history.assumed,
        readings=history.readings,
    )


def _used(name: Indicator, age: float, setting: Setting, coming: Duty) -> float:
    cycling, joint = coming.calibration, setting.joint
    stored = np.array([setting.earlier.stored(name, joint)])
    cycled = [(stage.amount[0], stage.conditions) for stage in setting.earlier.stages if stage.kind == "cycling"]
    if (curve := setting.duty.storage_growth(name, joint)) is not None:
        stored = advance(curve, stored, age)
    else:
        cycled.append((np.array([age]), setting.duty.conditions))
    if stored.any():
        cycled.append((Conversion(cycling, joint).cycles(name, stored), hottest_test(cycling)))
    return float(sum((cycles / nominal_life(cycling, name, conditions))[0] for cycles, conditions in cycled))
