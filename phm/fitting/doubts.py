"""What gives reason to doubt a fitted law. The lasting doubts go on into every assessment that rests on it."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from models.arrays import FloatArray
from models.fitting.growth import GrowthFit
from models.fitting.life import LifeFit
from models.fitting.scatter import small_sample_factor
from phm.core.indicator_names import BY_FATIGUE, GROWTH_NAMES
from phm.core.notes import Notes
from phm.core.schema import Notice
from phm.core.text import percent
from phm.fitting.campaigns import CONDITION, Series
from phm.fitting.result import Candidate
from phm.tables.table import list_rows

LASTING = ("needs_review", "poor_fit", "outliers")  # the warnings that a calibration keeps
MISFIT_P_VALUE = 0.01  # so that one sound law in a hundred is doubted
OUTLIER_P_VALUE = 0.002  # that any of a clean table's rows is named
MIN_OUTLIER = 0.08  # in ln size; a row nearer the law does no harm, however exact the rest
SLIP = 0.5  # in ln size; this far off is more than scatter
POOR_TIME_ERROR = 0.5  # of the age; an indicator that typically misses by more is weak
MIN_EXPONENT = 0.12  # half the least that is published
FEW_FAILURES = 10  # under it, the shape's 90 % interval spans more than a factor of two
WEAR_OUT_SHAPE = 1.0  # under it the failure rate falls with age
SHAPE_SCORE_VARIANCE = 1.82  # Fisher information of ln shape, for each failure
UNLIKE_SHAPES_SD = 3.5  # standard deviations, which chance seldom gives even among many conditions


def lasting_doubts(notes: Notes) -> list[Notice]:
    """The warnings that a calibration keeps, and repeats in every assessment that rests on it."""
    return [warning for warning in notes.warnings if warning.code in LASTING]


def doubt_growth(series: Series, fit: GrowthFit, found: Candidate, notes: Notes) -> None:
    """Warn of what is doubtful in a fitted growth law: its activation energy, its fit and its outliers."""
    title, knots, sized = series.title, series.campaign.knots, series.indicator not in BY_FATIGUE
    low, high = found.intervals.get("apparent_activation_energy_ev", (1.0, 1.0))
    if len(knots) == 1:
        message = f"with one temperature, no activation energy can be found. The law holds at {knots[0]:.4g} °C only."
        notes.warn("one_temperature", f"{title}: {message}")
    elif sized and high < 0:
        notes.warn("needs_review", f"{title}: growth is slower when hotter. Check the temperatures.")
    elif sized and low <= 0:
        notes.warn("weak_indicator", f"{title}: the tests hardly show how growth follows temperature.")
    if len(knots) == 2:
        notes.assume(f"{title}: two temperatures cannot show whether the Arrhenius law holds between them.")
    if not fit.converged:
        notes.warn("needs_review", f"{title}: the search for the best fit did not converge.")
    if fit.knot_values()[-len(knots) :].max() < np.log(MIN_EXPONENT):
        notes.warn("needs_review", f"{title}: nearly all the growth precedes the first read-out. Check the baseline.")
    if fit.lack_of_fit[1] < MISFIT_P_VALUE:
        notes.warn(
            "poor_fit",
            f"{title}: the law misses the read-outs by more than their scatter explains. Its uncertainty was "
            "widened. Look at the residuals, and do not rely on it outside the tested exposures.",
        )
    if found.time_error.median_leave_one_out > POOR_TIME_ERROR:
        error = percent(found.time_error.median_leave_one_out)
        notes.warn("weak_indicator", f"{title}: one read-out typically gives the age no closer than {error}.")
    if sized and fit.design.lots.shape[1] > 1:
        notes.assume(f"{title}: the as-built sizes differ between conditions, so each has its own baseline.")
    if series.indicator not in GROWTH_NAMES:
        message = (
            f"{series.indicator!r} is none of {', '.join(GROWTH_NAMES)}. Its law was fitted, but no case can use it."
        )
        notes.warn("other_indicator", message)
    _name_outliers(series, fit, notes)


def _name_outliers(series: Series, fit: GrowthFit, notes: Notes) -> None:
    campaign = series.campaign
    z, off = np.abs(fit.residual / fit.weights.whiten.sd), np.abs(fit.rise() - fit.design.predict(fit.theta).rise)
    limit = -ndtri(OUTLIER_P_VALUE / 2 / len(campaign.unit)) * small_sample_factor(fit.freedom) ** 2
    # The median keeps a wild row from hiding behind the scatter that it causes.
    if (far := (z > limit * np.median(z) / ndtri(0.75)) & (off > MIN_OUTLIER)).any():
        rows = list_rows(series.frame.row[far].to_numpy())
        code = "needs_review" if off[far].max() > SLIP else "outliers"
        notes.warn(code, f"{series.title}: far from the law, but kept in the fit: {rows}. Check for a slip.")


def doubt_life(fit: LifeFit, frame: pd.DataFrame, ln_scale: FloatArray, notes: Notes) -> None:
    """Warn of what is doubtful in a fitted life law: few failures, an odd shape or energy, and outliers.

    `ln_scale` is the fitted ln life on each row of the life table.
    """
    failures = frame.specimens * frame.failed
    if failures.sum() < FEW_FAILURES:
        notes.warn("few_failures", f"Life rests on {failures.sum():.0f} failures, so its intervals are wide.")
    if fit.shape < WEAR_OUT_SHAPE:
        message = f"A Weibull shape of {fit.shape:.2g} is that of early failures, not of wear. Check the failure modes."
        notes.warn("needs_review", message)
    if fit.energy_ev is None:
        notes.warn("one_temperature", "Life: with failures at one mean temperature, no activation energy can be found.")
    elif fit.energy_ev[0] < -3 * fit.energy_ev[1]:
        notes.warn("needs_review", "Life is longer in the hotter tests. Check the life table's temperatures.")
    z = np.minimum(fit.shape * (np.log(frame.cycles) - ln_scale), 100.0)
    rare = np.log(OUTLIER_P_VALUE / 2 / frame.specimens.sum())
    if (far := (np.exp(z) > -rare) | (frame.failed & (z < rare))).any():
        rows = list_rows(frame.row[far].to_numpy())
        notes.warn("needs_review", f"Life: far from the rest, but kept in the fit: {rows}. Check for a slip.")
    scores = frame.assign(score=failures * (1 + z) - frame.specimens * z * np.exp(z), failures=failures)
    each = scores.groupby(CONDITION)[["score", "failures"]].sum()
    if (each.score.abs() > UNLIKE_SHAPES_SD * np.sqrt(SHAPE_SCORE_VARIANCE * (each.failures + 1))).any():
        notes.warn(
            "poor_fit", "Life: one Weibull shape does not fit all the conditions. They may fail in different ways."
        )
