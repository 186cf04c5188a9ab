"""Comparing two designs, and sizing a demonstration test."""

from collections.abc import Callable
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import betaincc

from models.arrays import Floats
from models.lifedata.distribution import Distribution
from models.lifedata.goodness import bend_p_value
from models.lifedata.likelihood import Fit, maximum_likelihood
from models.lifedata.planning import demonstrated_hazard, demonstration_units, welch_ratio
from models.lifedata.sample import NoEstimateError
from phm.calibration.saved_life import Age, Name, Shape, family_of
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.schema import Input, Number, Output
from phm.life.answers import Confidence, Percent, Result, Unit, noted
from phm.life.from_tests.inference import FEW_FAILURES, POOR_FIT_P_VALUE
from phm.life.from_tests.life_data import LifeData

LONG_TEST = 3.0  # lives; beyond it a tenth's error in a shape of 3 changes the result by over a third
# Times the life that just meets the target, for which the chance of passing is given.
TRUE_LIFE_FACTORS = (1.0, 1.5, 2.0, 3.0)


class Tested(Input):
    """One design's name and its life test."""

    name: Name
    data: LifeData


class CompareRequest(Input):
    """Two designs that had the same life test."""

    first: Tested
    second: Tested
    distribution: Literal["weibull", "lognormal"] = "weibull"
    confidence: Confidence = 0.9
    b_life: Percent = Field(10.0, description="The B-life to compare, beside the mean and characteristic lives")
    unit: Unit = "cycles"


class Comparison(Output):
    """One measure of life for both designs, and their ratio with its bounds."""

    first: float
    second: float
    ratio: float = Field(description="Second over first")
    low: float
    high: float
    confidence_second_greater: float
    greater: Literal["first", "second"] | None = Field(description="Null if the ratio's interval holds 1")


class CompareResult(Result):
    """Which of two designs lasts longer, by mean life, characteristic life and B-life."""

    names: tuple[str, str]
    failed: tuple[int, int]
    unit: Unit
    confidence: float
    b_percent: float
    mean_life: Comparison
    characteristic_life: Comparison
    b_life: Comparison
    shape: Comparison = Field(description="For a lognormal, 1 / sigma")


def compare(request: CompareRequest, notes: Notes) -> CompareResult:
    """The ratios of two designs' lives, with bounds and the confidence that the second lasts longer."""

    def fitted(tested: Tested) -> tuple[Fit, float]:
        sample = tested.data.sample()
        try:
            fit = maximum_likelihood(sample, family_of(request.distribution))
        except NoEstimateError as error:
            raise PhmError("cannot_fit", f"{tested.name}: {error}. `phm life fit --shape` can bound its life") from None
        if sample.failures < FEW_FAILURES:
            notes.warn("few_failures", f"{tested.name} has {sample.failures:.0f} failures, so the confidence is rough.")
        if (p_value := bend_p_value(sample, fit)) is not None and p_value < POOR_FIT_P_VALUE:
            notes.warn("poor_fit", f"{tested.name} does not follow a {request.distribution} (p = {p_value:.1g}).")
        return fit, sample.failures

    first, second = fitted(request.first), fitted(request.second)
    fits, failures = (first[0], second[0]), (first[1], second[1])

    def compared(quantity: Callable[[Distribution], Floats]) -> Comparison:
        ratio = welch_ratio(fits, failures, quantity, request.confidence)
        return Comparison(
            first=float(quantity(fits[0].distribution())),
            second=float(quantity(fits[1].distribution())),
            ratio=ratio.value,
            low=ratio.low,
            high=ratio.high,
            confidence_second_greater=ratio.confidence_greater,
            greater="second" if ratio.low > 1 else "first" if ratio.high < 1 else None,
        )

    mean, early = compared(Distribution.mean), compared(lambda each: each.quantile(request.b_life / 100))
    if (mean.ratio - 1) * (early.ratio - 1) < 0 and (mean.greater or early.greater):
        notes.warn(
            "curves_cross", f"One design has the longer mean life, and the other the longer B{request.b_life:g}."
        )
    notes.assume("Both designs had the same test and the same failure criterion.")
    return CompareResult(
        names=(request.first.name, request.second.name),
        failed=(round(failures[0]), round(failures[1])),
        unit=request.unit,
        confidence=request.confidence,
        b_percent=request.b_life,
        mean_life=mean,
        characteristic_life=compared(Distribution.characteristic_life),
        b_life=early,
        shape=compared(lambda each: 1 / each.sigma),
        **noted(notes),
    )


