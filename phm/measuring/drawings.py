"""What an analyst draws on an image, as settings. Coordinates are pixels of the whole image: x right, y down."""

import math
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from phm.core.schema import Input, Number

MAX_COORDINATE_PX = 1e6  # beyond any image that can be read
MAX_CALIPERS = 100  # a standard asks for about ten
MAX_EXAMPLES = 500
MAX_STROKES = 500
MAX_STROKE_POINTS = 5000  # a minute's drag of a mouse
MAX_BRUSH_RADIUS_PX = 1000
MIN_LINE_PX = 1.0  # a shorter line is a click, and has no direction

Coordinate = Annotated[Number, Field(ge=-MAX_COORDINATE_PX, le=MAX_COORDINATE_PX)]


def _numbers(form: str) -> Callable[[Any], Any]:
    """A reader for a list of numbers, or for its text on the command line, such as `form`."""

    def read(given: Any) -> Any:
        parts = given.replace(",", " ").split() if isinstance(given, str) else given
        if not isinstance(parts, list | tuple) or len(parts) != form.count(",") + 1:
            raise ValueError(f"should be {form} in pixels, found {str(given)[:60]!r}")
        return parts

    return read


def _has_length(line: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    if math.dist(line[:2], line[2:]) < MIN_LINE_PX:
        raise ValueError(f"the two ends must be at least a pixel apart, found {as_option(line)}")
    return line


def _one_or_several(given: Any) -> Any:
    """A lone point or line as a list of one. An empty list is nothing drawn."""
    if isinstance(given, list | tuple) and not given:
        return None
    lone = isinstance(given, str | dict) or (isinstance(given, list | tuple) and isinstance(given[0], int | float))
    return [given] if lone else given


def as_option(numbers: tuple[float, ...]) -> str:
    """A point or a line as the command line takes it."""
    return ",".join(f"{number:g}" for number in numbers)


Point = Annotated[tuple[Coordinate, Coordinate], BeforeValidator(_numbers("X,Y"))]
Line = Annotated[
    tuple[Coordinate, Coordinate, Coordinate, Coordinate],
    BeforeValidator(_numbers("X1,Y1,X2,Y2")),
    AfterValidator(_has_length),
]
Several = BeforeValidator(_one_or_several)
"""Marks a list of points, lines or strokes, of which one may be given without its brackets."""


class Stroke(Input):
    """One stroke of a round brush, which adds to the mask or erases from it."""

    points: Annotated[list[Point], Several] = Field(min_length=1, max_length=MAX_STROKE_POINTS)
    radius: Number = Field(gt=0, le=MAX_BRUSH_RADIUS_PX, description="In pixels")
    erase: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        action, *numbers = given.replace(",", " ").split() or [""]
        if action not in ("add", "erase") or len(numbers) < 3 or len(numbers) % 2 == 0:
            raise ValueError(f"should be add or erase, a radius, and X,Y of each point; found {given[:60]!r}")
        points = list(zip(numbers[1::2], numbers[2::2], strict=True))
        return {"points": points, "radius": numbers[0], "erase": action == "erase"}
