"""Finding and reading calibrations, built in or the user's own."""

import hashlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from phm.calibration.alloys import same_alloy
from phm.calibration.content import FORMAT_VERSION, Calibration
from phm.core.errors import PhmError
from phm.core.files import MAX_DOCUMENT_BYTES, json_files, parse_document, read_bytes
from phm.core.schema import Regime, suggest, validate

BUILTIN_FOLDER = Path(__file__).parent / "builtin"
DEFAULT = "sac305"
POOLED = "sac305-mirza"  # what a file of format 1 or 2 means by the default's name
GENERAL = (DEFAULT, "snpb")  # for hardware in general, one for each kind of solder


@dataclass(frozen=True)
class CalibrationFile:
    """A calibration and the hash of the file that it came from."""

    calibration: Calibration
    sha256: str

    def for_regime(self, regime: Regime) -> "CalibrationFile":
        """This file if it covers the regime, or else its fallback."""
        own = self.calibration
        if own.laws(regime):
            return self
        if own.fallback is not None:
            lender = builtin(POOLED if own.fallback == DEFAULT and own.predates_diffusion else own.fallback)
            if lender.calibration.laws(regime):
                return lender
        raise PhmError("not_calibrated", f"calibration {own.name!r} has no {regime} laws; choose one that has")


@cache
def builtin_names() -> tuple[str, ...]:
    """The names of the calibrations that ship with the program."""
    return tuple(sorted(path.stem for path in json_files(BUILTIN_FOLDER)))


@cache
def builtin(name: str) -> CalibrationFile:
    """A calibration that ships with the program."""
    if name not in builtin_names():
        hint = suggest(name, list(builtin_names()))
        raise PhmError("unknown_calibration", f"no calibration is named {name!r}; {hint}")
    return read_calibration(BUILTIN_FOLDER / f"{name}.json")


def general_for(alloy: str | None) -> CalibrationFile:
    """The built-in calibration for hardware in general with this solder, or else the default."""
    return builtin(
        next((name for name in GENERAL if same_alloy(alloy or "", builtin(name).calibration.alloy)), DEFAULT)
    )


def find_calibration(name: str, folder: Path) -> CalibrationFile:
    """A built-in calibration by name, or else a file relative to `folder`."""
    plain = name.strip().lower()
    if plain in builtin_names() or not any(mark in name for mark in "./\\"):
        return builtin(plain)
    return read_calibration(folder / name.replace("\\", "/"))


def read_calibration(path: Path) -> CalibrationFile:
    """The calibration in a JSON or TOML file. One of a newer format is refused."""
    return parse_calibration(read_bytes(path, MAX_DOCUMENT_BYTES), path)


def parse_calibration(content: bytes, path: Path) -> CalibrationFile:
    """`path` is the name that errors give it."""
    document = parse_document(content, path, "invalid_calibration")
    found = document.data.get("format_version") if isinstance(document.data, dict) else None
    if isinstance(found, int) and found > FORMAT_VERSION:
        raise PhmError(
            "newer_format",
            f"{path}: calibration format {found} is newer than this release reads ({FORMAT_VERSION}); "
            "upgrade solder-phm",
        )
    calibration = validate(Calibration, document.data, "invalid_calibration", str(path))
    return CalibrationFile(calibration, hashlib.sha256(document.raw).hexdigest())
