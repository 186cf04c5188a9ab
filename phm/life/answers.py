"""What every job that yields a life is asked and answers, and how its life is put in the saved form."""

from collections.abc import Callable, Iterable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from models.arrays import Floats
from models.lifedata.distribution import CHARACTERISTIC, Distribution
from phm.calibration.constants import published
from phm.calibration.saved_life import (
    FORMAT_VERSION,
    MAX_LIFE,
    MAX_NOTES,
    MAX_SENTENCE,
    Age,
    Cycled,
    Kind,
    Name,
    SavedLife,
)
from phm.core.notes import Notes
from phm.core.schema import Input, Notice, Number, Output, validate

MAX_QUESTIONS = 50  # B-lives, or ages, in one request; this bounds the work and the size of the answer
UNBOUNDED = 1e15  # a larger value or bound is reported as null, since the data set no limit
EDGE_POINTS = 181  # around the edge of a saved life's uncertainty: one every two degrees
FIT_HOURS = 1e9  # a FIT is one failure in this many device-hours
FACTOR_CONFIDENCE = 0.9  # what a source's "within a factor of" is taken to mean

Confidence = Annotated[Number, Field(ge=0.5, le=0.999)]
Percent = Annotated[Number, Field(ge=1e-6, le=99.9999)]
Unit = Literal["cycles", "hours"]


class Questions(Input):
    """What to work out from a life distribution."""

    name: Name | None = Field(None, description="Of the saved life")
    confidence: Confidence = Field(0.9, description="Of the central intervals")
    b_lives: list[Percent] = Field([1.0, 10.0, 50.0], max_length=MAX_QUESTIONS, description="Per cent failed")
    ages: list[Age] = Field([], max_length=MAX_QUESTIONS, description="At which to give reliability and failure rate")
    fleet: int | None = Field(None, ge=1, le=10**12, description="New units, for the failures expected by each age")


class Estimate(Output):
    """A best estimate with its confidence bounds.

    A null bound is one that the data do not set. The value is null if there is nothing but a bound.
    """

    value: float | None
    low: float | None
    high: float | None


class Quantile(Estimate):
    """The age by which `percent` of the units have failed, with its confidence bounds."""

    percent: float


class BLife(Quantile):
    """A B-life, such as B10: the age by which `percent` have failed, with fitted and distribution-free bounds."""

    rank_low: float | None = Field(None, description="From the ranks alone, where the failures reach")
    rank_high: float | None = None


class AtAge(Output):
    """The reliability, fraction failed and failure rate at one age, each with its confidence bounds."""

    age: float
    reliability: Estimate
    failed: Estimate
    failure_rate: Estimate = Field(description="Per cycle, or per hour for lives in hours")
    fit: Estimate = Field(description="Failures in a billion hours")
    fleet_failures: Estimate | None


class Result(Output):
    """What every life job reports beside its figures: its warnings and assumptions."""

    warnings: list[Notice]
    assumptions: list[str]


class LifeResult(Result):
    """A life distribution, with its characteristic life, mean life, B-lives and reliability at given ages.

    The fields of a life are null or empty where a job was given too little to yield one.
    """

    life: SavedLife | None = Field(None, description="What a case can name; null for lives in hours")
    unit: Unit = "cycles"
    confidence: float = 0.9
    characteristic_life: Estimate | None = None
    mean_life: Estimate | None = None
    b_lives: list[BLife] = Field([])
    ages: list[AtAge] = Field([])


def noted(notes: Notes) -> dict[str, Any]:
    """The `warnings` and `assumptions` fields of a `Result`, from the notes."""
    return {"warnings": notes.warnings, "assumptions": notes.assumptions}


def darveaux_sd(prediction: Literal["relative", "absolute", "mismatch"]) -> float:
    """The standard deviation of ln life, from the factor within which Darveaux finds such predictions."""
    return factor_sd(published("energy")["darveaux"][f"{prediction}_factor"])


def factor_sd(factor: float) -> float:
    """The standard deviation of ln life, if a life is good to this factor nine times in ten."""
    return float(np.log(factor) / ndtri((1 + FACTOR_CONFIDENCE) / 2))


def estimate(quantity: Callable[[Distribution], Floats], best: Distribution | None, edge: Distribution) -> Estimate:
    """A quantity of the `best` distribution, bounded by its extremes over the confidence region's `edge`."""
    values = np.ravel(quantity(edge))
    value = None if best is None else float(quantity(best))
    values = values if value is None else np.append(values, value)
    found = {"value": value, "low": float(values.min()), "high": float(values.max())}
    return Estimate(**{name: None if each is None or each > UNBOUNDED else each for name, each in found.items()})


def quantile(percent: float, best: Distribution | None, edge: Distribution) -> Quantile:
    """The age by which `percent` have failed, bounded by its extremes over the confidence region's `edge`."""
    return Quantile(percent=percent, **dict(estimate(lambda each: each.quantile(percent / 100), best, edge)))


