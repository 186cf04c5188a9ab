"""What the fits to life tests share: their options, their doubts, and the life that they save."""

from collections.abc import Mapping, Sequence

import numpy as np
from pydantic import Field

from models.fitting.scatter import small_sample_factor
from models.lifedata.bounds import deviance_limit
from models.lifedata.distribution import Distribution
from models.lifedata.likelihood import Fit
from models.lifedata.sample import Sample
from phm.calibration.saved_life import MAX_WIDENING, Cycled, Kind, Name, SavedLife, Shape
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.text import about
from phm.life.answers import Questions, Unit, save

FEW_FAILURES = 10  # under it, the shape's 90 % interval spans more than a factor of two
POOR_FIT_P_VALUE = 0.01  # so that one sound test in a hundred is doubted
CLEARLY_BETTER_AICC = 6.0  # odds of twenty to one
FAR = 2.0  # the factor beyond the test's last age from which an answer rests on the distribution's form alone
EARLY_FRACTION = 0.01  # the life whose interval, with that of the characteristic life, a saved life keeps
STEEP_SHAPE = 30.0  # lives within a few per cent of each other, which no fatigue test gives


class Fitting(Questions):
    """The options that all fits to life tests share."""

    unit: Unit = "cycles"
    alloy: Name | None = Field(None, description="Kept in the saved life, and checked where that is used")
    shape: Shape | None = Field(None, description="Fixes the Weibull shape, or for a lognormal its sigma")
    small_sample: bool = Field(True, description="False gives the textbook chi-squared bounds, which cover less")

    def sigma(self, kind: Kind) -> float | None:
        """The scatter of ln life, if it is fixed: 1 / shape for a Weibull. None if it is to be estimated."""
        if kind == "exponential":
            if self.shape not in (None, 1):
                raise PhmError("invalid_option", "an exponential's shape is 1; to fix another, fit a Weibull")
            return 1.0
        return self.shape if kind == "lognormal" or self.shape is None else 1 / self.shape

    def limit(self, confidence: float, sample: Sample, fit: Fit, extra: int = 0) -> float:
        """The deviance at which the confidence bounds lie.

        Small samples need wider bounds only if their scatter was estimated.
        """
        size = fit.likelihood.size
        return deviance_limit(confidence, sample if self.small_sample and fit.parameters > size else None, size + extra)

    def hours(self, cycle: Cycled) -> float | None:
        """The hours in one unit of age, or None if the cycle's length is not known."""
        return 1.0 if self.unit == "hours" else cycle.cycle_hours

    def saved(
        self,
        kind: Kind,
        curve: Distribution,
        cycle: Cycled,
        notes: Notes,
        source: str,
        doubt: Mapping[str, float | None],
    ) -> SavedLife | None:
        """The life as a case can use it. None if it is in hours, or too wild to be saved; the fit stands even so."""
        if self.unit != "cycles":
            return None
        try:
            return save(
                kind, curve, cycle, notes, name=self.name or "life test", source=source, alloy=self.alloy, **doubt
            )
        except PhmError:
            notes.warn("not_saved", "The life is too extreme, or too uncertain, to be saved for a case.")
            return None


def life_uncertainty(best: Distribution, edge: Distribution, limit: float) -> dict[str, float]:
    """A saved life's doubt, as the normal errors that span the likelihood-ratio intervals of two of its lives."""
    late, early = np.log(edge.characteristic_life()), np.log(edge.quantile(EARLY_FRACTION) + 1e-300)
    ln_gap = np.log(np.maximum(late - early, 1e-9))
    scale_sd, early_sd, shape_sd = (float(np.ptp(each) / (2 * np.sqrt(limit))) for each in (late, early, ln_gap))
    gap_sd = shape_sd * float(np.log(best.characteristic_life() / best.quantile(EARLY_FRACTION)))
    if min(shape_sd, scale_sd, gap_sd) < 1e-9:
        return {"scale_sd": scale_sd}
    correlation = (scale_sd**2 + gap_sd**2 - early_sd**2) / (2 * scale_sd * gap_sd)
    return {"scale_sd": scale_sd, "shape_sd": shape_sd, "correlation": float(np.clip(correlation, -1.0, 1.0))}


def small_test_widening(failures: float, coefficients: int) -> float:
    """The factor by which a saved life's doubt is widened for a small test.

    The likelihood's scatter is too low by about the root, and is itself uncertain.
    """
    freedom = max(failures - coefficients, 1.0)
    return float(np.clip(small_sample_factor(freedom) * np.sqrt(failures / freedom), 1.0, MAX_WIDENING))


def note_failures(sample: Sample, sigma: float | None, notes: Notes) -> None:
    """Warn if the failures are few, or hardly differ. `sigma` is the scatter, if it was estimated."""
    if sample.failures < FEW_FAILURES:
        count = f"{sample.failures:.0f} failure{'s' * (sample.failures != 1)}"
        advice = " A shape known from like tests (--shape) would steady it." * (sigma is not None)
        notes.warn("few_failures", f"The fit rests on {count}, so read its bounds rather than its estimates.{advice}")
    if sigma is not None and sigma < 1 / STEEP_SHAPE:
        notes.warn("needs_review", "The lives hardly differ. Check that they are not all one inspection's.")


def note_sample(
    sample: Sample, best: Distribution, estimated: bool, fractions: Sequence[float], ages: Sequence[float], notes: Notes
) -> None:
    """Warn if the failures are few, or if the answers lie far beyond the test's last age."""
    note_failures(sample, float(best.sigma) if estimated else None, notes)
    oldest = max(*ages, *best.quantile(np.array(fractions)), float(best.characteristic_life()), 0.0)
    if oldest > FAR * sample.oldest:
        message = f"The test ended at {about(sample.oldest)}. Answers far beyond that rest on the distribution's form."
        notes.warn("extrapolated", message)


def note_fit(
    kind: Kind,
    likeliest: Distribution,
    best: Distribution,
    edge: Distribution,
    p_value: float | None,
    aicc: Mapping[Kind, float | None],
    notes: Notes,
) -> None:
    """Warn if the points bend on probability paper, another distribution fits better, or a parameter is doubtful."""
    if p_value is not None and p_value < POOR_FIT_P_VALUE:
        notes.warn(
            "poor_fit",
            f"The points bend on {kind} paper (p = {p_value:.1g}), so estimates and bounds can both mislead. "
            "Look at the probability plot for a second failure mode or a failure-free period.",
        )
    scored = {name: value for name, value in aicc.items() if value is not None}
    if kind in scored and (gap := scored[kind] - min(scored.values())) > CLEARLY_BETTER_AICC:
        notes.warn("better_distribution", f"{min(scored, key=scored.__getitem__)} fits better, by {gap:.1f} in AICc.")
    if kind.startswith("weibull") and not likeliest.failure_free and np.min(edge.sigma) > 1:
        notes.warn("needs_review", "A shape under 1 is that of early failures, not of wear. Check the failure modes.")
    if not all(
        np.min(ends) <= value * (1 + 1e-9) and value * (1 - 1e-9) <= np.max(ends)
        for value, ends in _b10_and_median(best, edge)
    ):
        notes.warn("methods_disagree", "The regression lies outside the likelihood's bounds. Prefer --method mle.")
    if kind == "weibull3" and np.min(edge.failure_free) == 0:
        notes.warn("no_failure_free_life", "The data do not show a failure-free life: zero is within its bounds.")


def _b10_and_median(best: Distribution, edge: Distribution) -> list[tuple[float, np.ndarray]]:
    return [(float(best.quantile(fraction)), edge.quantile(fraction)) for fraction in (0.1, 0.5)]
