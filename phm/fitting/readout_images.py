"""The images that a row of the growth table names, measured."""

from pathlib import Path

import pandas as pd

from image_tools.pooling import pool
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.schema import validate
from phm.fitting.options import FitOptions
from phm.indicators import GAUGES, INDICATORS, indicator_named
from phm.measuring.method import ImageMethod
from phm.tables import Table
from phm.tables.columns import LENGTH


def measure_row(
    table: Table, index: int, indicator: str, folder: Path, options: FitOptions, notes: Notes
) -> tuple[float, float]:
    """The row's value and its standard error: the mean size in its images, or their worst crack."""
    from phm.measuring.paths import find_images  # the imaging libraries load only when they are needed
    from phm.measuring.single import measure_image

    place, method = table.place(table.rows[index]), indicator_named(indicator)
    if not isinstance(method, ImageMethod):
        names = " or ".join(name for name, each in INDICATORS.items() if isinstance(each, ImageMethod))
        raise PhmError("invalid_table", f"{place}: an image can be measured for {names}, not {indicator!r}")
    own = {"um_per_px": table.optional("um_per_px", LENGTH["um"])[index], "model": table.texts("model")[index]}
    given = options.images.model_dump() | {key: value for key, value in own.items() if value != "" and pd.notna(value)}
    given = {key: value for key, value in given.items() if key in method.settings_model.model_fields}
    settings = validate(method.settings_model, given, "invalid_table", place)
    try:
        paths = find_images(table.texts("image")[index], folder)
        results = [measure_image(path, method, settings, folder).result for path in paths]
    except PhmError as error:
        raise PhmError(error.code, f"{place}: {error.message}") from None
    for result in results:
        for warning in result.warnings:
            notes.warn(warning.code, f"Row {table.rows[index]}, {result.file}: {warning.message}.")
    if indicator in GAUGES:
        return max((result.value, result.se) for result in results)
    return pool([result.value for result in results], [result.se for result in results])
