"""From the posterior over age to the life that is used and the life that is left."""

from dataclasses import dataclass, replace

import numpy as np

from models.age import AgePosterior
from models.arrays import FloatArray, lognormal_mixture_quantile, weighted_quantile
from models.joint_life import DrawnLife
from models.life import RemainingLife
from models.mixing import advance
from phm.core.indicator_names import SIZES, IndicatorName
from phm.duty.heat_and_fatigue import Duty, first_reason
from phm.duty.life_laws import LifeScale, life_of
from phm.duty.loads import Fatigue
from phm.duty.service_history import Future, ServiceHistory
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
    remaining: RemainingLife | DrawnLife


@dataclass(frozen=True)
class LifeUsedSoFar:
    """Each state's share of life from `cycling` and from `storage`, and the damage that the storage left."""

    cycling: Fatigue
    storage: Fatigue
    stored: FloatArray

    @property
    def total(self) -> Fatigue:
        """The share of life from cycling and storage together."""
        return Fatigue.total([self.cycling, self.storage])


def forecast(posterior: AgePosterior, history: ServiceHistory, future: Future, levels: FloatArray) -> Forecast:
    """The life used and left. Each way to count storage gives a set of states, with its own weight."""
    condition, age, mass = posterior.states(STATES)
    duty, conversion = future.duty, history.conversion(future.duty)
    ways: list[tuple[IndicatorName | None, float]] = [*storage_weights(history, conversion, future).items()] or [
        (None, 1.0)
    ]
    columns = []
    for name, share in ways:
        past = life_used_so_far(history, conversion, name, condition, age)
        total = past.total
        so_far, stored = (float(weighted_quantile(each, mass, np.array(0.5))) for each in (total.share, past.stored))
        left = max(1.0 - so_far, MIN_HORIZON)
        pace = age_for(duty, conversion, name, left, stored)
        # Where there are several ways to count storage, their spread shows the doubt about it.
        life_sd = total.sd if len(ways) == 1 else past.cycling.sd * past.cycling.share / np.maximum(total.share, 1e-300)
        scale = pace.cycles[condition] / left * duty.cycles_each
        columns.append([total.share, scale, share * mass, total.sd, pace.sd[condition], life_sd])
    used, scale, weight, past_sd, future_sd, used_sd = np.hstack(columns)
    shape = life_of(duty.calibration).forecast_shape
    remaining = RemainingLife.with_uncertain_scale(used, scale, weight, shape, past_sd, future_sd)
    if history.own_life is not None and not history.own_life.is_weibull:
        remaining = replace(remaining, hazard=history.own_life.hazard)
    whole = age_for(duty, conversion, ways[0][0], 1.0, 0.0)
    life = lognormal_mixture_quantile(whole.cycles * duty.cycles_each, whole.sd, posterior.mass.sum(1), levels)
    return Forecast(lognormal_mixture_quantile(used, used_sd, weight, levels), life, remaining)


def storage_weights(
    history: ServiceHistory, conversion: Conversion, future: Future | None
) -> dict[IndicatorName, float]:
    """The indicators by which storage is turned into life, the published one first. Empty if there is no storage."""
    loads = [*history.earlier.storage, *history.duty.storage, *(future.duty.storage if future else ())]
    return conversion.weights([name for name in SIZES if first_reason(loads, name) is None]) if loads else {}


def life_used_so_far(
    history: ServiceHistory, conversion: Conversion, name: IndicatorName | None, condition: np.ndarray, age: FloatArray
) -> LifeUsedSoFar:
    """The whole past at these ages, with storage counted by the indicator `name`."""
    life, zeros = history.duty.life, np.zeros(len(age))
    own = Fatigue(zeros, zeros) if life is None else Fatigue(age / life.cycles[condition], life.sd[condition])
    cycling = Fatigue.total([history.earlier.fatigue, own])
    if name is None:
        return LifeUsedSoFar(cycling, Fatigue(zeros, zeros), zeros)
    stored = history.earlier.stored(name, history.joint) + zeros
    if (curve := history.duty.storage_growth(name, history.joint)) is not None:
        stored = advance(curve.take(condition), stored, age)
    return LifeUsedSoFar(cycling, Fatigue(conversion.share(name, stored), conversion.sd + zeros), stored)


def age_for(duty: Duty, conversion: Conversion, name: IndicatorName | None, share: float, stored: float) -> LifeScale:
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
