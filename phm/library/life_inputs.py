"""Each life job's files and compound options, read into the fields of its request.

A reader's parameters after `notes` are the inputs of its job, named as on the command line. One that takes a
`reading` also has the options `column`, `decimal` and `sheet`.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from phm.calibration.saved_life import MAX_NAME
from phm.core.errors import PhmError
from phm.core.files import read_document
from phm.core.notes import Notes
from phm.core.schema import suggest, validate
from phm.core.text import printable
from phm.library.arguments import as_path, as_table, listed, plain, wrong_kind
from phm.library.given_files import as_life
from phm.life.answers import repeat
from phm.life.from_design import exports
from phm.life.from_design.design import Design
from phm.life.from_design.joint_loop import LAWS
from phm.life.from_tests.chain_logs import read_chains
from phm.life.from_tests.life_tables import as_hours, fields_of, read_conditions, read_test
from phm.tables import TableOptions, TableSource

Request = dict[str, Any]
CYCLE_FIELDS = ("t_min_c", "t_max_c", "cycle_hours")
ENERGY_UNITS = ["mpa", "psi", "pa"]


def name_of(source: object) -> str | None:
    """What a life is called if it is not named: its file's name. A DataFrame has none."""
    return printable(source.stem)[:MAX_NAME] if isinstance(source, Path) else None


def _lives(table: object) -> TableSource:
    """A bare list of numbers is the cycles at which the units failed."""
    is_bare = isinstance(table, list | tuple | np.ndarray) or getattr(table, "name", "") is None
    return as_table({"cycles": table} if is_bare else table, "table")


def _pairs(given: object, flag: str) -> dict[str, float]:
    """From a mapping, or from repeated NAME=X, in which commas may also part the pairs."""
    if isinstance(given, Mapping):
        parts = list(plain(given).items())
    else:
        parts = [part.partition("=")[::2] for text in listed(given) for part in str(text).split(",")]
    try:
        found = {str(name).strip().lower(): float(value) for name, value in parts}
    except (ValueError, TypeError):
        raise PhmError("invalid_option", f"{flag} takes NAME=NUMBER, with a decimal point") from None
    if len(found) < len(parts):
        raise PhmError("invalid_option", f"{flag} gives one name twice")
    return found


def _cycle(given: object, flag: str, dwell_minutes: object = None) -> Request | None:
    """From MIN:MAX[:HOURS], from those numbers in a tuple, or from a mapping of the fields."""
    if given is None:
        return None
    dwell = {} if dwell_minutes is None else {"dwell_minutes": plain(dwell_minutes)}
    if isinstance(given, Mapping):
        return dict(plain(given)) | dwell
    parts = given.removeprefix("cycling:").replace("\u2212", "-").split(":") if isinstance(given, str) else given
    try:
        numbers = [float(part) for part in listed(parts)]
    except (ValueError, TypeError):
        numbers = []
    if len(numbers) not in (2, 3):
        message = f"{flag} takes MIN:MAX[:HOURS] in °C and hours, such as -40:125:1; found {str(given)[:40]!r}"
        raise PhmError("invalid_option", message)
    return dict(zip(CYCLE_FIELDS, numbers, strict=False)) | dwell


def _energy_unit(unit: object) -> str | None:
    if unit is not None and str(unit).lower() not in ENERGY_UNITS:
        raise PhmError("invalid_option", f"--energy-unit: {suggest(str(unit), ENERGY_UNITS)}")
    return None if unit is None else str(unit).lower()


def _nothing(notes: Notes) -> Request:
    return {}


def _fit(notes: Notes, table: object, *, reading: TableOptions, design: object = None) -> Request:
    return fields_of(read_test(_lives(table), reading, notes), None if design is None else str(design), notes)


def _compare(notes: Notes, *tables: object, reading: TableOptions, design: object = None) -> Request:
    if len(tables) not in (1, 2):
        raise PhmError("invalid_option", "compare takes two tables, or one with a `design` column")
    sources = [_lives(table) for table in tables]
    tests, designs = [read_test(source, reading, notes) for source in sources], list(map(str, listed(design)))
    chosen: list[str | None] = [*(designs or tests[0].designs())] if designs or len(tests) == 1 else [None, None]
    if len(chosen) != 2:
        found = ", ".join(repr(name[:30]) for name in tests[0].designs()[:10] if name) or "none"
        advice = "give a second table, or choose two designs with --design"
        raise PhmError("invalid_option", f"{tests[0].table.label}: {advice}. It names {found}")
    first, second = (fields_of(tests[side], chosen[side], notes) for side in (0, -1))
    if first["unit"] != second["unit"]:
        raise PhmError("invalid_table", "one table is in cycles, and the other in hours")
    if any(first[key] != second[key] for key in first.keys() & second.keys() - {"data"}):
        notes.warn("mixed_conditions", "The two were tested under different cycles.")
    names = [chosen[side] or name_of(sources[side]) for side in (0, -1)]
    names = names if all(names) and names[0] != names[1] else ["first", "second"]
    sides = zip(("first", "second"), names, (first, second), strict=True)
    return {"unit": first["unit"]} | {key: {"name": name, "data": each["data"]} for key, name, each in sides}


