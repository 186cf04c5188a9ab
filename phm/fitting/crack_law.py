"""The law of cracks from a test's read-outs, and the life that they point to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from models.arrays import FloatArray
from models.cracks import THROUGH
from models.fitting.cracks import CrackFit, CrackReadings, fit_cracks
from models.fitting.life import Lives, NoEstimateError, life_through
from models.fitting.scatter import small_sample_factor
from phm.calibration import Calibration, CrackLaw, Life
from phm.calibration.constants import published_crack_law
from phm.core.notes import Notes
from phm.core.text import about
from phm.duty.life_laws import FREQUENCY_EXPONENT_SD, SWING_EXPONENT_SD, life_of
from phm.fitting.campaigns import CONDITION, Cycle, specimen_numbers
from phm.fitting.conditions import describe
from phm.fitting.growth_law import UnusableSeriesError
from phm.fitting.life_law import LifeOutcome, life_law
from phm.fitting.result import INTERVAL_SD, CracksAtCondition, FittedCracks
from phm.tables.table import list_rows

MIN_PARTLY_CRACKED = 3  # in a condition: a line, and one more for its scatter
MAX_CONDITIONS = 24  # each adds two constants to the fit
GUMBEL_SD = np.pi / np.sqrt(6)  # the scatter of ln life in a Weibull of shape 1
MEAN_UNDER_SCALE = np.euler_gamma / GUMBEL_SD  # how far its mean ln life lies under ln scale, in those scatters
MAX_SHAPE = 20.0  # the highest that life tests of real packages show
STEADY_GROWTH_SD = 0.15  # in ln life, for a crack that speeds up or slows down before it is through. A judgement
OUTLIER_P_VALUE = 0.01
TOO_LONG = 1.5  # times the tested life, from which the cracks cannot have grown steadily to the end
UNNAMED = "the tested cycle"


@dataclass(frozen=True)
class CrackOutcome:
    """The fitted law, with the summary to report and the read-outs behind it, which have a `condition` number."""

    frame: pd.DataFrame
    summary: FittedCracks
    law: CrackLaw
    ln_life_sd: FloatArray

    @property
    def cycles(self) -> pd.DataFrame:
        """The test cycle of each condition. Its temperatures are NaN if the table names none."""
        return self.frame.groupby("condition")[CONDITION].first()


def fit_crack_law(rows: pd.DataFrame, source: str, notes: Notes) -> CrackOutcome:
    """A start and a growth for each test cycle, and the scatter of joints about them."""
    frame, known, own = _usable(rows, notes), published_crack_law(), Notes()
    cycles, shares, errors = frame[["exposure", "size", "se"]].to_numpy(float).T
    readings = CrackReadings(cycles, shares, errors, frame.condition.to_numpy(), specimen_numbers(frame))
    ratio = known.initiation_share / (1 - known.initiation_share)
    try:
        fit = fit_cracks(readings, ratio, known.initiation_sd, known.section_sd)
    except NoEstimateError as error:
        raise UnusableSeriesError("cannot_fit", f"the cracks: {error}") from None
    _doubt(frame, fit, own)
    notes.take(own)
    count, units = fit.conditions, len(set(readings.unit[(readings.share > 0) & (readings.share < THROUGH)]))
    widening = small_sample_factor(max(units - 2 * count, 2))
    pick, starts = np.eye(len(fit.values)), slice(count, 2 * count)

    def sd(slope: FloatArray) -> float:
        return widening * float(np.sqrt(slope @ fit.covariance @ slope))

    def ends(value: float, slope: FloatArray) -> tuple[float, float]:
        return value * np.exp(-INTERVAL_SD * sd(slope)), value * np.exp(INTERVAL_SD * sd(slope))

    ln_ratio, mean_start = np.log(fit.start_ratio), pick[starts].mean(0)
    share = float(expit(ln_ratio.mean()))
    life_sd = float(np.hypot((1 - share) * fit.growth_sd, share * fit.start_sd))
    # A joint with the mean growth is a little shorter-lived than the median one, which is under the 63 % life.
    lives = (1 + fit.start_ratio) / fit.growth * np.exp(fit.growth_sd**2 / 2 + MEAN_UNDER_SCALE * life_sd)
    by_life = [
        expit(ln_ratio[i]) * pick[count + i] - pick[i] + MEAN_UNDER_SCALE * life_sd * pick[-4] for i in range(count)
    ]
    conditions = []
    for index, (_, group) in enumerate(frame.groupby("condition")):
        estimates = {
            "initiation_cycles": (fit.start_ratio[index] / fit.growth[index], pick[count + index] - pick[index]),
            "growth_per_cycle": (fit.growth[index], pick[index]),
            "characteristic_life": (lives[index], by_life[index]),
        }
        values = {name: value for name, (value, _) in estimates.items()}
        intervals = {name: ends(*each) for name, each in estimates.items()}
        conditions.append(
            CracksAtCondition(condition=_name(group, frame), rows=len(group), intervals=intervals, **values)
        )
    low, high = ends(np.exp(ln_ratio.mean()), mean_start)
    summary = FittedCracks(
        rows=len(frame),
        parameters={"initiation_share": share, "initiation_sd": fit.start_sd, "growth_sd": fit.growth_sd},
        intervals={
            "initiation_share": (low / (1 + low), high / (1 + high)),
            "initiation_sd": ends(fit.start_sd, pick[-3]),
            "growth_sd": ends(fit.growth_sd, pick[-4]),
        },
        conditions=conditions,
    )
    law = CrackLaw(
        source=f"{len(frame)} cracks read in {source}",
        initiation_share=float(np.clip(share, 1e-3, 0.9)),
        initiation_sd=min(float(np.sqrt(fit.start_sd**2 + ln_ratio.var() + sd(mean_start) ** 2)), 3.0),
        # One reading of each joint cannot tell a section's error from the joints' scatter, so it is not lowered.
        section_sd=float(np.clip(np.exp(fit.values[-2]), known.section_sd, 0.5)),
        missed=known.missed,
        shape=float(np.clip(GUMBEL_SD / (life_sd * np.exp(sd(pick[-4]) ** 2)), 0.5, MAX_SHAPE)),
        failure_free_share=0.0,
        assumptions=("Once a crack has started it grows steadily across, as fitted to the calibration's tests.",),
        doubts=tuple(own.warnings),
    )
    return CrackOutcome(frame, summary, law, np.array([sd(slope) for slope in by_life]))


def life_by_cracks(cracks: CrackOutcome, cycle: Cycle, lender: Calibration) -> Life:
    """A life law through the lives at which the fitted cracks would be across. The cycles must have temperatures."""
    cycles, known = cracks.cycles, life_of(lender)
    lives = Lives(
        cycles=np.array([each.characteristic_life for each in cracks.summary.conditions]),
        failed=np.ones(len(cycles), dtype=bool),
        count=np.ones(len(cycles)),
        temp_c=cycles.temp_c.to_numpy(),
        ln_swing=np.log(cycles.swing_c.to_numpy() / cycle.swing_c),
        ln_duration=np.log(cycles.cycle_hours.to_numpy() / cycle.hours),
    )
    priors = (known.swing_exponent, SWING_EXPONENT_SD), (known.frequency_exponent, FREQUENCY_EXPONENT_SD)
    fit = life_through(lives, cracks.ln_life_sd, cracks.law.shape, *priors)
    assumption = "No joint was cycled to failure. The life is that at which the tested cracks would be right across."
    fields = {"source": cracks.law.source, "scale_sd": STEADY_GROWTH_SD, "assumptions": [assumption]}
    return life_law(fit, cycles, cycle, fields, cracks.law.source)


def against_failures(cracks: CrackOutcome, tested: LifeOutcome, notes: Notes) -> CrackLaw:
    """The law, with a lasting doubt if joints failed much sooner than their cracks' steady growth implies."""
    own, failed = Notes(list(cracks.law.doubts)), {each.condition: each for each in tested.summary.conditions}
    for each in cracks.summary.conditions:
        life = failed.get(each.condition)
        if life and each.intervals["characteristic_life"][0] > max(life.high, TOO_LONG * life.cycles):
            own.warn(
                "needs_review",
                f"At {each.condition}, steady growth of the cracks gives a life of {about(each.characteristic_life)} "
                f"cycles, but the tested life is {about(life.cycles)}. The cracks may speed up, or the sections may "
                "have missed the worst joints.",
            )
    notes.take(own)
    return cracks.law.model_copy(update={"doubts": tuple(own.warnings)})


