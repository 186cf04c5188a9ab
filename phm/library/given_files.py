"""A calibration or a saved life, given as a file or as the result that would have written that file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from phm.calibration import CalibrationFile, find_calibration
from phm.calibration.saved_life import SavedLife, read_life
from phm.core.schema import validate
from phm.library.arguments import PathName, as_path, is_instance, plain

if TYPE_CHECKING:
    from phm.library.fits import FitResult

CalibrationLike: TypeAlias = "PathName | FitResult | CalibrationFile"


def as_calibration(value: CalibrationLike) -> CalibrationFile:
    """The calibration of a built-in name, of a file, or of a result of `phm.fit`."""
    if isinstance(value, CalibrationFile):
        return value
    if not isinstance(value, str | os.PathLike) and is_instance(value, "phm.library.fits", "FitResult"):
        return value.found.file
    path = as_path(value, "calibration", "a built-in name, a path or a result of phm.fit")
    return find_calibration(value if isinstance(value, str) and value[:1] != "~" else os.fspath(path), Path())


def as_life(value: object, name: str = "life") -> SavedLife:
    """The saved life in a file, in a mapping of its fields, or in the result of a life job."""
    if isinstance(value, SavedLife):
        return value
    if is_instance(value, "phm.library.lives", "LifeJobResult"):
        saved: SavedLife = value.saved_life()  # type: ignore[attr-defined]
        return saved
    if isinstance(value, Mapping):
        return validate(SavedLife, plain(value), "invalid_life", name)
    return read_life(as_path(value, name, "a path or a result of phm.fit_life"))[0]
