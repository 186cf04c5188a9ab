"""The published constants, read from their data files."""

import json
import math
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any, Literal, TypeVar

from scipy.constants import inch, psi

from phm.calibration.alloys import same_alloy
from phm.calibration.content import CrackLaw
from phm.core.errors import PhmError
from phm.core.notes import Notes
from phm.core.schema import Output, suggest

MM_PER_INCH = inch * 1e3
MPA_PER_PSI = psi / 1e6
StressUnit = Literal["MPa", "psi", "Pa"]
MPA_PER: dict[StressUnit, float] = {"MPa": 1.0, "psi": MPA_PER_PSI, "Pa": 1e-6}

Mesh = Literal["slice", "quarter"]
Analysis = Literal["nonlinear", "linear"]
Averaging = Literal["layer", "most_damaged"]
LawName = Literal["norton", "wiese", "garofalo", "garofalo-softening", "darveaux", "anand"]


class Published(Output):
    """A published set of constants, with the solders that it is for."""

    alloys: list[str]
    source: str
    condition: str | None = None
    caution: str | None = None

    def check(self, name: str, alloy: str | None, notes: Notes) -> bool:
        """Note the set's doubts. False if the alloy is another."""
        if self.caution:
            notes.warn("needs_review", f"{name}: {self.caution}")
        return check_alloy(name, self.alloys, alloy, notes)


class AccelerationSet(Published):
    """The constants of one form of the Norris-Landzberg equation."""

    melts_c: float
    swing_exponent: float
    duration_exponent: float
    activation_k: float
    duration: Literal["cycle", "dwell"]
    temperature: Literal["max", "mean"]
    swing_range_c: tuple[float, float] | None = None


class CreepSet(Published):
    """The constants of one creep law, for stresses in its `unit`."""

    law: LawName
    unit: StressUnit
    constants: dict[str, float]
    melts_c: float


class EnergySet(Published):
    """Darveaux's K1 to K4 in `k`, or Mirza's two power laws. Only his sets have `energy_range_mpa`."""

    mesh: Mesh | None = None
    analysis: Analysis
    law: LawName
    averaging: Averaging
    layer_um: float | None = None
    k: tuple[float, float, float, float] | None = None
    growth_exponent: tuple[float, float] | None = None
    life: tuple[float, float] | None = None
    energy_range_mpa: tuple[float, float] | None = None


class MaterialSet(Output):
    """A material's elastic properties. With none for z, through the thickness, it is alike in all directions."""

    modulus_mpa: float
    poisson: float
    cte_ppm: float
    modulus_z_mpa: float | None = None
    poisson_z: float | None = None
    shear_z_mpa: float | None = None
    cte_z_ppm: float | None = None
    source: str
    assumed: tuple[str, ...] = ()


@cache
def published(name: str) -> dict[str, Any]:
    """The content of one of the data files."""
    found: dict[str, Any] = json.loads(files("phm.calibration").joinpath("published", f"{name}.json").read_bytes())
    return found


def acceleration_sets() -> dict[str, AccelerationSet]:
    """The published acceleration equations, by name."""
    return {name: AccelerationSet(**fields) for name, fields in published("acceleration")["sets"].items()}


def creep_sets() -> dict[str, CreepSet]:
    """The published creep laws, by name."""
    return {name: CreepSet(**fields) for name, fields in published("creep")["sets"].items()}


def energy_sets() -> dict[str, EnergySet]:
    """The published laws of life against energy, by name."""
    return {name: EnergySet(**fields) for name, fields in published("energy")["sets"].items()}


def material_sets() -> dict[str, MaterialSet]:
    """The materials of packages and boards, by name."""
    return {name: MaterialSet(**fields) for name, fields in published("materials")["sets"].items()}


def material_named(name: str) -> MaterialSet:
    """The material of this name, or of another usual name for it."""
    return named(material_sets(), published("materials")["other_names"].get(name.strip().lower(), name), "material")


def published_crack_law() -> CrackLaw:
    """Darveaux's rule for cracks, which serves wherever a calibration has none of its own."""
    scatter = {name: published("energy")["darveaux"][name] for name in ("shape", "failure_free_share")}
    return CrackLaw(**published("cracks"), **scatter)


def levin_sd(model: str) -> float:
    """The root mean square of ln (measured life over this model's), in Levin's ten tests of one QFN."""
    errors = [math.log(life / test[model]) for test in published("levin")["tests"] for life in test["measured"]]
    return math.hypot(*errors) / math.sqrt(len(errors))


Entry = TypeVar("Entry")


def named(entries: Mapping[str, Entry], name: str, what: str) -> Entry:
    """The entry of this name, in any letter case. An unknown name is refused with a suggestion."""
    if (key := name.strip().lower()) not in entries:
        hint = suggest(name, list(entries))
        raise PhmError("unknown_constants", f"no {what} is named {name!r}; {hint} (see `phm life constants`)")
    return entries[key]


def check_alloy(name: str, alloys: Sequence[str], alloy: str | None, notes: Notes) -> bool:
    """Whether a set of constants suits this solder. If not, it warns `alloy_mismatch`."""
    if not alloy:
        notes.assume(f"The alloy was not stated. The constants of {name} are for {alloys[0]}.")
    elif not any(same_alloy(alloy, each) for each in alloys):
        notes.warn("alloy_mismatch", f"The constants of {name} are for {' or '.join(alloys)}, not {alloy}.")
        return False
    return True
