"""From the growth table to one campaign for each indicator and regime."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from models.fitting.forms import Campaign
from models.growth import DAMAGE_POWER
from phm.calibration import DEFAULT, builtin
from phm.core.errors import PhmError
from phm.core.indicator_names import BY_FATIGUE
from phm.core.notes import Notes
from phm.core.schema import Regime
from phm.duty.life_laws import life_of
from phm.fitting.readouts import IMPLAUSIBLE_GROWTH, Readouts
from phm.indicators import LABEL
from phm.tables.table import list_rows

CONDITION = ["temp_c", "swing_c", "cycle_hours"]  # the columns that tell one test condition from another
MAX_LOTS = 12  # conditions with a baseline of their own, each of which is one more constant to fit
MAX_BUILT_DAMAGE = 0.5  # noise cannot do more
MAX_LAWS = 10  # each is a whole fit, and more suggests that the indicator column holds something else


@dataclass(frozen=True)
class Cycle:
    """The cycle to which a calibration's laws refer."""

    swing_c: float
    hours: float

    @classmethod
    def geometric_mean(cls, frame: pd.DataFrame) -> "Cycle":
        """The cycle whose swing and length are the geometric means of these rows'."""
        swing, hours = (float(f"{np.exp(np.log(frame[name]).mean()):.6g}") for name in ("swing_c", "cycle_hours"))
        return cls(swing, hours)


@dataclass(frozen=True)
class Series:
    """The read-outs of one indicator in one regime, to which one growth law is fitted.

    `frame` has the campaign's rows in its order. `half_extra_k` is half of each one's swing beyond the reference.

    A series `by_time` holds the rows of both regimes, and counts as aging.
    """

    indicator: str
    regime: Regime
    frame: pd.DataFrame
    campaign: Campaign
    half_extra_k: FloatArray
    by_time: bool = False

    @property
    def title(self) -> str:
        """What messages call the series: its indicator and its regime."""
        where = "by time at temperature" if self.by_time else f"in {self.regime}"
        return f"{LABEL.get(self.indicator, self.indicator)} {where}"


def campaigns(readouts: Readouts, cycle: Cycle, by_time: Collection[str], notes: Notes) -> list[Series]:
    """A series of read-outs for each indicator and regime in the table.

    The indicators named in `by_time` get one series for both regimes.
    """
    frame, found = readouts.frame, []
    grown = frame[frame.exposure > 0]
    strained = frame.indicator.isin(BY_FATIGUE) & frame["size"].notna()  # as built, they serve the life laws
    if grown.empty and not strained.any():
        raise PhmError("invalid_table", f"{readouts.label}: every row is as built; none has hours or cycles")
    pairs = list(
        dict.fromkeys(zip(grown.indicator, grown.regime.mask(grown.indicator.isin(by_time), "aging"), strict=True))
    )
    if len(pairs) > MAX_LAWS:
        raise PhmError("too_large", f"{readouts.label}: over the limit of {MAX_LAWS} indicators and regimes")
    for indicator, regime in pairs:
        own = frame[frame.indicator == indicator]
        tested = own[(own.exposure > 0) & ((own.regime == regime) | (indicator in by_time))]
        rows = _with_baseline(readouts.label, tested, own, notes)
        extra = np.where((rows.swing_c > 0) & (rows.exposure > 0), (rows.swing_c - cycle.swing_c) / 2, 0.0)
        found.append(Series(indicator, regime, rows, _campaign(rows, indicator, cycle), extra, indicator in by_time))
    if (unused := ~frame.indicator.isin(grown.indicator) & ~strained).any():
        rows_text = list_rows(frame.row[unused].to_numpy())
        notes.warn("rows_skipped", f"The as-built {rows_text} have no read-out of their indicator to go with.")
    return found


