"""Tables of computed results, read into the fields of a request: elements, designs and joints."""

from typing import Any

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from phm.calibration.constants import MM_PER_INCH, MPA_PER
from phm.calibration.saved_life import MAX_LIFE, MAX_NAME, MIN_LIFE
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.life.from_design import joints, power_law
from phm.tables import Column, Table, TableOptions, TableSource, note_table, read_table
from phm.tables.columns import DURATION, LENGTH, Unit, words
from phm.tables.lives import AGE_COLUMNS, OUTCOME_COLUMNS, counts_in
from phm.tables.outcomes import failed_in, with_outcomes


def _stress_units() -> dict[str, Unit]:
    """With every prefix, so that none is read as the bare unit. An m is milli over millimetres, and otherwise mega."""
    sizes = {"psi": MPA_PER["psi"], "ksi": 1e3 * MPA_PER["psi"]}
    for name, size in {"Pa": 1e-6, "N/m2": 1e-6, "J/m3": 1e-6, "N/mm2": 1.0, "J/mm3": 1e3}.items():
        prefixes = {"": 1.0, "n": 1e-9, "u": 1e-6, "\u03bc": 1e-6, "h": 1e2, "da": 10.0, "k": 1e3, "G": 1e9}
        prefixes |= {"m": 1e-3} if "mm" in name else {"M": 1e6}
        sizes |= {prefix + name: factor * size for prefix, factor in prefixes.items()}
    return {"".join(words(name)): Unit(name, "stress", size) for name, size in sizes.items()}


STRESS = _stress_units()
DISTANCE = LENGTH | {"in": Unit("inches", "length", 1e3 * MM_PER_INCH), "mil": Unit("mils", "length", MM_PER_INCH)}
ROUNDING = 1e-6  # of the largest energy: exports are rounded, so an element that did no work can seem to lose some
MAX_ENERGY_MPA = 1e3  # in one cycle; more is a mistaken unit

_ENERGY = (
    "energy",
    "energy density",
    "plastic work",
    "strain energy density",
    "delta w",
    "dw",
    "\u03b4w",
    "w",
    "plwk",
    "nlplwk",
    "ecdden",
    "cener",
)
ENERGY = Column("energy", _ENERGY, STRESS)
NET = Column("net", ("redundant", "redundant group", "pair"), numeric=False)
JOINT = Column(
    "joint",
    ("ball", "bump", *(f"{a} {b}" for a in ("joint", "ball", "bump") for b in ("id", "no", "number"))),
    numeric=False,
)
ELEMENT_COLUMNS = (
    Column("volume", ("vol", "volu", "evol", "v", "element volume", "volume mm3", "volume in3", "volume m3")),
    ENERGY,
    *(Column(f"energy_{end}", tuple(f"{name} {end}" for name in _ENERGY), STRESS) for end in ("start", "end")),
    Column("element", ("elem", "element id", "element no", "element label"), numeric=False),
    JOINT,
    Column("interface", ("side", "pad"), numeric=False),
    NET,
    Column("distance_um", ("distance", "depth", "distance from pad"), DISTANCE),
)
LIFE = Column("cycles", (*AGE_COLUMNS[0].spellings, "characteristic life", "n63", "eta"), DURATION, required=True)


