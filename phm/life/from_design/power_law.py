"""Stoyanov's power law of life against energy, fitted to the user's own tests."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from models.fitting.scatter import small_sample_factor
from models.lifedata.distribution import Distribution
from models.lifedata.families import LOGNORMAL
from models.lifedata.likelihood import maximum_likelihood
from models.lifedata.sample import NoEstimateError, NoShapeError, Sample
from phm.calibration.constants import published
from phm.calibration.saved_life import Age, Cycled, Shape
from phm.core.notes import Notes
from phm.core.text import span
from phm.life.answers import LifeResult, Questions, answers_of, darveaux_sd, noted, save
from phm.life.from_design.design import Energy
from phm.life.from_tests.life_data import require_lengths

MAX_DESIGNS = 1000  # rows in one request: far more than any test programme has
MIN_ENERGY_RATIO = 1.01  # energies closer than this cannot settle an exponent


class PowerLawRequest(Questions, Cycled):
    """One row for each tested design: its computed energy, and its characteristic life."""

    energy_mpa: list[Energy] = Field(min_length=2, max_length=MAX_DESIGNS)
    cycles: list[Age] = Field(min_length=2, max_length=MAX_DESIGNS)
    status: Annotated[list[Literal["failed", "survived"]], Field(max_length=MAX_DESIGNS)] | None = Field(
        None, description="survived: the design outlasted its test, so its life is at least `cycles`"
    )
    at_energy_mpa: Energy | None = Field(None, description="Of a new design, computed in the same way")
    shape: Shape | None = Field(None, description="The Weibull shape of its packages; by default 4")

    @model_validator(mode="after")
    def _paired(self) -> Self:
        require_lengths(self, "energy_mpa", "cycles", "status")
        return self


class PowerLawResult(LifeResult):
    """The fitted law of life against energy, and a new design's life if its energy was given."""

    coefficient: float = Field(description="A of `life = A energy^B`, with the energy in MPa")
    exponent: float
    exponent_se: float | None
    scatter: float | None = Field(description="The standard deviation of ln life about the line")
    fitted: list[float] = Field(description="The law's life for each row")


def power_law(request: PowerLawRequest, notes: Notes) -> PowerLawResult:
    """The fit of `life = A energy^B` to tested designs, by maximum likelihood with survivors included."""
    energies, cycles = np.array(request.energy_mpa), np.array(request.cycles)
    failed = np.array(request.status or ["failed"] * len(cycles)) == "failed"
    if not failed.any() or energies[failed].max() < MIN_ENERGY_RATIO * energies[failed].min():
        raise NoEstimateError("a power law needs designs that failed at two different energies or more")
    centre, freedom = np.log(energies[failed]).mean(), int(failed.sum()) - 2
    columns = np.column_stack([np.ones(len(cycles)), np.log(energies) - centre])
    sample, least = Sample.right_censored(cycles, failed), darveaux_sd("relative")
    try:
        fit = maximum_likelihood(sample, LOGNORMAL, columns)
        scatter = fit.sigma * np.sqrt(failed.sum() / max(freedom, 1))
    except NoShapeError:  # the line passes through every life
        fit, scatter = maximum_likelihood(sample, LOGNORMAL, columns, least), 0.0
    relative, (ln_life, exponent) = fit.covariance[:2, :2] / fit.sigma**2, fit.coefficients
    if exponent >= 0:
        notes.warn("needs_review", "The fit has life growing with the energy. Check the table.")
    if freedom < 1:
        notes.warn("few_failures", "Two lives cannot show the scatter about the line, so a factor of 2 is assumed.")
    fields: dict[str, Any] = {"confidence": request.confidence} | noted(notes)
    if (at := request.at_energy_mpa) is not None:
        if not energies[failed].min() <= at <= energies[failed].max():
            notes.warn("extrapolated", f"The lives span {span(*energies[failed])} MPa, and this is {at:.3g}.")
        row, shape = np.array([1.0, np.log(at) - centre]), request.shape or published("levin")["shape"]
        sd = max(scatter * small_sample_factor(freedom), least) if freedom > 0 else darveaux_sd("absolute")
        notes.assume("The new design's energy was computed as the others' were, for the same alloy and cycle.")
        notes.assume(f"The Weibull shape is {shape:g}. The scatter between designs is at least Darveaux's 25 %.")
        labels = {"name": request.name or "design", "source": f"{at:.3g} MPa, by a power law of {len(cycles)} designs"}
        curve = Distribution.weibull(float(np.exp(row @ fit.coefficients)), shape)
        life = save("weibull", curve, request, notes, scale_sd=float(sd * np.sqrt(1 + row @ relative @ row)), **labels)
        fields = answers_of(life, request, notes)
    return PowerLawResult(
        coefficient=np.exp(ln_life - exponent * centre),
        exponent=exponent,
        exponent_se=scatter * np.sqrt(relative[1, 1]) if freedom > 0 else None,
        scatter=scatter if freedom > 0 else None,
        fitted=np.exp(columns @ fit.coefficients).tolist(),
        **fields,
    )
