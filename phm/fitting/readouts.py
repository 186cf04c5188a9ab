"""The growth table: a size, a damage or an image for each read-out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from image_tools.pooling import pool
from models.arrays import FloatArray
from models.growth import DAMAGE_POWER, damage_from_size
from phm.core.errors import PhmError
from phm.core.indicator_names import BY_FATIGUE, GROWTH_NAMES, SIZES
from phm.core.notes import Notes
from phm.core.schema import validate
from phm.fitting.conditions import MAX_EXPOSURE, MAX_ROWS, UNIT_COLUMN, cycles_of, note_assumed_units, temperatures_c
from phm.fitting.options import FitOptions
from phm.indicators import GROWTH_INDICATORS, SIZE_INDICATORS
from phm.measuring.settings import ImageSettings
from phm.tables import Column, Table, TableOptions, TableSource, note_table, read_table
from phm.tables.columns import CYCLE_COLUMNS, DURATION, LENGTH, RATIO, TEMPERATURE, Unit, words
from phm.tables.sources import folder_of

COLUMNS = (
    Column("indicator", ("proxy", "damage proxy", "quantity"), numeric=False),
    Column(
        "temp_c", ("temp", "temperature", "aging temp", "aging temperature", "storage temp"), TEMPERATURE, symbol="t"
    ),
    Column(
        "hours",
        ("time", "aging time", "ageing time", "duration", "days", "weeks", "h", "hrs", "age"),
        DURATION,
        symbol="t",
    ),
    Column("cycles", ("cycle", "n cycles", "cycle count", "number of cycles", "no of cycles"), DURATION, symbol="n"),
    *CYCLE_COLUMNS,
    Column("dwell_hours", ("dwell", "dwell time", "hot dwell"), DURATION),
    Column("value_um", ("value", "size", "measurement", "reading"), LENGTH),
    *(
        Column(each.column, each.spellings, LENGTH if each.unit == "um" else RATIO)
        for each in GROWTH_INDICATORS.values()
    ),
    Column("se_um", ("se", "standard error", "std error"), LENGTH),
    Column("damage", ("normalized growth", "normalised growth", "growth", "degradation"), RATIO),
    Column("image", ("images", "image file", "file", "filename", "micrograph"), numeric=False, verbatim=True),
    Column("um_per_px", ("pixel size", "um px"), LENGTH),
    Column("model", numeric=False, verbatim=True),
    UNIT_COLUMN,
)
RATIO_COLUMNS = [each.column for each in GROWTH_INDICATORS.values() if each.unit != "um"]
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
    size's unit is known), damage, baseline (beside a damage that was worked out from it), dwell_hours and unit.
    An as-built row has zero exposure, and no regime if it names no condition. Aging has a swing of zero.
    """

    label: str
    frame: pd.DataFrame


def read_readouts(
    source: TableSource, reading: TableOptions, options: FitOptions, notes: Notes, progress: Progress = iter
) -> Readouts:
    """The growth table's read-outs, each with its test condition. Rows that name images are measured."""
    table = _read(source, reading)
    note_table(table, notes, f"To use a column of {table.label}, give --column NAME=HEADER.", labels_matter=True)
    note_assumed_units(table, notes)
    scale, units = _sizes_or_names(table)
    wide = [name for name, each in GROWTH_INDICATORS.items() if each.column in table]
    if "indicator" in table and len(wide) == 1 and "value_um" not in table:
        sources = {GROWTH_INDICATORS[wide[0]].column: _indicators(table, options)}
    elif wide and "value_um" not in table:
        sources = {GROWTH_INDICATORS[name].column: np.full(len(scale), name, dtype=object) for name in wide}
    else:
        sources = {"value_um": _indicators(table, options)}
    solder = any(np.isin(names, GROWTH_NAMES).any() for names in sources.values())
    frame = _exposures(table, options.solidus_c if solder else np.inf).assign(unit=units, baseline=np.nan)
    damage, images = table.optional("damage", RATIO["fraction"]), table.texts("image")
    table.refuse((damage <= -1) | (damage > MAX_DAMAGE), "damage", "is impossible: it is a relative growth, above -1")
    parts, given = [], ~np.isnan(damage)
    for column, names in sources.items():
        size = table.optional(column, RATIO["fraction"] if column in RATIO_COLUMNS else LENGTH["um"]) * scale
        for name, indicator in GROWTH_INDICATORS.items():
            least, most, why = indicator.limits
            table.refuse((names == name) & ((size < least) | (size > most)), column, why)
        # An error with no unit of its own is in that of the sizes.
        own = table.matches[column].unit if column in table else None
        se = table.optional("se_um", own) * scale * (own.scale if own else 1.0)
        table.refuse((size < SIZE_RANGE[0]) | (size > SIZE_RANGE[1]), column, "a size must be above zero")
        table.refuse((se < 0) | (se >= size), "se_um", "must be from zero to under the size")
        for index in progress(np.flatnonzero(np.isnan(size) & (images != "") & (len(sources) == 1)).tolist()):
            size[index], se[index] = _measure(table, index, names[index], folder_of(source), options, notes)
        given |= ~np.isnan(size)
        part = frame.assign(indicator=names, size=size, se=np.nan_to_num(se) * (len(sources) == 1), damage=damage)
        part["in_um"] = own is not None or column not in table
        if "baseline_um" in table:
            table.refuse(np.full(len(size), len(sources) > 1), "baseline_um", "cannot serve several columns of sizes")
            part = _against_baseline(table, part, scale, own)
        parts.append(part if len(sources) == 1 else part[~np.isnan(size)].assign(damage=np.nan))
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