def read_elements(given: TableSource, options: TableOptions, unit: str | None, notes: Notes) -> dict[str, Any]:
    """Each finite element's volume and the energy density in MPa that it gains in a cycle, with its labels."""
    table = read_table(given, ELEMENT_COLUMNS, options, joints.MAX_ELEMENTS)
    note_table(table, notes)
    found = [name for name in ("energy", "energy_start", "energy_end") if name in table]
    if "volume" not in table or found not in (["energy"], ["energy_start", "energy_end"]):
        needed = "`volume`, and `energy` or else `energy_start` and `energy_end`"
        raise PhmError("invalid_table", f"{table.label}: it needs {needed}. Name a column with --column NAME=HEADER")
    gained, volume = _energies(table, found[-1], unit), table.numbers("volume")
    noise = ROUNDING * np.abs(gained).max()
    if len(found) > 1:
        gained = gained - _energies(table, found[0], unit)
    else:
        notes.assume("The energies are densities, gained in one stable cycle and not summed from the start.")
    table.refuse(gained < -noise, found[-1], "the energy of a cycle cannot be negative")
    table.refuse(volume <= 0, "volume", "must be above zero")
    labels = {name: _labels(table, name) for name in ("joint", "interface", "net") if name in table}
    for name in {"joint", "interface"} & labels.keys():
        table.refuse(table.texts(name) == "", name, "has no value; fill it in or remove the row")
    if "element" in table:
        keys = pd.DataFrame({name: table.texts(name) for name in ("element", "joint", "interface")})
        table.refuse(keys.duplicated().to_numpy(), "element", "is listed twice; export one row for each element")
    fields: dict[str, Any] = labels | {"element_energy_mpa": np.maximum(gained, 0).tolist(), "volume": volume.tolist()}
    if "distance_um" in table:
        if table.matches["distance_um"].unit is None:
            raise PhmError("invalid_table", f"{table.label}: end the distance's header in its unit: um, mm, mil or in")
        fields["distance_um"] = np.abs(table.numbers("distance_um", LENGTH["um"])).tolist()
    return fields


def read_designs(given: TableSource, options: TableOptions, unit: str | None, notes: Notes) -> dict[str, Any]:
    """Each tested design's energy and characteristic life."""
    columns = Column("energy", _ENERGY, STRESS, required=True), LIFE, *OUTCOME_COLUMNS[:2]
    table = with_outcomes(read_table(given, columns, options, power_law.MAX_DESIGNS))
    energies = _energies(table, "energy", unit)
    table.refuse(energies <= 0, "energy", "must be above zero")
    fields: dict[str, Any] = {"energy_mpa": energies.tolist(), "cycles": _lives(table)}
    if "status" in table or "censored" in table:
        fields["status"] = np.where(failed_in(table), "failed", "survived").tolist()
    note_table(table, notes)
    return fields


def read_joints(given: TableSource, options: TableOptions, notes: Notes) -> dict[str, Any]:
    """Each joint's characteristic life."""
    count = Column("count", (*OUTCOME_COLUMNS[2].spellings, "joints", "number of joints", "n", "q"))
    table = read_table(given, (LIFE, count, NET, JOINT), options, joints.MAX_JOINTS)
    note_table(table, notes)
    counts = counts_in(table)
    table.refuse(counts < 1, "count", "must be 1 or more")
    return {"cycles": _lives(table), "count": counts.astype(int).tolist(), "net": _labels(table, "net")}


def _lives(table: Table) -> list[float]:
    cycles = table.numbers("cycles", DURATION["cycles"])
    table.refuse((cycles < MIN_LIFE) | (cycles > MAX_LIFE), "cycles", f"must be above zero, and up to {MAX_LIFE:g}")
    return list(map(float, cycles))


def _energies(table: Table, name: str, unit: str | None) -> FloatArray:
    """In MPa. A psi is 145 times smaller, so the unit is never guessed."""
    match, given = table.matches[name], None if unit is None else STRESS[unit]
    own = match.unit or given
    if own is None or (given is not None and not np.isclose(given.scale, own.scale, atol=0)):
        fault = "has no unit; end it in MPa, psi or Pa, or give" if own is None else f"is in {own.name}, unlike"
        raise PhmError("invalid_table", f"{table.label}: the header {match.header!r} {fault} --energy-unit")
    values = table.numbers(name) * own.scale
    table.refuse(values > MAX_ENERGY_MPA, name, f"is over {MAX_ENERGY_MPA:,g} MPa; check its unit")
    return values


def _labels(table: Table, name: str) -> list[str]:
    """Names that differ only in case are one, spelt as they first appear."""
    first: dict[str, str] = {}
    texts = table.texts(name)
    table.refuse(np.array([len(text) > MAX_NAME for text in texts]), name, f"is over {MAX_NAME} characters long")
    return [first.setdefault(text.casefold(), "" if text in ("-", "\u2013") else text) for text in texts]