class DemonstrateRequest(Input):
    """A reliability demonstration test to plan.

    Of `reliability`, `units` and `test_cycles`, the one left out is found. By default the test lasts one life.
    """

    cycles: Age = Field(description="The life to be shown, in use")
    reliability: Number | None = Field(None, ge=0.01, le=1 - 1e-9, description="At that life")
    confidence: Confidence = Field(0.9, description="One-sided")
    units: int | None = Field(None, ge=1, le=10**9)
    test_cycles: Age | None = None
    failures: int = Field(0, ge=0, le=10_000, description="The most that still pass")
    shape: Shape | None = Field(None, description="Weibull; needed unless the test lasts exactly one life")
    acceleration: Number = Field(1.0, ge=1e-3, le=1e6, description="Use cycles that one test cycle stands for")

    @model_validator(mode="after")
    def _one_unknown(self) -> Self:
        given = [value is not None for value in (self.reliability, self.units, self.test_cycles)]
        if all(given) or not (given[0] or given[1]):
            raise ValueError("give reliability or units; of those two and test_cycles, leave out the one to be found")
        if self.units is not None and self.units <= self.failures:
            raise ValueError("there must be more units than failures allowed")
        return self


class Chance(Output):
    """The probability that a design of some true life passes the test."""

    life_factor: float = Field(description="The design's true life over the one that just meets the target")
    passes: float


class DemonstrateResult(Result):
    """A demonstration test: how many units for how long, and the reliability that passing shows."""

    cycles: float
    reliability: float
    confidence: float
    units: int
    test_cycles: float
    failures: int
    chances: list[Chance] = Field(description="Of passing; empty without a shape")


def demonstrate(request: DemonstrateRequest, notes: Notes) -> DemonstrateResult:
    """The units, the test length or the reliability shown, whichever the request leaves out."""
    units, shape, one_life = request.units, request.shape, request.cycles / request.acceleration
    finds_length = units is not None and request.reliability is not None
    lives = (request.test_cycles or one_life) / one_life
    if shape is None and (finds_length or abs(lives - 1) > 1e-9):
        raise PhmError("invalid_option", "trading units against test length needs the Weibull shape (--shape)")
    power = shape or 1.0
    target = None if request.reliability is None else -np.log(request.reliability)
    if units is None:
        assert target is not None
        units = demonstration_units(target * lives**power, request.failures, request.confidence)
        if units is None:
            raise PhmError("out_of_range", "no number of units can show that in so short a test; lengthen it")
    shown = float(demonstrated_hazard(units, request.failures, request.confidence))
    if target is None:
        target = shown / lives**power
    elif finds_length:
        lives = (shown / target) ** (1 / power)
    if shape is not None:
        notes.assume(f"Life is Weibull with a shape of {shape:g}, in test and in use.")
    if not 1 / LONG_TEST <= lives <= LONG_TEST:
        safer = "lower" if lives > 1 else "higher"
        notes.warn(
            "extrapolated", f"The test is {lives:.3g} lives long, so it leans on the shape. A {safer} one is safer."
        )
    failed = -np.expm1(-target * (lives / np.array(TRUE_LIFE_FACTORS)) ** power)
    passes = betaincc(request.failures + 1, units - request.failures, failed)
    chances = [Chance(life_factor=factor, passes=each) for factor, each in zip(TRUE_LIFE_FACTORS, passes, strict=True)]
    return DemonstrateResult(
        cycles=request.cycles,
        reliability=request.reliability or np.exp(-target),
        confidence=request.confidence,
        units=units,
        test_cycles=lives * one_life,
        failures=request.failures,
        chances=chances if shape else [],
        **noted(notes),
    )