def _with_baseline(label: str, grown: pd.DataFrame, own: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """The read-outs as sizes with their as-built rows, or else as damage alone."""
    indicator = grown.indicator.iloc[0]
    built = own[(own.exposure == 0) & own["size"].notna()]
    if (near := built.regime.isin([*grown.regime.unique(), ""])).any():
        built = built[near]
    if indicator in BY_FATIGUE:
        built = built.merge(grown[CONDITION].drop_duplicates())
    if grown["size"].notna().all() and len(built):
        if (ratio := grown["size"].max() / built["size"].median()) > IMPLAUSIBLE_GROWTH:
            message = f"The {indicator} sizes reach {ratio:,.0f} times their baseline. Are all in one unit?"
            notes.warn("needs_review", message)
        return pd.concat([built, grown], ignore_index=True)
    if grown.damage.notna().all():
        if (ratios := (own.exposure == 0) & (own.damage > MAX_BUILT_DAMAGE)).any():
            rows = list_rows(own.row[ratios].to_numpy())
            raise PhmError("invalid_table", f"{label}, {rows}: damage is 0 as built. If these are ratios, subtract 1")
        if (odd := (own.exposure == 0) & (own.damage.abs() > 0)).any():
            rows = list_rows(own.row[odd].to_numpy())
            notes.warn("rows_skipped", f"Damage is zero as built, so that on {rows} was not used.")
        return grown.assign(size=np.nan).reset_index(drop=True)
    if grown["size"].notna().all():
        message = (
            f"{label}: {indicator} has no baseline. Add the as-built sizes as rows with 0 hours or cycles, "
            "or as a column baseline_um"
        )
        raise PhmError("missing_baseline", message)
    rows = list_rows(grown.row[grown["size"].isna()].to_numpy())
    raise PhmError("invalid_table", f"{label}: {indicator} has damage on {rows}, but sizes elsewhere; give one kind")


def cycle_exponents(indicator: str) -> dict[str, float]:
    """The powers of swing and length to which a cycle counts. A size follows time, and the strain fatigue."""
    life = life_of(builtin(DEFAULT).calibration)
    swing, duration = (life.swing_exponent, life.frequency_exponent) if indicator in BY_FATIGUE else (0.0, 1.0)
    return {"swing_exponent": swing, "duration_exponent": duration}


def specimen_numbers(rows: pd.DataFrame) -> np.ndarray:
    """A number for each row's specimen, the same on all of that specimen's rows.

    A name stands for one unit only within a condition, since people number each chamber's joints from 1.
    """
    conditions = [tuple(each) for each in rows[CONDITION].fillna(-1e3).round(2).to_numpy()]
    homes: dict[str, set[tuple[float, ...]]] = {}
    for name, condition, exposure in zip(rows.unit, conditions, rows.exposure, strict=True):
        if exposure > 0:
            homes.setdefault(name, set()).add(condition)
    keys = [
        index if not name else name if len(homes.get(name, ())) == 1 else (name, condition)
        for index, (name, condition) in enumerate(zip(rows.unit, conditions, strict=True))
    ]
    return np.asarray(pd.factorize(pd.Series(keys, dtype=object))[0])


def _campaign(rows: pd.DataFrame, indicator: str, cycle: Cycle) -> Campaign:
    power = DAMAGE_POWER.get(indicator, 1.0)
    grown, sized = (rows.exposure > 0).to_numpy(), bool(rows["size"].notna().all())
    cycled = grown & (rows.swing_c > 0).to_numpy()
    by_swing, by_length = cycle_exponents(indicator).values()
    counts_as = (rows.swing_c / cycle.swing_c) ** by_swing * (rows.cycle_hours / cycle.hours) ** by_length
    lot = None
    if sized:
        # Each condition may have its own baseline if it has its own as-built rows.
        condition = rows.groupby(CONDITION, dropna=False, sort=False).ngroup().to_numpy()
        apart = set(condition[grown]) == set(condition[~grown]) and condition.max() < MAX_LOTS
        if indicator in BY_FATIGUE and not apart and len(set(condition[grown])) > 1:
            message = f"each cycle needs its own as-built strain, and there can be up to {MAX_LOTS} cycles"
            raise PhmError("missing_baseline", message)
        lot = condition * apart
    return Campaign(
        temp_c=np.where(grown, rows.temp_c, rows.temp_c[grown].iloc[0]),
        exposure=np.asarray(rows.exposure * np.where(cycled, counts_as, 1.0)),
        ln_size=np.asarray(np.log(rows["size"]) if sized else np.log1p(rows.damage) / power),
        se=np.asarray(rows.se / rows["size"] if sized else 0.0 * rows.exposure),
        unit=specimen_numbers(rows),
        lot=lot,
        power=power,
    )
