"""`phm invert`: the published four-point inversion of a case's readings, with its identifiability check."""

import numpy as np
from pydantic import Field
from scipy.special import chdtrc

from models.growth import DAMAGE_POWER
from models.inversion import four_point
from phm.assessing.images import Measurer
from phm.assessing.readings import observations_of
from phm.cases.case import Case
from phm.core.errors import PhmError
from phm.core.indicator_names import SIZES, IndicatorName
from phm.core.notes import Notes
from phm.core.schema import Notice, Output
from phm.core.text import about
from phm.indicators import INDICATORS, LABEL

UNKNOWNS = 4
WIDEST = 2.0  # the interval's ends may be this many times apart, for the age to count as found
MISFIT_P_VALUE = 1e-3


class Inverted(Output):
    """Ages are at the first inspection. `damage = coefficient * age ** exponent`."""

    identifiable: bool
    age: float
    low: float
    high: float | None = Field(description="Null if no age is too old to fit")
    age_at_last: float
    baseline_um: float | None
    coefficient: float | None
    exponent: float
    readings: int
    converged: bool


class Inversions(Output):
    """The inversion of each indicator that has enough readings."""

    asset: str
    unit: str
    confidence: float
    indicators: dict[IndicatorName, Inverted]
    warnings: list[Notice]
    assumptions: list[str]


def invert(case: Case) -> Inversions:
    """The age, the as-built size and the growth law, from a case's readings alone (Mirza, Eq. 4.20 and 4.22)."""
    notes, found = Notes(list(case.file_warnings)), {}
    if case.service.before:
        raise PhmError("invalid_case", "the inversion takes one kind of service from new; `before` needs `phm assess`")
    measurer = Measurer(case.folder, notes)
    for name in SIZES:
        seen = observations_of(case, INDICATORS[name], measurer)
        readings, baseline = seen.readings, seen.baseline
        if len(readings) + (baseline is not None) < UNKNOWNS:
            if readings:
                notes.warn("too_few_readings", f"The {LABEL[name]} has too few readings, and was left out.")
            continue
        elapsed, size, se = np.array([(each.elapsed, each.value, each.se) for each in readings]).T
        built = (baseline.value, baseline.se) if baseline else None
        fit = four_point(elapsed - elapsed[0], size, se, DAMAGE_POWER[name], case.confidence, built)
        spare = len(readings) + (baseline is not None) - UNKNOWNS
        fits = chdtrc(max(spare, 1), fit.chi2) > MISFIT_P_VALUE and fit.baseline is not None
        identifiable = bool(fits and fit.converged and fit.high - elapsed[0] <= WIDEST * (fit.low - elapsed[0]))
        # This indicator may have been read first at a later inspection.
        age, low, high = (max(each - elapsed[0], 0.0) for each in (fit.age, fit.low, fit.high))
        if not identifiable:
            ages = f"any age from {about(low)}" + (f" to {about(high)}" if high < np.inf else " up")
            why = f"{ages} fits as well" if high > WIDEST * low else "they follow no power law from a real size"
            notes.warn(
                "not_identifiable",
                f"The {LABEL[name]} readings do not settle the age: {why}. Use `phm assess`, which adds a calibration.",
            )
        found[name] = Inverted(
            identifiable=identifiable,
            age=age,
            low=low,
            high=high if high < np.inf else None,
            age_at_last=age + max(case.elapsed),
            baseline_um=fit.baseline,
            coefficient=fit.coefficient / fit.baseline ** DAMAGE_POWER[name] if fit.baseline else None,
            exponent=fit.exponent,
            readings=len(readings),
            converged=fit.converged,
        )
    if not found:
        message = (
            "the inversion needs one indicator at four inspections with different `elapsed`, or three and a baseline"
        )
        raise PhmError("too_few_readings", message)
    return Inversions(
        asset=case.asset,
        unit=case.service.unit,
        confidence=case.confidence,
        indicators=found,
        warnings=notes.warnings,
        assumptions=notes.assumptions,
    )
