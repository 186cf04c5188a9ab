"""The cracked share of a joint's width.

A fatigue crack starts early in a joint's life and then grows steadily, so its share of the width tells the share of
that life. It needs no baseline, no temperature and no growth law.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from models.arrays import FloatArray
from models.cracks import THROUGH, crack_likelihood, cracked_share, joint_hazard, life_share, package_derating
from models.joint_life import LN_SHARES, ShareEvidence
from phm.calibration import CrackLaw
from phm.calibration.constants import published_crack_law
from phm.core.indicator_names import IndicatorName
from phm.core.notes import Notes
from phm.core.text import percent
from phm.duty.service_history import ServiceHistory
from phm.indicators.base import Measured, Observations
from phm.indicators.crack_reading import CrackReading
from phm.indicators.gauge import Condition, LifeGauge
from phm.indicators.results import IndicatorResult, Size
from phm.measuring.cracks import CrackMeasurement, CrackMethod
from phm.measuring.image_sets import measure_groups, typed_fields
from phm.measuring.results import CRACK_SEEN

USUAL_SE = 0.03  # of the width, for a number that comes without its error
CLEAR_SE = 2.0  # standard errors, from which a reading is a crack and not noise
# Sister joints differ by about a quarter in life. A later crack that is shorter by this much, and by half, is odd.
SHRUNK_BY = 0.2
READING_STEP = 0.05  # of the width, between the readings that a further section is imagined to give


class Crack(CrackMethod, LifeGauge):
    """Cracked length over whole length, both projected on the pad, with the cracks from both ends added."""

    name: IndicatorName = "crack"
    label = "Crack"
    description = "Cracked share of the joint's width, from 0 to 1"
    unit = "share"
    unit_text = ""
    reading = CrackReading
    from_images = True
    why_measure = "A crack in a whole joint, or the lack of one, tells the share of life that is used in any service."
    sighting = CRACK_SEEN
    when_sighted = (
        "A crack was seen, and these figures do not allow for it. Image the whole joint, and measure how much of its "
        "width is cracked (`crack`)."
    )
    column = "crack"
    spellings = (
        *("crack", "cracks", "cracked", "cracking", "crack share", "cracked share", "crack fraction"),
        *("cracked fraction", "crack ratio", "crack area", "cracked area"),
    )
    limits = (0.0, 1.0, "a crack is a share of the width from 0 to 1; for per cent, put % in the header")

    @property
    def axis_label(self) -> str:
        return "Cracked share of the width"

    def shown(self, size: Size) -> str:
        return f"{100 * size.value:.0f} ± {100 * size.se:.2g} % of the width"

    def numbers(self, reading: CrackReading, notes: Notes) -> list[Size]:
        values = reading.values or ([] if reading.value is None else [reading.value])
        given = [(value, reading.se) for value in values]
        given += [(each.value or 0.0, each.se) for each in typed_fields(reading.fields, "cracked share", notes)]
        if any(se is None for _, se in given):
            notes.assume(f"Where a crack has no standard error, it is taken as {percent(USUAL_SE)} of the width.")
        return [Size(value=value, se=USUAL_SE if se is None else se) for value, se in given]

    def names_images(self, reading: CrackReading) -> bool:
        return bool(reading.groups)

    def measure(self, reading: CrackReading, folder: Path) -> Iterator[tuple[Measured, dict[str, Any]]]:
        return measure_groups(reading.groups, self, folder)

    def values_in(self, result: CrackMeasurement) -> list[Size]:
        return [Size(value=joint.value, se=joint.se) for joint in result.joints]

    def pooled(self, readings: Sequence[Sequence[Size]], notes: Notes) -> Size:
        return max((joint for joints in readings for joint in joints), key=lambda joint: joint.value)

    def premises(self, history: ServiceHistory) -> Notes:
        law, notes = law_of(history), Notes()
        notes.assume(
            *law.assumptions,
            "The worst joint that was read is taken to be its unit's worst, and a section to show a typical chord of "
            "its crack.",
        )
        for doubt in law.doubts:
            notes.warn(doubt.code, f"When {history.chosen.calibration.name} was fitted: {doubt.message}")
        return notes

    def evidence(self, seen: Observations, history: ServiceHistory, notes: Notes) -> ShareEvidence:
        law, joints = law_of(history), len(seen.latest)
        notes.take(self.premises(history))
        _note_shrinking(seen, notes)
        constants = law.model_dump(include={"initiation_share", "initiation_sd", "section_sd"})
        misses = [law.missed] * (len(seen.readings) - 1) + [law.missed**joints]
        shares = life_share(np.array([joint.value for joint in seen.latest]), law.initiation_share)
        derating = package_derating(shares, law.shape, law.failure_free_share) if _is_crack(seen.readings[-1]) else 1.0
        return ShareEvidence(
            likelihoods=[
                crack_likelihood(np.exp(LN_SHARES), each.value, each.se, missed=missed, **constants)
                for each, missed in zip(seen.readings, misses, strict=True)
            ],
            before=history.span - np.array([each.elapsed for each in seen.readings]),
            hazard=_scatter(history, notes),
            ln_derating=float(np.log(derating)),
        )

    def possible_readings(self, history: ServiceHistory) -> FloatArray:
        constants = law_of(history).model_dump(include={"initiation_share", "initiation_sd", "section_sd", "missed"})
        shares = np.arange(0.0, 1.0, READING_STEP)
        found = np.array([crack_likelihood(np.exp(LN_SHARES), each, USUAL_SE, **constants) for each in shares])
        found[1:] *= READING_STEP / np.sqrt(2 * np.pi)  # these are densities, and that of no crack is a chance
        return np.asarray(found / np.maximum(found.sum(0), 1e-300))

    def condition(self, seen: Observations, limit: float) -> Condition:
        last, worst = seen.readings[-1], max(each.value for each in seen.readings)
        state = f"is cracked across {percent(last.value)} of its width" if last.value >= 0.005 else "has no crack"
        over_limit = (
            f"A crack crosses {percent(worst)} of the width, past the limit of {percent(limit)} (`crack_limit`)."
        )
        failed = last.value >= THROUGH
        return Condition(
            "is cracked through" if failed else state, _is_crack(last), failed, over_limit * (worst > limit)
        )

    def expected(self, used: FloatArray, history: ServiceHistory) -> FloatArray:
        return cracked_share(used, law_of(history).initiation_share)

    def result(self, seen: Observations, history: ServiceHistory) -> IndicatorResult:
        """The point calculation (Darveaux, Eq. 16) needs a crack, and one kind of cycle from new."""
        last, stated = seen.readings[-1], history.stated
        equivalent = life = rul = None
        if last.value > 0 and history.duty.life is not None and not (history.duty.daily or history.earlier.stages):
            used, since = float(life_share(last.value, law_of(history).initiation_share)), history.span - last.elapsed
            if stated is not None and stated.life is not None:
                life = float(stated.life.cycles[0])
                equivalent = used * life + since
            if history.logged_age is not None:
                life = (history.logged_age - since) / used
            if life is not None and history.future and history.future.duty.has_lives_of(history.duty):
                rul = max(life * (1 - used) - since, 0.0)
        return IndicatorResult(
            value=last.value,
            se=last.se,
            unit=self.unit,
            damage=None,
            informative=True,
            equivalent_nominal=equivalent,
            life_nominal=None if rul is None else life,
            rul_nominal=rul,
            baseline=None,
            readings=seen.readings,
            joints=seen.latest,
        )

    def remark(self, result: IndicatorResult, labels: Mapping[str, str]) -> str | None:
        joints = result.joints or []
        if len(joints) < 2:
            return None
        cracked = sorted((joint.value for joint in joints if _is_crack(joint)), reverse=True)
        text = f"Of {len(joints):,} joints, {len(cracked) or 'none':} {'is' if len(cracked) < 2 else 'are'} cracked"
        if len(cracked) > 1:
            text += f", from {percent(cracked[-1])} to {percent(cracked[0])} of the width"
        return (
            f"{text}. The remaining life is the worst joint's. The characteristic life is the package's, which is "
            "shorter where several joints are about equally worn."
        )


INDICATOR = Crack()


def law_of(history: ServiceHistory) -> CrackLaw:
    """The calibration's own law of cracks, or else the published one."""
    return history.chosen.calibration.crack or published_crack_law()