def _failures(notes: Notes, log: object, *, reading: TableOptions) -> Request:
    return {"chains": read_chains(as_table(log, "log"), reading, notes)}


def _accelerate(
    notes: Notes,
    life: object = None,
    *,
    use: object,
    test: object = None,
    test_dwell_minutes: object = None,
    use_dwell_minutes: object = None,
) -> Request:
    known = None if life is None else as_life(life)
    if test is None and test_dwell_minutes is not None and known is not None and known.t_min_c is not None:
        test = (known.t_min_c, known.t_max_c)
    cycles = {"test": _cycle(test, "--test", test_dwell_minutes), "use": _cycle(use, "--use", use_dwell_minutes)}
    return {"life": known, **cycles}


def _alt(notes: Notes, table: object, *, reading: TableOptions, use: object = None) -> Request:
    return read_conditions(as_table(table, "table"), reading, notes) | {"use": as_hours(_pairs(use, "--use")) or None}


def _scale(notes: Notes, life: object = None, *, use: object = None) -> Request:
    return {"life": None if life is None else as_life(life), "use": _cycle(use, "--use")}


def _design(notes: Notes, design: object, flag: str = "design") -> Request:
    if isinstance(design, Mapping):
        fields, source = plain(design), flag
    else:
        path = as_path(design, flag, "a path or a mapping of a design's fields")
        document = read_document(path, "invalid_design")
        repeat(document.warnings, notes)
        fields, source = document.data, str(path)
    return validate(Design, fields, "invalid_design", source).model_dump(exclude_unset=True)


def _one_design(notes: Notes, design: object) -> Request:
    return _design(notes, design)


def _simulate(notes: Notes, design: object, *, anchor: object = None, anchor_life: object = None) -> Request:
    tested = None if anchor is None else _design(notes, anchor, "anchor")
    life = None if anchor_life is None else as_life(anchor_life, "anchor_life")
    return _design(notes, design) | {"anchor": tested, "anchor_life": life}


def _side_by_side(
    notes: Notes, design: object, *, beside: object = None, anchor: object = None, anchor_life: object = None
) -> Request:
    lives = [as_life(each, "beside") for each in listed(beside)]
    return _simulate(notes, design, anchor=anchor, anchor_life=anchor_life) | {"beside": lives}


def _creep(notes: Notes, law: object, *, constant: object = None) -> Request:
    if not isinstance(law, str):
        raise wrong_kind("law", "a name", law)
    constants = _pairs(constant, "--constant")
    if constants and law not in LAWS:
        raise PhmError("invalid_option", f"with --constant, the law is one of {', '.join(LAWS)}")
    return {"creep": {"law": law, "constants": constants} if law in LAWS else law}


def _elements(notes: Notes, table: object, *, reading: TableOptions, energy_unit: object = None) -> Request:
    return exports.read_elements(as_table(table, "table"), reading, _energy_unit(energy_unit), notes)


def _power_law(notes: Notes, table: object, *, reading: TableOptions, energy_unit: object = None) -> Request:
    return exports.read_designs(as_table(table, "table"), reading, _energy_unit(energy_unit), notes)


def _package(notes: Notes, table: object, *, reading: TableOptions) -> Request:
    return exports.read_joints(_lives(table), reading, notes)


def _show(notes: Notes, life: object) -> Request:
    return {"life": as_life(life)}


def _constants(notes: Notes, kind: object = None) -> Request:
    return {"kind": kind}


READERS: dict[str, Callable[..., Request]] = {
    "fit": _fit,
    "compare": _compare,
    "demonstrate": _nothing,
    "failures": _failures,
    "accelerate": _accelerate,
    "alt": _alt,
    "scale": _scale,
    "strain": _one_design,
    "engelmaier": _one_design,
    "steinberg": _one_design,
    "creep": _creep,
    "loop": _one_design,
    "simulate": _simulate,
    "elements": _elements,
    "energy": _nothing,
    "power-law": _power_law,
    "package": _package,
    "design": _side_by_side,
    "show": _show,
    "constants": _constants,
}
