"""Life from a reading that gauges one joint's own fatigue: that joint's life, and the revised life of its build."""

import math
from dataclasses import dataclass

import numpy as np

from models.age import AgePosterior
from models.arrays import FloatArray, weighted_quantile
from models.joint_life import DrawnLife, Draws, JointLife, ShareEvidence
from models.life import RemainingLife
from phm.assessing.forecast import MIN_HORIZON, Forecast, age_for, life_used_so_far, storage_weights
from phm.core.notes import Notes
from phm.core.text import about
from phm.duty.heat_and_fatigue import Duty
from phm.duty.service_history import Future, ServiceHistory
from phm.indicators.base import Observations
from phm.indicators.gauge import Condition, LifeGauge

STATES = 200
NO_FATIGUE = 1e-8  # of the characteristic life: what stands for none under the logarithm
UNKNOWN_FATIGUE = np.geomspace(1e-4, 1e2, STATES)  # shares of that life, for wear that the case cannot account for
# A joint's life is measured under its past service. Carrying it to another costs this standard deviation in ln life,
# and as much again as `CARRYING_SD_PER_LN` for each unit of ln (one life over the other). Both are judgements.
CARRYING_SD = 0.1
CARRYING_SD_PER_LN = 0.2
MAX_CARRYING_SD = 0.6
# In ln life, among packages of every kind. Darveaux's ceramic ones lasted a fifth to a half of the general life.
OTHER_PACKAGE_SD = 1.2
NOTABLE_FACTOR = 3.0  # between the build's life and the calibration's: beyond what unlike packages usually differ by
SUSPECT_FACTOR = 100.0  # a life that is this much shorter was not set by the stated cycles


@dataclass(frozen=True)
class _Storage:
    """What storage takes from the calibration's life. It grows no crack, so it only shortens the life that is expected.

    `room` is the share of that life which it leaves to cycles, and `room_when_new` the same for a new joint. `used` is
    the share that it has used so far, and `sd` the standard deviation of that share's logarithm.
    """

    room: float = 1.0
    room_when_new: float = 1.0
    used: float = 0.0
    sd: float = 0.0

    @classmethod
    def at(cls, history: ServiceHistory, duty: Duty, candidate: int, age: float) -> "_Storage":
        """If this duty, which has cycles, goes on from this age."""
        assert duty.life is not None
        conversion = history.conversion(duty)
        name = next(iter(storage_weights(history, conversion, history.future)), None)
        past = life_used_so_far(history, conversion, name, np.array([candidate]), np.array([age]))
        left = max(1.0 - float(past.total.share[0]), MIN_HORIZON)
        ahead, when_new = (
            float((age_for(duty, conversion, name, share, stored).cycles / duty.life.cycles)[candidate])
            for share, stored in ((left, float(past.stored[0])), (1.0, 0.0))
        )
        room = min(float(past.cycling.share[0]) + ahead, 1.0)
        return cls(room, when_new, float(past.storage.share[0]), float(past.storage.sd[0]))


@dataclass(frozen=True)
class Gauge:
    """An indicator that gauges fatigue, with what its readings say."""

    indicator: LifeGauge
    evidence: ShareEvidence
    condition: Condition

    @classmethod
    def read(
        cls, indicator: LifeGauge, seen: Observations, history: ServiceHistory, limit: float, notes: Notes
    ) -> "Gauge":
        """From its observations, against the greatest value that the case allows."""
        return cls(indicator, indicator.evidence(seen, history, notes), indicator.condition(seen, limit))

    def age_density(self, history: ServiceHistory, age: FloatArray) -> FloatArray:
        """The unnormalised density over (candidate, age), in a service with cycles."""
        candidates = np.arange(len(history.candidates.weight))[:, None]
        storage = _Storage.at(history, history.duty, int(np.argmax(history.candidates.weight)), 0.0)
        joint = self._joint(history, storage, logged=False)
        return joint.age_density(self._fatigue(history, candidates, age) / storage.room)

    def draws(self, history: ServiceHistory, posterior: AgePosterior, storage: _Storage) -> tuple[Draws, "_Past"]:
        """The joint's share and its build's factor, with the past of each draw."""
        candidate, age, mass = posterior.states(STATES)
        used, now = self._fatigue(history, candidate, age), _fatigue_at(history, candidate, age)
        known = history.duty.life is None or history.logged_age is not None
        if unexplained := bool(self.condition.worn and used[-1].max() <= NO_FATIGUE):
            candidate = np.resize(candidate[np.argmax(mass)], STATES)
            used, now, mass = np.tile(UNKNOWN_FATIGUE, (len(used), 1)), UNKNOWN_FATIGUE, np.ones(STATES)
        joint = self._joint(history, storage, logged=history.logged_age is not None and not unexplained)
        found = joint.draws(used / storage.room, mass, known_age=known and not unexplained, weighed=not known)
        return found, _Past(candidate[found.state], used[-1][found.state], now[found.state], unexplained)

    def _fatigue(self, history: ServiceHistory, candidate: np.ndarray, age: FloatArray) -> FloatArray:
        """The calibration's share of life at each reading, along a new first axis."""
        return np.array([_fatigue_at(history, candidate, age - before) for before in self.evidence.before])

    def _joint(self, history: ServiceHistory, storage: _Storage, *, logged: bool) -> JointLife:
        """Beside a life that is measured on this build, that of other packages counts for little."""
        life = history.duty.life or (history.future.duty.life if history.future else None)
        sd = history.earlier.fatigue.sd[0] if life is None else history.candidates.weight @ life.sd
        yields = logged and not history.life_was_tested
        parts = float(sd), storage.sd * (1 - storage.room), OTHER_PACKAGE_SD * self.evidence.sharpness * yields
        return JointLife(self.evidence, math.hypot(*parts))


