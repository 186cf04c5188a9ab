"""The files that a case or a lot names."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from typing import Any, Literal

from phm.cases.case import Build, Fields, fields_of
from phm.core.indicator_names import INDICATOR_NAMES

Kind = Literal["image", "log", "model", "folder", "life"]
_KINDS: dict[str, Kind] = {
    "images": "image",
    "mask": "image",
    "drawn_on": "image",
    "reference": "image",
    "deformed": "image",
    "model": "model",
    "sidecars": "folder",
    "file": "log",
    "life": "life",
}


def references(case: Build) -> list[tuple[Kind, str]]:
    """Each name with its kind, the calibration apart."""
    found: list[tuple[Kind, str]] = []

    def noted(kind: Kind, name: str) -> str:
        found.append((kind, name))
        return name

    renamed(fields_of(case), noted)
    return found


def renamed(fields: Fields, rename: Callable[[Kind, str], str]) -> Fields:
    """A case's fields with every file's name replaced."""
    fields = deepcopy(fields)
    for holder in _holders(fields):
        for key in holder.keys() & _KINDS.keys():
            if isinstance(holder[key], str):
                holder[key] = rename(_KINDS[key], holder[key])
            elif isinstance(holder[key], list):
                holder[key] = [rename(_KINDS[key], name) for name in holder[key]]
    return fields


def _holders(fields: Fields) -> Iterator[dict[str, Any]]:
    yield fields
    for stage in (fields.get("baseline") or {}, *fields.get("inspections", ()), *fields.get("samples", ())):
        for reading in filter(None, (stage.get(name) for name in INDICATOR_NAMES)):
            yield from (reading, *(reading.get("fields") or ()))
    yield from filter(None, ((fields.get(section) or {}).get("log") for section in ("service", "mission")))