def _is_crack(joint: Size) -> bool:
    return joint.value > CLEAR_SE * joint.se or joint.value >= THROUGH


def _scatter(history: ServiceHistory, notes: Notes) -> Callable[[FloatArray], FloatArray]:
    """The cumulative hazard of the build's joints: by a test of this build if there was one."""
    calibration, law = history.chosen.calibration, law_of(history)
    if history.own_life is not None:
        return history.own_life.hazard
    if calibration.crack is None and calibration.life is not None and history.life_was_tested:
        return partial(joint_hazard, shape=calibration.life.forecast_shape, failure_free_share=0.0)
    least = f", and none fails before {percent(law.failure_free_share)} of the characteristic life"
    notes.assume(
        f"With a crack reading, the build's joints scatter as those of the crack tests, whatever the life law's shape: "
        f"their Weibull shape is {law.shape:.2g}"
        f"{least if law.failure_free_share else ''}."
    )
    return partial(joint_hazard, shape=law.shape, failure_free_share=law.failure_free_share)


def _note_shrinking(seen: Observations, notes: Notes) -> None:
    for earlier, later in pairwise(seen.readings):
        if earlier.value - later.value > max(SHRUNK_BY, earlier.value / 2, CLEAR_SE * np.hypot(earlier.se, later.se)):
            notes.warn(
                "needs_review",
                f"A crack crossed {percent(earlier.value)} of the width at one inspection, but only "
                f"{percent(later.value)} at the next. The later joint may not have been its unit's worst.",
            )
