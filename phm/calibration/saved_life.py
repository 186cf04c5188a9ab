"""The saved life: a distribution in cycles with its doubt, which a case can name in place of the built-in law."""

import hashlib
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from models.arrays import FloatArray, Floats
from models.lifedata.distribution import Distribution
from models.lifedata.families import LOGNORMAL, WEIBULL, Family
from phm.core.errors import PhmError
from phm.core.files import read_document, require_suffix, write_file
from phm.core.schema import Input, Notice, Number, validate
from phm.core.text import printable
from phm.core.units import MIN_SWING_C

FORMAT_VERSION = 1
# These limits lie far beyond any real life. They keep the arithmetic finite and the files small.
MIN_LIFE = 1e-6
MAX_LIFE = 1e12
MIN_SHAPE = 0.05
MAX_SHAPE = 200.0
MAX_SCALE_SD = 10.0
MAX_WIDENING = 20.0
MAX_NAME = 200  # characters
MAX_SENTENCE = 2000  # characters
MAX_NOTES = 100
LOWEST_C = -269.0  # liquid helium
HIGHEST_C = 500.0  # past the melting of any solder

Kind = Literal["weibull", "weibull3", "lognormal", "exponential"]
Name = Annotated[str, Field(max_length=MAX_NAME)]
Sentence = Annotated[str, Field(max_length=MAX_SENTENCE)]
Age = Annotated[Number, Field(ge=MIN_LIFE, le=MAX_LIFE)]
Shape = Annotated[Number, Field(ge=MIN_SHAPE, le=MAX_SHAPE)]
Sigma = Annotated[Number, Field(ge=1 / MAX_SHAPE, le=1 / MIN_SHAPE)]
ScaleSd = Annotated[Number, Field(ge=0, le=MAX_SCALE_SD)]
Temperature = Annotated[Number, Field(ge=LOWEST_C, le=HIGHEST_C)]
Hours = Annotated[Number, Field(ge=1e-3, le=1e4)]


def family_of(kind: Kind) -> Family:
    """The family of distributions to which a kind of saved life belongs."""
    return LOGNORMAL if kind == "lognormal" else WEIBULL


def _tidy(notice: Notice) -> Notice:
    return Notice(code=printable(notice.code)[:MAX_NAME], message=printable(notice.message)[:MAX_SENTENCE])


class Cycled(Input):
    """The thermal cycle that a life holds for, as far as it is known."""

    t_min_c: Temperature | None = None
    t_max_c: Temperature | None = None
    cycle_hours: Hours | None = Field(None, description="One cycle's length")

    @model_validator(mode="after")
    def _is_a_cycle(self) -> Self:
        if (self.t_min_c is None) != (self.t_max_c is None):
            raise ValueError("give both t_min_c and t_max_c, or neither")
        if self.t_min_c is not None and self.t_max_c is not None and self.t_max_c - self.t_min_c < MIN_SWING_C:
            raise ValueError(f"t_max_c ({self.t_max_c:g}) must be {MIN_SWING_C:g} K or more above t_min_c")
        return self


class SavedLife(Cycled):
    """A life distribution in cycles."""

    format_version: Literal[1]
    name: Name
    source: Sentence = Field(description="The test or model that it came from")
    alloy: Name | None = None
    swing_c: Number | None = Field(None, ge=MIN_SWING_C, le=800, description="If the temperatures are not known")
    distribution: Kind
    characteristic_life: Age = Field(description="Cycles by which 63.2 % have failed, counted from new")
    shape: Shape | None = Field(None, description="Of a Weibull; 1 for an exponential, null for a lognormal")
    sigma: Sigma | None = Field(None, description="Of a lognormal: the standard deviation of ln life")
    failure_free: Number = Field(0.0, ge=0, le=MAX_LIFE, description="Of weibull3: cycles before any failure")
    scale_sd: ScaleSd = Field(description="The doubt: the standard deviation of ln characteristic life")
    shape_sd: ScaleSd = Field(0.0, description="The same for ln sigma, which is minus ln shape; 0 if it was assumed")
    correlation: Number = Field(0.0, ge=-1, le=1, description="Of those two errors")
    widening: Number = Field(1.0, ge=1, le=MAX_WIDENING, description="Of ln life's spread, for a small sample")
    assumptions: tuple[Sentence, ...] = Field((), max_length=MAX_NOTES)
    warnings: tuple[Annotated[Notice, AfterValidator(_tidy)], ...] = Field((), max_length=MAX_NOTES)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needed, other = ("sigma", "shape") if self.distribution == "lognormal" else ("shape", "sigma")
        if getattr(self, needed) is None or getattr(self, other) is not None:
            raise ValueError(f"a {self.distribution} life has `{needed}`, and no `{other}`")
        if self.distribution == "exponential" and self.shape != 1:
            raise ValueError("an exponential life has a shape of 1")
        if self.failure_free and self.distribution != "weibull3":
            raise ValueError("only a weibull3 life has `failure_free`")
        if self.failure_free >= self.characteristic_life:
            raise ValueError("`failure_free` must be under `characteristic_life`")
        return self

    @property
    def curve(self) -> Distribution:
        """The distribution as estimated, without `scale_sd` or `widening`."""
        sigma = self.sigma or 1 / (self.shape or 1.0)
        family = family_of(self.distribution)
        return Distribution.through(family, self.characteristic_life, sigma, failure_free=self.failure_free)

    def cumulative_hazard(self, cycles: Floats) -> FloatArray:
        """Minus ln of the reliability: 0 up to the failure-free life, 1 at the characteristic life, always finite."""
        return self.curve.cumulative_hazard(cycles)


def read_life(path: Path) -> tuple[SavedLife, str]:
    """A saved life, and its file's SHA-256."""
    document = read_document(path, "invalid_life")
    found = document.data.get("format_version") if isinstance(document.data, dict) else None
    if isinstance(found, int) and found > FORMAT_VERSION:
        message = f"{path}: life format {found} is newer than this release reads ({FORMAT_VERSION}); upgrade solder-phm"
        raise PhmError("newer_format", message)
    if not isinstance(document.data, dict) or "distribution" not in document.data:
        raise PhmError("invalid_life", f"{path}: not a saved life; write one with `phm life ... --out FILE.json`")
    return validate(SavedLife, document.data, "invalid_life", str(path)), hashlib.sha256(document.raw).hexdigest()


def require_replaceable(path: Path) -> None:
    """An output may replace a saved life, but no other file: cases and calibrations are JSON too."""
    require_suffix(path, ".json")
    if path.is_file() and path.stat().st_size:
        try:
            read_life(path)
        except PhmError:
            raise PhmError("invalid_option", f"{path}: not a saved life, so it is kept; choose another name") from None


def write_life(life: SavedLife, path: Path) -> None:
    """Write a saved life to a .json file, which may replace another saved life but no other kind of file."""
    write_file(path, life.model_dump_json(indent=1).encode() + b"\n")