def answers(
    asked: Questions, best: Distribution | None, edge: Distribution, hours: float | None, notes: Notes
) -> dict[str, Any]:
    """The fields of a `LifeResult` that answer the questions. `hours` is the length of one unit of age, or cycle."""
    if asked.ages and hours is None:
        notes.assume("A cycle lasts one hour, for the failure rate in FIT; `cycle_hours` says otherwise.")
    if asked.fleet and not asked.ages:
        notes.warn("unused_input", "The fleet's failures need an age at which to count them (--at).")

    def at(age: float) -> AtAge:
        fleet = asked.fleet
        return AtAge(
            age=age,
            reliability=estimate(lambda each: np.exp(-each.cumulative_hazard(age)), best, edge),
            failed=estimate(lambda each: each.failed(age), best, edge),
            failure_rate=estimate(lambda each: each.failure_rate(age), best, edge),
            fit=estimate(lambda each: each.failure_rate(age) * FIT_HOURS / (hours or 1.0), best, edge),
            fleet_failures=estimate(lambda each: fleet * each.failed(age), best, edge) if fleet else None,
        )

    return {
        "confidence": asked.confidence,
        "characteristic_life": estimate(Distribution.characteristic_life, best, edge),
        "mean_life": estimate(Distribution.mean, best, edge),
        "b_lives": [BLife(**dict(quantile(percent, best, edge))) for percent in asked.b_lives],
        "ages": [at(age) for age in asked.ages],
    }


def save(kind: Kind, curve: Distribution, cycle: Cycled, notes: Notes, **fields: str | float | None) -> SavedLife:
    """A distribution as a `SavedLife`, with the notes so far. `fields` give its name, source and uncertainty."""
    spread = {"sigma": float(curve.sigma)} if kind == "lognormal" else {"shape": 1 / float(curve.sigma)}
    data: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "distribution": kind,
        "characteristic_life": float(f"{curve.characteristic_life():.12g}"),
        "failure_free": float(curve.failure_free),
        "assumptions": [text[:MAX_SENTENCE] for text in notes.assumptions[-MAX_NOTES:]],
        "warnings": notes.warnings[-MAX_NOTES:],
        "source": str(fields.pop("source"))[-MAX_SENTENCE:],
    }
    data |= spread | fields | {name: getattr(cycle, name) for name in Cycled.model_fields}
    return validate(SavedLife, data, "out_of_range", "the life is beyond what can be meant; check the inputs' units")


def believable(life: SavedLife, confidence: float) -> Distribution:
    """The distributions on the edge of a saved life's confidence region, in characteristic life and shape."""
    curve, angle = life.curve, np.linspace(0, 2 * np.pi, EDGE_POINTS)
    reach = ndtri((1 + confidence) / 2) * life.widening
    shift = np.clip(reach * life.scale_sd * np.cos(angle), -np.log(MAX_LIFE), np.log(MAX_LIFE))
    power = np.exp(np.clip(reach * life.shape_sd * np.cos(angle - np.arccos(life.correlation)), -10.0, 10.0))
    centre, sigma = life.characteristic_life * np.exp(shift), curve.sigma * power
    free = centre * np.minimum((life.failure_free / life.characteristic_life) ** power, 1 - 1e-9)
    return Distribution(
        curve.family, np.log(centre - free) - sigma * curve.family.quantile(CHARACTERISTIC), sigma, free
    )


def answers_of(life: SavedLife, asked: Questions, notes: Notes) -> dict[str, Any]:
    """The fields of a `LifeResult` for a saved life, with bounds from the uncertainty that was saved with it."""
    found = answers(asked, life.curve, believable(life, asked.confidence), life.cycle_hours, notes)
    return found | {"life": life} | noted(notes)


def inherit(life: SavedLife, notes: Notes) -> None:
    """Copy a saved life's assumptions and warnings into the notes of a result that rests on it."""
    notes.assume(*life.assumptions)
    repeat(life.warnings, notes)


def repeat(warnings: Iterable[Notice], notes: Notes, lead: str = "") -> None:
    """Add earlier warnings to the notes, with `lead` in front of each message."""
    for warning in warnings:
        notes.warn(warning.code, lead + warning.message)


def stretched(life: SavedLife, factor: float) -> Distribution:
    """A saved life's distribution with every age multiplied by `factor`. The shape is unchanged."""
    curve = life.curve
    return Distribution(curve.family, curve.mu + float(np.log(factor)), curve.sigma, curve.failure_free * factor)


class ShowRequest(Questions):
    """A saved life, and what to work out from it."""

    life: SavedLife


def show(request: ShowRequest, notes: Notes) -> LifeResult:
    """The B-lives, mean life and reliability of a saved life, with no new fit."""
    inherit(request.life, notes)
    life = request.life.model_copy(update={"name": request.name or request.life.name})
    return LifeResult(**answers_of(life, request, notes))