@dataclass(frozen=True)
class _Past:
    """For each draw, its candidate, and the calibration's share of life at the last reading and the last inspection."""

    candidate: np.ndarray
    when_read: FloatArray
    now: FloatArray
    unexplained: bool


@dataclass(frozen=True)
class GaugedLife:
    """Quantiles of the `share` of the joint's own life, and if a cycle is to come, of that whole `life` in cycles.

    The `forecast` has this joint's remaining life, and `sisters` that of the other survivors of its build. With
    `measured`, the joint's life rests on its age and its wear, and hardly on the calibration.
    """

    share: FloatArray
    life: FloatArray | None = None
    forecast: Forecast | None = None
    sisters: RemainingLife | None = None
    measured: bool = False


def gauged_life(
    gauge: Gauge, history: ServiceHistory, posterior: AgePosterior, levels: FloatArray, notes: Notes
) -> GaugedLife:
    """`levels` are the probabilities of the median and of the interval's two ends."""
    candidate, age, mass = posterior.states(STATES)
    typical = int(candidate[np.argmax(mass)]), float(weighted_quantile(age, mass, np.array(0.5)))
    future = history.future
    storage = _Storage.at(history, future.duty, *typical) if future else _Storage()
    draws, past = gauge.draws(history, posterior, storage)
    whole = past.when_read / draws.share  # the joint's own life, in the calibration's characteristic lives
    stored = storage.used * np.exp(-storage.sd * draws.spare)
    # Storage's share is the least that is used, unless the wear itself has been measured.
    share = np.quantile(np.clip(past.now / whole, 0.0 if gauge.condition.worn else stored, 1.0), levels)
    _note_factor(gauge, history, float(np.median(draws.build)), past, notes)
    if future is None or future.duty.life is None:
        return GaugedLife(share)
    carrying_sd = _carrying_sd(history, future, past)
    cycles = future.duty.life.cycles[past.candidate] * future.duty.cycles_each * np.exp(carrying_sd * draws.spare)
    forecast = Forecast(
        used=np.quantile(past.now / draws.build + stored, levels),
        life=np.quantile(cycles * draws.build * storage.room_when_new, levels),
        remaining=DrawnLife(cycles * np.maximum(whole - past.now, 0.0)),
    )
    weight = np.full(len(cycles), 1 / len(cycles))
    scale = storage.room * draws.build
    sisters = RemainingLife(past.now / scale, cycles * scale, weight, 1.0, gauge.evidence.hazard)
    measured = gauge.condition.worn and history.logged_age is not None and not carrying_sd and not past.unexplained
    return GaugedLife(share, np.quantile(cycles * whole, levels), forecast, sisters, measured)


def _fatigue_at(history: ServiceHistory, candidate: np.ndarray, age: FloatArray) -> FloatArray:
    """The share of the calibration's life that cycles had used by this age. Storage grows no crack."""
    life = history.duty.life
    own = np.maximum(age, 0.0) / (np.inf if life is None else life.cycles[candidate])
    return np.asarray(np.maximum(history.earlier.fatigue.share[0] + own + 0.0 * candidate, NO_FATIGUE))


def _carrying_sd(history: ServiceHistory, future: Future, past: _Past) -> float:
    """The doubt in ln life that comes from the cycles to come being unlike those that did the wear."""
    duty, coming = history.duty, future.duty
    if past.unexplained or past.now.max() <= NO_FATIGUE:
        return 0.0  # the life is then the calibration's for the cycles to come, with its own doubt
    assert coming.life is not None
    spells = [(each.fatigue.share[0], each.life.cycles) for each in history.earlier.stages if each.kind == "cycling"]
    if duty.life is not None and not coming.has_lives_of(duty):
        own = np.median(past.now) - history.earlier.fatigue.share[0]
        spells.append((own, duty.life.cycles * duty.cycles_each))
    to_come = np.median(coming.life.cycles) * coming.cycles_each
    total = sum(
        share * np.hypot(CARRYING_SD, CARRYING_SD_PER_LN * np.log(np.median(life) / to_come)) for share, life in spells
    )
    return float(min(total / np.median(past.now), MAX_CARRYING_SD))


def _note_factor(gauge: Gauge, history: ServiceHistory, factor: float, past: _Past, notes: Notes) -> None:
    """Warn where the wear is far from what the calibration and the stated service lead one to expect."""
    state, source = gauge.condition.state, "the saved life" if history.own_life else "the calibration"
    causes = "a drop, bending, vibration or a faulty joint"
    if past.unexplained:
        notes.warn(
            "needs_review",
            f"The joint {state}, but its service has had no cycles. The figures take the cause to be earlier cycling "
            f"that was not stated (`before`). It may also be {causes}.",
        )
    elif factor < 1 / NOTABLE_FACTOR:
        notes.warn(
            "needs_review" if factor < 1 / SUSPECT_FACTOR else "life_revised",
            f"The joint {state}, which gives its build a life {about(1 / factor)} times shorter than {source} does. "
            f"The shorter life was used. Look for a cause: harsher cycles than were stated, {causes}.",
        )
    elif factor > NOTABLE_FACTOR:
        notes.warn(
            "life_revised",
            f"The joint {state}, which gives its build a life {about(factor)} times longer than {source} does. Make "
            "sure that it was the unit's worst joint, such as one at a corner of the package or of the die.",
        )
