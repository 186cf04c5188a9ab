"""From the posterior over age to the life that is used and the life that is left."""

from dataclasses import dataclass

import numpy as np

from models.age import AgePosterior
from models.arrays import FloatArray
from models.life import RemainingLife
from phm.assessing import storage
from phm.assessing.laws import hottest_test, life_of, life_scale
from phm.assessing.setting import Future, Setting

STATES = 400  # at the 99 % interval's ends, two states still lie beyond


@dataclass(frozen=True)
class Forecast:
    """`used` is the share of the characteristic life in each state, which has this `weight`."""

    used: FloatArray
    weight: FloatArray
    characteristic_life: float
    remaining: RemainingLife


def forecast(posterior: AgePosterior, setting: Setting, future: Future) -> Forecast:
    condition, age = posterior.states(STATES)
    if setting.conditions.kind == "cycling":
        past = life_scale(setting.calibration, setting.conditions)
        used, weight, past_sd = age / past.cycles[condition], np.ones(STATES), past.sd[condition]
    else:
        shares = storage.life_shares(setting.calibration, future.calibration, setting.conditions, condition, age)
        used = np.concatenate(list(shares.values()))
        weight = np.repeat([storage.WEIGHT[name] for name in shares], STATES)
        reference = life_scale(future.calibration, hottest_test(future.calibration))
        past_sd = np.full(len(used), np.hypot(reference.sd[0], storage.CONVERSION_SD))
    coming = life_scale(future.calibration, future.conditions)
    index = condition if future.as_past else np.zeros(len(used), dtype=int)
    remaining = RemainingLife.with_uncertain_scale(
        used, coming.cycles[index], weight, life_of(future.calibration).shape, past_sd, coming.sd[index]
    )
    return Forecast(used, weight, float(np.median(coming.cycles[index])), remaining)
