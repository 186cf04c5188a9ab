"""From the posterior over age to the life that is used and the life that is left."""

from dataclasses import dataclass, replace

import numpy as np

from models.age import AgePosterior
from models.arrays import FloatArray
from models.life import RemainingLife
from models.mixing import advance
from phm.assessing.duty import Mixed, storable
from phm.assessing.laws import life_of
from phm.assessing.setting import Future, Setting
from phm.assessing.storage import WEIGHT, Conversion
from phm.schema import Indicator

STATES = 400  # at the 99 % interval's ends, two states still lie beyond
# Storage uses life ever more slowly, so a mix's pace is averaged over what is left: at least this share.
MIN_HORIZON = 0.1


@dataclass(frozen=True)
class Forecast:
    """`used` is the share of the characteristic life in each state, which has this `weight`."""

    used: FloatArray
    weight: FloatArray
    characteristic_life: float
    remaining: RemainingLife


@dataclass(frozen=True)
class Worn:
    """Each state's share of life, the standard deviation of its logarithm, and its damage from storage."""

    used: FloatArray
    sd: FloatArray
    stored: FloatArray


def forecast(posterior: AgePosterior, setting: Setting, future: Future) -> Forecast:
    condition, age = posterior.states(STATES)
    duty, conversion = future.duty, Conversion(future.duty.calibration)
    index = condition if future.as_past else np.zeros(STATES, dtype=int)
    names: list[Indicator | None] = [*storage_indicators(setting, conversion, future)]
    columns, lives = [], []
    for name in names or [None]:
        past = worn(setting, conversion, name, condition, age)
        assert duty.life is not None  # or there would be no future
        scale, sd = duty.life.cycles[index], duty.life.sd[index]
        lives.append(float(np.median(scale)))
        if isinstance(duty, Mixed):
            if name is not None:
                left = max(1.0 - float(np.median(past.used)), MIN_HORIZON)
                days, days_sd = duty.days_for(left, name, float(np.median(past.stored)))
                scale, sd = np.full(STATES, days / left), np.full(STATES, days_sd)
                lives[-1] = duty.days_for(1.0, name, 0.0)[0]
            scale, lives[-1] = scale * duty.cycles_per_day, lives[-1] * duty.cycles_per_day
        columns.append([past.used, scale, np.full(STATES, WEIGHT[name] if name else 1.0), past.sd, sd])
    used, scale, weight, past_sd, future_sd = np.hstack(columns)
    shape = life_of(duty.calibration).forecast_shape
    remaining = RemainingLife.with_uncertain_scale(used, scale, weight, shape, past_sd, future_sd)
    if setting.own_life is not None and not setting.own_life.is_weibull:
        remaining = replace(remaining, hazard=setting.own_life.hazard)
    return Forecast(used, weight, lives[0], remaining)


def storage_indicators(setting: Setting, conversion: Conversion, future: Future | None) -> list[Indicator]:
    """Those by which storage is turned into life, the published one first. Empty if there is no storage."""
    duties = [setting.duty, *([future.duty] if future else [])]
    if not (setting.earlier.stores or any(duty.stores for duty in duties)):
        return []
    known = set(storable(setting.earlier.stages)).intersection(*(duty.storable() for duty in duties))
    return conversion.indicators(list(known))


def worn(
    setting: Setting, conversion: Conversion, name: Indicator | None, condition: np.ndarray, age: FloatArray
) -> Worn:
    """The whole past at these ages, with storage counted by the indicator `name`."""
    earlier, life, zeros = setting.earlier.fatigue, setting.duty.life, np.zeros(len(age))
    parts, stored = [(earlier.share + zeros, earlier.sd + zeros)], zeros
    if life is not None:
        parts.append((age / life.cycles[condition], life.sd[condition]))
    if name is not None:
        stored = setting.earlier.stored(name) + zeros
        if (curve := setting.duty.storage(name, condition)) is not None:
            stored = advance(curve, stored, age)
        parts.append((conversion.share(name, stored), conversion.sd + zeros))
    shares, sds = np.array(parts).transpose(1, 0, 2)
    return Worn(shares.sum(0), (shares * sds).sum(0) / np.maximum(shares.sum(0), 1e-300), stored)