def _read(source: TableSource, reading: TableOptions) -> Table:
    """A column of baselines is sought only where no row is as built. Beside those it is a flag or a repeat."""
    if BASELINE.name not in reading.columns:
        table = read_table(source, COLUMNS, reading, MAX_ROWS)
        if (np.fmax(table.optional("hours"), table.optional("cycles")) == 0).any():
            return table
    return read_table(source, (*COLUMNS, BASELINE), reading, MAX_ROWS)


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
    known = {"".join(words(spelling)): name for name, each in GROWTH_INDICATORS.items() for spelling in each.spellings}
    texts = table.texts("indicator")
    if options.indicator is not None:
        texts = np.where(texts == "", options.indicator, texts)
    elif "indicator" not in table:
        if "damage" not in table:
            message = (
                f"{table.label}: say what was measured, in a column `indicator` or with --indicator phase|imc|strain"
            )
            raise PhmError("invalid_table", message)
        texts = np.full(len(texts), table.matches["damage"].header, dtype=object)
    table.refuse(texts == "", "indicator", "is empty; write phase, imc or strain on every row")
    return np.array([known.get("".join(words(text)), text.casefold()[:200]) for text in texts], dtype=object)


def _exposures(table: Table, solidus_c: float) -> pd.DataFrame:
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
    frame = cycles_of(table, cycled & ~built, solidus_c)
    frame.loc[~cycled, "temp_c"] = temperatures_c(table, "temp_c", ~cycled & ~built, solidus_c)[~cycled]
    frame.loc[~cycled, ["swing_c", "cycle_hours"]] = 0.0
    regime = np.where(frame.temp_c.isna(), "", np.where(cycled, "cycling", "aging"))
    dwell = table.optional("dwell_hours", DURATION["h"])
    too_long = dwell >= frame.cycle_hours.fillna(np.inf).to_numpy()
    table.refuse(cycled & ((dwell < 0) | too_long), "dwell_hours", "must be from zero to under the cycle's length")
    return frame.assign(row=table.rows, regime=regime, exposure=exposure, dwell_hours=dwell)


def _measure(
    table: Table, index: int, indicator: str, folder: Path, options: FitOptions, notes: Notes
) -> tuple[float, float]:
    from phm.measuring.paths import find_images
    from phm.measuring.single import measure_image

    place = table.place(table.rows[index])
    method = SIZE_INDICATORS.get(indicator)
    if method is None:
        raise PhmError(
            "invalid_table", f"{place}: an image can be measured for {' or '.join(SIZES)}, not {indicator!r}"
        )
    own = {"um_per_px": table.optional("um_per_px", LENGTH["um"])[index], "model": table.texts("model")[index]}
    given = options.images.model_dump() | {key: value for key, value in own.items() if value != "" and pd.notna(value)}
    settings = validate(ImageSettings, given, "invalid_table", place)
    try:
        paths = find_images(table.texts("image")[index], folder)
        results = [measure_image(path, method, settings, folder).result for path in paths]
    except PhmError as error:
        raise PhmError(error.code, f"{place}: {error.message}") from None
    for result in results:
        for warning in result.warnings:
            notes.warn(warning.code, f"Row {table.rows[index]}, {result.file}: {warning.message}.")
    return pool([result.value for result in results], [result.se for result in results])
