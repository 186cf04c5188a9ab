"""What a calibration says of a lot before its own cracks and failures, and how its life carries to a mission."""

from dataclasses import dataclass, replace

import numpy as np

from models.arrays import FloatArray
from models.joint_life import UNSUITED_LAW
from models.lots.posterior import LifePrior
from models.lots.scatter import Scatter
from phm.assessing.forecast import MIN_HORIZON, age_for, life_used_so_far, storage_weights
from phm.assessing.gauging import CARRYING_SD, CARRYING_SD_PER_LN, MAX_CARRYING_SD, OTHER_PACKAGE_SD
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.duty.life_laws import life_of
from phm.duty.service_history import ServiceHistory

# Standard deviations of ln shape, both judgements. With the first, nine lots in ten have a shape from 2.2 to 7.3.
ASSUMED_SHAPE_SD = 0.3
TESTED_SHAPE_SD = 0.2


@dataclass(frozen=True)
class Expected:
    """A lot's life by its calibration. Arrays run over the candidates for its conditions.

    `head_start` is the age that stands for the cycles of earlier spells. `stretch` is the number of coming cycles
    for each unit of age, and `stretch_sd` the standard deviation of its logarithm. `cycles` is the life of a new unit.
    """

    prior: LifePrior
    head_start: float
    stretch: FloatArray
    stretch_sd: float
    cycles: float
    tested: bool

    def yielding(self, measured: float) -> LifePrior:
        """The prior beside evidence that measures the life so well, from 0 to 1.

        Other packages then count for little.
        """
        wider = np.hypot(self.prior.life_sd, OTHER_PACKAGE_SD * measured * (not self.tested))
        return replace(self.prior, life_sd=wider, unsuited=UNSUITED_LAW * measured)


def require_cycles(history: ServiceHistory) -> None:
    """Refuse a lot that nothing has worn, or that nothing will."""
    if history.duty.life is None or history.future is None:
        section = "service" if history.duty.life is None else "mission"
        raise PhmError("invalid_lot", f"{section}: it has no cycles, and a lot's units wear out only by cycles")


def expected_life(history: ServiceHistory, weight: FloatArray, notes: Notes) -> Expected:
    """`weight` is the probability of each candidate."""
    assert history.future is not None
    duty, coming = history.duty, history.future.duty
    assert duty.life is not None
    conversion = history.conversion(coming)
    name = next(iter(storage_weights(history, conversion, history.future)), None)
    past = life_used_so_far(history, conversion, name, np.zeros(1, dtype=int), np.zeros(1))
    left = age_for(duty, conversion, name, max(1 - float(past.total.share[0]), MIN_HORIZON), float(past.stored[0]))
    head_start = float(past.cycling.share[0] * np.exp(weight @ np.log(duty.life.cycles)))
    whole, to_come = (age_for(each, conversion, name, 1.0, 0.0).cycles for each in (duty, coming))
    stretch, stretch_sd = to_come * coming.cycles_each / whole, 0.0
    if not coming.has_lives_of(duty):
        unlike = CARRYING_SD_PER_LN * float(weight @ np.log(stretch / duty.cycles_each))
        stretch_sd = min(float(np.hypot(CARRYING_SD, unlike)), MAX_CARRYING_SD)
        notes.assume("All the usage that is reported was under the service, and all that is to come is the mission.")
    ones = np.ones(len(weight))
    prior = LifePrior((left.cycles + head_start) * ones, left.sd * ones, weight, 0.0, *_scatter(history, notes))
    cycles = float(np.exp(history.candidates.weight @ np.log(prior.life * stretch)))
    return Expected(prior, head_start, stretch * ones, stretch_sd, cycles, history.life_was_tested)


def _scatter(history: ServiceHistory, notes: Notes) -> tuple[Scatter, float, float]:
    """The family of the units' lives, the shape to expect, and the doubt about that."""
    life, cracks = life_of(history.duty.calibration), history.chosen.calibration.crack
    scatter, shape, sd = Scatter(), life.shape, TESTED_SHAPE_SD if history.life_was_tested else ASSUMED_SHAPE_SD
    if history.own_life is not None:
        saved = history.own_life.saved
        scatter = Scatter(saved.sigma is not None, saved.failure_free / saved.characteristic_life)
        shape = saved.shape or 1 / (saved.sigma or 1.0)
        sd = float(np.hypot(TESTED_SHAPE_SD, saved.shape_sd)) if saved.shape_sd else ASSUMED_SHAPE_SD
    elif cracks is not None:
        scatter, shape, sd = Scatter(failure_free=cracks.failure_free_share), cracks.shape, TESTED_SHAPE_SD
    family = (
        f"lognormal, with a sigma near {1 / shape:.2g}"
        if scatter.lognormal
        else f"Weibull, with a shape near {shape:.2g}"
    )
    notes.assume(f"The units' lives are {family} until the lot's own cracks and failures show otherwise.")
    return scatter, shape, sd
