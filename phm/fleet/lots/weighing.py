"""A lot's life from all its evidence, and the doubts that arise where the parts of that disagree."""

import datetime
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, softmax

from models.arrays import FloatArray
from models.lots.posterior import NO_RECORD, Ages, LifePrior, LotPosterior, ServiceRecord, lot_posterior
from models.lots.samples import Section
from models.lots.scatter import LotLife
from phm.assessing.gauging import NOTABLE_FACTOR, SUSPECT_FACTOR
from phm.core.notes import Notes
from phm.core.text import about
from phm.fleet.lots.lot import Lot
from phm.fleet.lots.population import Clock, Population, State
from phm.fleet.lots.prior import Expected
from phm.fleet.lots.samples import Read

HALF_MEASURED_FAILURES = 2  # with so many, the failures count half as a measurement of the life
MEASURED_FROM = 0.5
CONFLICT_ODDS = 100.0  # for the samples and the failures telling of different lives, from which that is reported
_EVEN_STEPS = (0.7548776662466927, 0.5698402909980532)  # they fill the unit square evenly


@dataclass(frozen=True)
class Weighed:
    """`weight` is the probability of each candidate for the conditions. Ages include any head start.

    With `measured`, the life rests on the lot's own cracks or failures, and hardly on its calibration.
    """

    life: LotLife
    weight: FloatArray
    record: ServiceRecord
    measured: bool


def weigh(
    lot: Lot,
    expected: Expected,
    samples: list[Read],
    units: Population,
    clock: Clock,
    today: datetime.date,
    notes: Notes,
) -> Weighed:
    """The posterior. A survivor counts up to the last day on which anything was heard of the lot."""
    listed = lot.all_failures_listed and units.size > 0
    heard = min(int(units.day.max(initial=0)), today.toordinal())
    record = _record(units, units.ages_on(heard, clock), samples, expected.head_start, notes) if listed else NO_RECORD
    sections = _sections(samples, listed, expected.head_start, notes)
    failures = float(record.failed.count.sum())
    measured = max([failures / (failures + HALF_MEASURED_FAILURES), *(each.sharpness for each in samples)])
    prior = expected.yielding(measured)
    found = lot_posterior(prior, record, sections)
    if listed and sections:
        found, record = _reconciled(found, prior, record, sections, notes)
    if record is not NO_RECORD:
        notes.assume(
            "Every failure so far is on record, and each was from the fatigue of a joint. A unit that was removed "
            "for another cause counts as a survivor until then."
        )
        _note_odd_failures(found, prior, record, notes)
    chances = softmax(prior.ln_by_condition(np.log(found.life)), axis=1)
    first, second = ((np.arange(0.5, len(chances)) * step) % 1.0 for step in _EVEN_STEPS)
    candidate = (np.cumsum(chances, axis=1)[:, :-1] < first[:, None]).sum(1)
    stretch = expected.stretch[candidate] * np.exp(expected.stretch_sd * ndtri(second))
    life = LotLife(prior.scatter, found.life, found.shape, stretch)
    _note_factor(float(np.median(life.life * stretch)) / expected.cycles, measured >= MEASURED_FROM, notes)
    return Weighed(life, chances.mean(0), record, measured >= MEASURED_FROM)


def _record(units: Population, age: FloatArray, samples: list[Read], head_start: float, notes: Notes) -> ServiceRecord:
    """A sample that failed is one of the listed failures, unless there are fewer of those."""
    failed = units.state == State.FAILED
    dead = sorted(each.age for each in samples if each.drawn == "failed" and each.worn_out)
    if unlisted := dead[int(units.count[failed].sum()) :]:
        notes.assume(f"{len(unlisted):,} failed samples are not among the units' failures, and were added to them.")
    ages, counts = np.append(age[failed], unlisted), np.append(units.count[failed], np.ones(len(unlisted)))
    survived = Ages.classed(age[~failed] + head_start * (age[~failed] > 0), units.count[~failed].astype(float))
    return ServiceRecord(Ages.classed(ages + head_start * (ages > 0), counts), survived)


def _sections(samples: list[Read], listed: bool, head_start: float, notes: Notes) -> list[Section]:
    """Of several readings of one unit, the last counts. A failure that is on record is not counted again."""
    latest = {
        each.sample.asset or each.label: each for each in sorted(samples, key=lambda each: each.age) if each.section
    }
    found = []
    for each in latest.values():
        assert each.section is not None
        assert each.condition is not None
        if each.drawn == "failed" and not each.worn_out:
            message = f"{each.label} is from a failed unit, but its joint {each.condition.state}. If the unit failed of"
            notes.warn("other_cause", f"{message} something else, record it as removed, and the sample as a suspect.")
        if not (each.drawn == "failed" and listed and each.worn_out):
            found.append(replace(each.section, age=each.age + head_start))
    if any(each.suspect for each in found):
        notes.assume(
            "A sample that was not drawn at random is the worst of anything from 1 to 100 units, so it shortens the "
            "lot's life less than a random one would."
        )
    return found


def _reconciled(
    both: LotPosterior, prior: LifePrior, record: ServiceRecord, sections: list[Section], notes: Notes
) -> tuple[LotPosterior, ServiceRecord]:
    """Where the samples and the record of service cannot both be right, the one with the shorter life counts."""
    by_samples, by_record = lot_posterior(prior, NO_RECORD, sections), lot_posterior(prior, record, [])
    neither = lot_posterior(prior, NO_RECORD, []).ln_evidence
    if by_samples.ln_evidence + by_record.ln_evidence - neither - both.ln_evidence < np.log(CONFLICT_ODDS):
        return both, record
    age, count = (np.append(getattr(record.failed, name), getattr(record.survived, name)) for name in ("age", "count"))
    due = np.median(count @ prior.scatter.hazard(age[:, None] / by_samples.life, by_samples.shape).clip(0, 1))
    seen = record.failed.count.sum()
    start = f"By the samples, about {about(round(due))} units should have failed by now, but {seen:,.0f} are on record."
    if due > seen:
        advice = "Record the missing failures, or say that the samples were not `drawn` at random."
        notes.warn("needs_review", f"{start} The life given is the samples', which is the shorter. {advice}")
        return by_samples, NO_RECORD
    advice = "Check that the failures were of solder joints, and that each sample was its unit's worst joint."
    notes.warn("needs_review", f"{start} The life given is that of the failures, which is the shorter. {advice}")
    return by_record, record


def _note_odd_failures(found: LotPosterior, prior: LifePrior, record: ServiceRecord, notes: Notes) -> None:
    by_wear = prior.scatter.density(record.failed.age[:, None] / found.life, found.shape)
    if odd := record.failed.count[np.median(by_wear, axis=1) < record.odd_density].sum():
        message = f"Of the failures, {odd:,.0f} came at ages that this wear cannot explain, and had little weight"
        notes.warn("odd_failures", f"{message}. Look for another cause, such as a fault in manufacture.")


def _note_factor(factor: float, measured: bool, notes: Notes) -> None:
    if factor < 1 / NOTABLE_FACTOR:
        notes.warn(
            "needs_review" if factor < 1 / SUSPECT_FACTOR else "life_revised",
            f"The lot's life is {about(1 / factor)} times shorter than the calibration's. Look for a cause, such as "
            "harsher cycles than were stated, bending or vibration.",
        )
    elif factor > NOTABLE_FACTOR:
        check = "each sample was its unit's worst joint" if measured else "every failure is on record"
        message = f"The lot's life is {about(factor)} times longer than the calibration's. Make sure that {check}."
        notes.warn("life_revised", message)
