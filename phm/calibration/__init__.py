"""Calibrations: what they hold, and their files."""

from phm.calibration.content import (
    FORMAT_VERSION,
    Calibration,
    Fitted,
    Form,
    GrowthLaw,
    GrowthPoint,
    Life,
    LifeLaw,
    MeasuredLife,
    PowerLaw,
    StrainLaws,
)
from phm.calibration.files import (
    BUILTIN_FOLDER,
    CalibrationFile,
    builtin,
    builtin_names,
    find_calibration,
    parse_calibration,
    read_calibration,
)

__all__ = [
    "BUILTIN_FOLDER",
    "FORMAT_VERSION",
    "Calibration",
    "CalibrationFile",
    "Fitted",
    "Form",
    "GrowthLaw",
    "GrowthPoint",
    "Life",
    "LifeLaw",
    "MeasuredLife",
    "PowerLaw",
    "StrainLaws",
    "builtin",
    "builtin_names",
    "find_calibration",
    "parse_calibration",
    "read_calibration",
]
