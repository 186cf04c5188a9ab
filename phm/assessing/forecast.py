"""From the posterior over age to the life that is used and the life that is left."""

from dataclasses import dataclass, replace

import numpy as np

from models.age import AgePosterior
from models.arrays import FloatArray, lognormal_mixture_quantile, weighted_quantile
from models.life import RemainingLife
from models.mixing import advance
from phm.assessing.resolving import Future, Setting
from phm.core.schema import SIZES, Indicator
from phm.duty.heat_and_fatigue import Duty, first_reason
from phm.duty.life_laws import LifeScale, life_of
from phm.duty.loads import Fatigue
from phm.duty.storage_life import Conversion

STATES = 400  # at the 99 % interval's ends, two states still lie beyond
# Storage uses life ever more slowly, so a mix's pace is averaged over what is left: at least this share.
MIN_HORIZON = 0.1
HORIZON_DAYS = np.geomspace(1e-3, 1e12, 300)


@dataclass(frozen=True)
class Forecast:
    """`used` and `life` are the quantiles, at the levels asked for, of the share used and the characteristic life."""

    used: FloatArray
    life: FloatArray
    remaining: RemainingLife


@dataclass(frozen=True)
class Worn:
    """Each state's share of life from `cycling` and from `storage`, and the damage that the storage left."""

    cycling: Fatigue
    storage: Fatigue
    stored: FloatArray

    @property
    def total(self) -> Fatigue:
        return Fatigue.total([self.cycling, self.storage])


def forecast(posterior: AgePosterior, setting: Setting, future: Future, levels: FloatArray) -> Forecast:
    """The life used and left. Each way to count storage gives a set of states, with its own weight."""
    condition, age, mass = posterior.states(STATES)
    duty, conversion = future.duty, Conversion(future.duty.calibration, setting.joint)
    ways: list[tuple[Indicator | None, float]] = [*storage_weights(setting, conversion, future).items()] or [
        (None, 1.0)
    ]
    columns = []
    for name, share in ways:
        past = worn(setting, conversion, name, condition, age)
        total = past.total
        so_far, stored = (float(weighted_quantile(each, mass, np.array(0.5))) for each in (total.share, past.stored))
        left = max(1.0 - so_far, MIN_HORIZON)
        pace = age_for(duty, conversion, name, left, stored)
        # The doubt about storage is shown by the spread of the ways to count it.
        life_sd = past.cycling.sd * past.cycling.share / np.maximum(total.share, 1e-300)
        scale = pace.cycles[condition] / left * duty.cycles_each
        columns.append([total.share, scale, share * mass, total.sd, pace.sd[condition], life_sd])
    used, scale, weight, past_sd, future_sd, used_sd = np.hstack(columns)
    shape = life_of(duty.calibration).forecast_shape
    remaining = RemainingLife.with_uncertain_scale(used, scale, weight, shape, past_sd, future_sd)
    if setting.own_life is not None and not setting.own_life.is_weibull:
        remaining = replace(remaining, hazard=setting.own_life.hazard)
    whole = age_for(duty, conversion, ways[0][0], 1.0, 0.0)
    life = lognormal_mixture_quantile(whole.cycles * duty.cycles_each, whole.sd, posterior.mass.sum(1), levels)
    return Forecast(lognormal_mixture_quantile(used, used_sd, weight, levels), life, remaining)


def storage_weights(setting: Setting, conversion: Conversion, future: Future | None) -> dict[Indicator, float]:
    """The indicators by which storage is turned into life, the published one first. Empty if there is no storage."""
    loads = [*setting.earlier.storage, *setting.duty.storage, *(future.duty.storage if future else ())]
    return conversion.weights([name for name in SIZES if first_reason(loads, name) is None]) if loads else {}


def worn(
    setting: Setting, conversion: Conversion, name: Indicator | None, condition: np.ndarray, age: FloatArray
) -> Worn:
    """The whole past at these ages, with storage counted by the indicator `name`."""
    life, zeros = setting.duty.life, np.zeros(len(age))
    own = Fatigue(zeros, zeros) if life is None else Fatigue(age / life.cycles[condition], life.sd[condition])
    cycling = Fatigue.total([setting.earlier.fatigue, own])
    if name is None:
        return Worn(cycling, Fatigue(zeros, zeros), zeros)
    stored = setting.earlier.stored(name, setting.joint) + zeros
    if (curve := setting.duty.storage_growth(name, setting.joint)) is not None:
        stored = advance(curve.take(condition), stored, age)
    return Worn(cycling, Fatigue(conversion.share(name, stored), conversion.sd + zeros), stored)


def age_for(duty: Duty, conversion: Conversion, name: Indicator | None, share: float, stored: float) -> LifeScale:
    """The further age in which a duty with cycles uses this share of life, for each candidate.

    Its storage counts by the indicator `name`, which storage so far has brought to the damage `stored`.
    """
    life = duty.life
    assert life is not None
    if name is None or (curve := duty.storage_growth(name, conversion.joint)) is None:
        return LifeScale(share * life.cycles, life.sd)
    days = HORIZON_DAYS[:, None]
    by_storage = conversion.share(name, advance(curve, stored, days)) - conversion.share(name, stored)
    ln_used = np.log(np.maximum(days / life.cycles + by_storage, 1e-300))
    age = np.exp([np.interp(np.log(share), column, np.log(HORIZON_DAYS)) for column in ln_used.T])
    cycled = np.minimum(age / life.cycles / share, 1.0)
    return LifeScale(age, cycled * life.sd + (1 - cycled) * conversion.sd)
