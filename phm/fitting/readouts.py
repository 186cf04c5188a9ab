"""The growth table: a size, a damage or an image for each read-out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from models.growth import DAMAGE_POWER, damage_from_size
from phm.core.errors import PhmError
from phm.core.indicator_names import BY_FATIGUE, INDICATOR_NAMES
from phm.core.notes import Notes
from phm.fitting.conditions import MAX_EXPOSURE, MAX_ROWS, UNIT_COLUMN, cycles_of, note_assumed_units, temperatures_c
from phm.fitting.options import FitOptions
from phm.fitting.readout_images import measure_row
from phm.indicators import GAUGES, GROWTH_INDICATORS, INDICATORS
from phm.indicators.base import Indicator
from phm.tables import Column, Table, TableOptions, TableSource, note_table, read_table
from phm.tables.columns import CYCLE_COLUMNS, DURATION, LENGTH, RATIO, TEMPERATURE, Unit, words
from phm.tables.sources import folder_of

COLUMNS = (
    Column("indicator", ("proxy", "damage proxy", "quantity"), numeric=False),
    Column(
        "temp_c",
        ("temp", "temperature", "aging temp", "aging temperature", "ageing temperature", "storage temp"),
        TEMPERATURE,
        symbol="t",
    ),
    Column(
        "hours",
        ("time", "aging time", "ageing time", "duration", "days", "weeks", "h", "hrs", "age"),
        DURATION,
        symbol="t",
    ),
    Column(
        "cycles",
        ("cycle", "n cycles", "cycle count", "number of cycles", "no of cycles", "thermal cycles"),
        DURATION,
        symbol="n",
    ),
    *CYCLE_COLUMNS,
    Column("dwell_hours", ("dwell", "dwell time", "hot dwell"), DURATION),
    Column("value_um", ("value", "size", "measurement", "reading"), LENGTH, spread="se_um"),
    *(
        Column(each.column, each.spellings, LENGTH, spread="se_um")
        if each.unit == "um"
        else Column(each.column, each.spellings, RATIO)
        for each in INDICATORS.values()
    ),
    Column("se_um", ("se", "standard error", "std error"), LENGTH),
    Column("damage", ("normalized growth", "normalised growth", "growth", "degradation"), RATIO),
    Column("image", ("images", "image file", "file", "filename", "micrograph"), numeric=False, verbatim=True),
    Column("um_per_px", ("pixel size", "um px"), LENGTH),
    Column("model", numeric=False, verbatim=True),
    UNIT_COLUMN,
)
RATIO_COLUMNS = [each.column for each in INDICATORS.values() if each.unit != "um"]
CRACK_COLUMNS = [each.column for each in GAUGES.values()]
BASELINE = Column(
    "baseline_um", ("baseline", "initial", "initial size", "initial thickness", "as built", "y0", "g0"), LENGTH
)
MAX_DAMAGE = 1e9  # more is a slip, and would overflow the fit
SIZE_RANGE = (1e-9, 1e9)  # wide enough for any unit, and keeps the logarithms finite
IMPLAUSIBLE_GROWTH = 100.0  # times the baseline; a layer that thick would be the whole ball

Progress = Callable[[list[int]], Iterable[int]]


@dataclass(frozen=True)
class Readouts:
    """The measurements of a test campaign.

    `frame` has a row for each read-out of each indicator.

    Its columns are row, indicator, regime, temp_c, swing_c, cycle_hours, exposure, size, se, in_um (whether the
    size's unit is known), damage, baseline (beside a damage that was worked out from it), dwell_hours, unit
    and share (whether `size` is a cracked share of the width, which follows no growth law).
    An as-built row has zero exposure, and no regime if it names no condition. Aging has a swing of zero.
    """

    label: str
    frame: pd.DataFrame


def read_readouts(
    source: TableSource, reading: TableOptions, options: FitOptions, notes: Notes, progress: Progress = iter
) -> Readouts:
    """The growth table's read-outs, each with its test condition. Rows that name images are measured."""
    table = _read(source, reading, notes)
    note_table(table, notes, f"To use a column of {table.label}, give --column NAME=HEADER.", labels_matter=True)
    note_assumed_units(table, notes)
    if "se_um" in table and any(
        each is table.matches["se_um"] for name, each in table.matches.items() if name != "se_um"
    ):
        notes.assume("What follows a ± is taken as the standard error of the size before it.")
    scale, units = _sizes_or_names(table)
    sources = _sources(table, options)
    growing = [column for column in sources if column not in CRACK_COLUMNS] or list(sources)
    solder = any(np.isin(names, INDICATOR_NAMES).any() for names in sources.values())
    cracks_alone = all(np.isin(names, list(GAUGES)).all() for names in sources.values())
    frame = _exposures(table, options.solidus_c if solder else np.inf, cracks_alone).assign(unit=units, baseline=np.nan)
    damage, images = table.optional("damage", RATIO["fraction"]), table.texts("image")
    table.refuse((damage <= -1) | (damage > MAX_DAMAGE), "damage", "is impossible: it is a relative growth, above -1")
    parts, given = [], ~np.isnan(damage)
    for column, names in sources.items():
        alone = growing == [column]  # the errors, the damage and the images belong to a table's one column of sizes
        size = table.optional(column, RATIO["fraction"] if column in RATIO_COLUMNS else LENGTH["um"]) * scale
        share = _are_shares(table, column, names, size, frame.exposure.to_numpy())
        for name, indicator in INDICATORS.items():
            least, most, why = indicator.limits
            rows = (names == name) & (share | (name in GROWTH_INDICATORS))
            table.refuse(rows & ((size < least) | (size > most)), column, why)
        # An error with no unit of its own is in that of the sizes.
        own = table.matches[column].unit if column in table else None
        se = table.optional("se_um", own) * scale * (own.scale if own else 1.0) if column in growing else size * np.nan
        table.refuse(~share & ((size < SIZE_RANGE[0]) | (size > SIZE_RANGE[1])), column, "a size must be above zero")
        table.refuse((se < 0) | (se >= np.where(share, 1.0, size)), "se_um", "must be from zero to under the size")
        for index in progress(np.flatnonzero(np.isnan(size) & (images != "") & alone).tolist()):
            size[index], se[index] = measure_row(table, index, names[index], folder_of(source), options, notes)
        given |= ~np.isnan(size)
        part = frame.assign(indicator=names, size=size, se=np.nan_to_num(se) * alone, damage=damage)
        part["share"] = share & ~np.isnan(size)
        part["in_um"] = own is not None or column not in table
        if "baseline_um" in table and column not in CRACK_COLUMNS:
            table.refuse(np.full(len(size), not alone), "baseline_um", "cannot serve several columns of sizes")
            part = _against_baseline(table, part, scale, own)
        part = part if alone else part.assign(damage=np.nan)
        parts.append(part[part["size"].notna() | part.damage.notna()])
    present = next((name for name in (*sources, "damage", "image") if name in table), None)
    if present is None:
        message = f"{table.label}: no column is value_um, damage or image. Name one, as in --column damage=HEADER"
        raise PhmError("invalid_table", message)
    table.refuse(~given, present, "has no value; fill it in or remove the row")
    frame = pd.concat(parts, ignore_index=True)
    strain = frame.indicator.isin(BY_FATIGUE) & frame["size"].notna()
    unplaced = np.isin(table.rows, frame.row[strain & (frame.regime != "cycling")])
    table.refuse(unplaced, "t_min_c", "a strain range needs its cycle, even as built")
    frame.loc[strain & (frame.exposure == 1), "exposure"] = 0.0  # a range takes one cycle to measure
    return Readouts(table.label, frame)


def _sources(table: Table, options: FitOptions) -> dict[str, np.ndarray]:
    """Each column of values, with the indicator that it holds on each row."""

    def own_columns(indicators: Iterable[Indicator]) -> dict[str, np.ndarray]:
        return {
            each.column: np.full(len(table.rows), each.name, dtype=object)
            for each in indicators
            if each.column in table
        }

    wide, cracks = own_columns(GROWTH_INDICATORS.values()), own_columns(GAUGES.values())
    if "value_um" not in table and wide:
        return (
            dict.fromkeys(wide, _indicators(table, options)) if "indicator" in table and len(wide) == 1 else wide
        ) | cracks
    if cracks and not any(name in table for name in ("value_um", "damage")) and not _names_sized_images(table, options):
        return cracks
    return {"value_um": _indicators(table, options)} | cracks


def _names_sized_images(table: Table, options: FitOptions) -> bool:
    return "image" in table and ("indicator" in table or options.indicator is not None)


def _read(source: TableSource, reading: TableOptions, notes: Notes) -> Table:
    """Beside other measurements, a column of cracks may be a remark, such as "yes". It is then left out."""
    try:
        return _with_columns(source, reading, COLUMNS)
    except PhmError as error:
        if reading.columns.keys() & CRACK_COLUMNS:
            raise
        try:
            table = _with_columns(source, reading, tuple(each for each in COLUMNS if each.name not in CRACK_COLUMNS))
        except PhmError:
            raise error from None
        if not any(name in table for name in ("value_um", "damage", *(each.column for each in INDICATORS.values()))):
            raise
        notes.warn("columns_ignored", f"The cracks were not fitted. {error.message}.")
        return table


def _with_columns(source: TableSource, reading: TableOptions, columns: tuple[Column, ...]) -> Table:
    """A column of baselines is sought only where no row is as built. Beside those it is a flag or a repeat."""
    if BASELINE.name not in reading.columns:
        table = read_table(source, columns, reading, MAX_ROWS, crossed=True)
        if (np.fmax(table.optional("hours"), table.optional("cycles")) == 0).any():
            return table
    return read_table(source, (*columns, BASELINE), reading, MAX_ROWS, crossed=True)


def _are_shares(table: Table, column: str, names: np.ndarray, size: FloatArray, exposure: FloatArray) -> np.ndarray:
    """The rows of cracks. Lengths that grow from an as-built length are fitted as any other quantity is."""
    rows = np.isin(names, list(GAUGES))
    built = np.concatenate([size[rows & (exposure == 0)], table.optional("baseline_um")[rows]])
    built = built[~np.isnan(built)]
    return rows & (not (column == "value_um" and len(built) and built.min() > 0 and (size[rows] > 1).any()))


def _against_baseline(table: Table, part: pd.DataFrame, scale: FloatArray, own: Unit | None) -> pd.DataFrame:
    """A size beside its as-built one becomes damage. A strain's gets a row, which the laws of life need.

    With no unit of its own, the baseline has that of the sizes.
    """
    built = table.optional("baseline_um", own or LENGTH["um"]) * scale * (own.scale if own else 1.0)
    table.refuse((built < SIZE_RANGE[0]) | (built > SIZE_RANGE[1]), "baseline_um", "a size must be above zero")
    ratio, strain = part["size"].to_numpy() / built, part.indicator.isin(BY_FATIGUE)
    unlike = np.abs(np.log(ratio)) > np.log(IMPLAUSIBLE_GROWTH)
    table.refuse(unlike, "baseline_um", "is far from the size beside it; put each one's unit in its header")
    as_built = part.assign(size=built, exposure=0.0)[strain & ~np.isnan(ratio)]
    sized, power = ~strain & ~np.isnan(ratio), part.indicator.map(lambda name: DAMAGE_POWER.get(name, 1))
    damage = damage_from_size(part["size"].to_numpy(), built, power.to_numpy())
    part = part.assign(size=part["size"].mask(sized), damage=part.damage.mask(sized, damage), baseline=built)
    return pd.concat([part, as_built.drop_duplicates(["temp_c", "swing_c", "cycle_hours", "unit", "size"])])


def _sizes_or_names(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """A column headed `unit` holds either the specimens' names or, as `phm measure` writes it, the sizes' unit."""
    texts = table.texts("unit")
    lengths = {text: LENGTH.get("".join(words(text))) for text in set(texts)}
    if any(lengths.values()):
        table.refuse(np.array([text != "" and not lengths[text] for text in texts]), "unit", "is not µm, nm or mm")
        headed = any(match.unit and match.unit.kind == "length" for match in table.matches.values())
        scale = [unit.scale if (unit := lengths[text]) and not headed else 1.0 for text in texts]
        return np.array(scale), np.full(len(texts), "", dtype=object)
    return np.ones(len(texts)), texts


def _indicators(table: Table, options: FitOptions) -> np.ndarray:
    known = {"".join(words(spelling)): name for name, each in INDICATORS.items() for spelling in each.spellings}
    texts = table.texts("indicator")
    if options.indicator is not None:
        texts = np.where(texts == "", options.indicator, texts)
    elif "indicator" not in table:
        if "damage" not in table:
            message = f"{table.label}: say what was measured, in a column `indicator` or with --indicator NAME"
            raise PhmError("invalid_table", message)
        texts = np.full(len(texts), table.matches["damage"].header, dtype=object)
    table.refuse(texts == "", "indicator", f"is empty; write one of {', '.join(INDICATORS)} on every row")
    return np.array([known.get("".join(words(text)), text.casefold()[:200]) for text in texts], dtype=object)


def _exposures(table: Table, solidus_c: float, cracks_alone: bool) -> pd.DataFrame:
    """Each row's condition and exposure. A table of `cracks_alone` need not name its cycle."""
    if "hours" not in table and "cycles" not in table:
        message = f"{table.label}: no column is hours or cycles. Name one, as in --column hours=HEADER"
        raise PhmError("invalid_table", message)
    hours, cycles = table.optional("hours", DURATION["h"]), table.optional("cycles", DURATION["cycles"])
    for name, values in (("hours", hours), ("cycles", cycles)):
        table.refuse((values < 0) | (values > MAX_EXPOSURE), name, f"must be from 0 to {MAX_EXPOSURE:g}")
    ends = ~np.isnan(table.optional("t_min_c")) | ~np.isnan(table.optional("t_max_c"))
    cycled = (cycles > 0) | (ends & ~((hours > 0) & ~np.isnan(table.optional("temp_c"))))
    both = cycled & (hours > 0) & ~np.isnan(table.optional("temp_c"))
    table.refuse(both, "temp_c", "the row has both aging and cycling; a fit takes one or the other")
    built = (np.fmax(hours, cycles) == 0) | (cycled & (cycles == 0))
    exposure = np.where(built, 0.0, np.where(cycled, cycles, hours)).round(9)
    for name, rows in (("cycles", cycled), ("hours" if "hours" in table else "cycles", ~cycled)):
        table.refuse(rows & np.isnan(exposure), name, "has no value; an as-built row has 0")
    frame = cycles_of(table, cycled & ~built & (ends.any() or not cracks_alone), solidus_c)
    frame.loc[~cycled, "temp_c"] = temperatures_c(table, "temp_c", ~cycled & ~built, solidus_c)[~cycled]
    frame.loc[~cycled, ["swing_c", "cycle_hours"]] = 0.0
    regime = np.where(frame.temp_c.isna(), "", np.where(cycled, "cycling", "aging"))
    dwell = table.optional("dwell_hours", DURATION["h"])
    too_long = dwell >= frame.cycle_hours.fillna(np.inf).to_numpy()
    table.refuse(cycled & ((dwell < 0) | too_long), "dwell_hours", "must be from zero to under the cycle's length")
    return frame.assign(row=table.rows, regime=regime, exposure=exposure, dwell_hours=dwell)