def _usable(rows: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """The worst joint of each unit at each read-out, in the conditions that have enough cracks to fit."""
    if (aged := (rows.regime == "aging") & (rows.exposure > 0) & (rows["size"] > 0)).any():
        notes.warn(
            "rows_skipped",
            f"Cracks grow in cycles, so those after aging were not used: {list_rows(rows.row[aged].to_numpy())}.",
        )
    rows = rows[(rows.regime != "aging") & (rows.exposure > 0)].sort_values("size", ascending=False, kind="stable")
    if (lesser := (rows.unit != "") & rows.duplicated(["unit", "exposure", *CONDITION])).any():
        notes.assume("Where a unit has several cracks at one read-out, its worst counts, as in an assessment.")
    rows = rows[~lesser].sort_values("row")
    partly = ((rows["size"] > 0) & (rows["size"] < THROUGH)).groupby([rows[name] for name in CONDITION], dropna=False)
    enough = partly.transform("sum") >= MIN_PARTLY_CRACKED
    need = f"a test cycle needs {MIN_PARTLY_CRACKED} joints or more that are partly cracked"
    if not enough.any():
        raise UnusableSeriesError("cannot_fit", f"the cracks: {need}")
    if not enough.all():
        notes.warn(
            "rows_skipped", f"The cracks on {list_rows(rows.row[~enough].to_numpy())} were not used, since {need}."
        )
    rows = rows[enough].assign(condition=lambda kept: kept.groupby(CONDITION, dropna=False).ngroup())
    if rows.condition.max() >= MAX_CONDITIONS:
        raise UnusableSeriesError("too_large", f"the cracks: over the limit of {MAX_CONDITIONS} test cycles")
    return rows.reset_index(drop=True)


def _name(group: pd.DataFrame, frame: pd.DataFrame) -> str:
    first = group.iloc[0]
    if pd.isna(first.temp_c):
        return UNNAMED
    return describe(first.temp_c, first.swing_c) + f", {first.cycle_hours:g} h" * (frame.cycle_hours.nunique() > 1)


def _doubt(frame: pd.DataFrame, fit: CrackFit, notes: Notes) -> None:
    limit = -ndtri(OUTLIER_P_VALUE / 2 / len(frame))
    if (far := np.abs(fit.residual) > limit).any():
        rows = list_rows(frame.row[far].to_numpy())
        notes.warn("outliers", f"Cracks: far from the line, but kept in the fit: {rows}. Check for a slip.")
    for _, group in frame.groupby("condition"):
        grown = np.polyfit(group.exposure, group["size"], 1)[0] > 0 if group.exposure.nunique() > 1 else True
        if not grown:
            notes.warn(
                "needs_review", f"At {_name(group, frame)}, the cracks do not grow with cycles. Check the table."
            )
