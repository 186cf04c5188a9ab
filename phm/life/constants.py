"""The published constants, read from their data files, and whether two names mean the same alloy."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any, Literal, TypeVar

from scipy.constants import inch, psi

from phm.assessing.notes import Notes
from phm.errors import PhmError
from phm.schema import Output, suggest

MM_PER_INCH, MPA_PER_PSI = inch * 1e3, psi / 1e6
StressUnit = Literal["MPa", "psi", "Pa"]
MPA_PER: dict[StressUnit, float] = {"MPa": 1.0, "psi": MPA_PER_PSI, "Pa": 1e-6}
SAME_PERCENT = 0.25  # compositions this close are one alloy, as the sources pool them
NEAR_EUTECTIC_PB = (35.0, 41.0)  # Darveaux and Levin treat 62Sn36Pb2Ag, 63Sn37Pb and 60Sn40Pb alike

Mesh = Literal["slice", "quarter"]
Analysis = Literal["nonlinear", "linear"]
Averaging = Literal["layer", "most_damaged"]
LawName = Literal["norton", "wiese", "garofalo", "garofalo-softening", "darveaux", "anand"]


class Published(Output):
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
    melts_c: float
    swing_exponent: float
    duration_exponent: float
    activation_k: float
    duration: Literal["cycle", "dwell"]
    temperature: Literal["max", "mean"]
    swing_range_c: tuple[float, float] | None = None


class CreepSet(Published):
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


@cache
def published(name: str) -> dict[str, Any]:
    found: dict[str, Any] = json.loads(files("phm.life").joinpath("published", f"{name}.json").read_bytes())
    return found


def acceleration_sets() -> dict[str, AccelerationSet]:
    return {name: AccelerationSet(**fields) for name, fields in published("acceleration")["sets"].items()}


def creep_sets() -> dict[str, CreepSet]:
    return {name: CreepSet(**fields) for name, fields in published("creep")["sets"].items()}


def energy_sets() -> dict[str, EnergySet]:
    return {name: EnergySet(**fields) for name, fields in published("energy")["sets"].items()}


def levin_sd(model: str) -> float:
    """The root mean square of ln (measured life over this model's), in Levin's ten tests of one QFN."""
    errors = [math.log(life / test[model]) for test in published("levin")["tests"] for life in test["measured"]]
    return math.hypot(*errors) / math.sqrt(len(errors))


Entry = TypeVar("Entry")


def named(entries: Mapping[str, Entry], name: str, what: str) -> Entry:
    if (key := name.strip().lower()) not in entries:
        hint = suggest(name, list(entries))
        raise PhmError("unknown_constants", f"no {what} is named {name!r}; {hint} (see `phm life constants`)")
    return entries[key]


def check_alloy(name: str, alloys: Sequence[str], alloy: str | None, notes: Notes) -> bool:
    if not alloy:
        notes.assume(f"The alloy was not stated. The constants of {name} are for {alloys[0]}.")
    elif not any(same_alloy(alloy, each) for each in alloys):
        notes.warn("alloy_mismatch", f"The constants of {name} are for {' or '.join(alloys)}, not {alloy}.")
        return False
    return True


def same_alloy(first: str, second: str) -> bool:
    """SAC305, Sn3Ag0.5Cu, 96.5Sn-3.0Ag-0.5Cu and Sn96.5Ag3Cu0.5 are one alloy, and so are the near-eutectic SnPb."""
    one, other = _additions(first), _additions(second)
    if one is None or other is None:
        return first.strip().casefold() == second.strip().casefold()
    if _tin_lead(one) or _tin_lead(other):
        return _tin_lead(one) and _tin_lead(other)
    return one.keys() == other.keys() and all(abs(one[each] - other[each]) <= SAME_PERCENT for each in one)


def unlike_alloys(first: str, second: str) -> bool:
    """Whether both are compositions, and differ. Other names prove nothing."""
    return None not in (_additions(first), _additions(second)) and not same_alloy(first, second)


def _tin_lead(additions: dict[str, float]) -> bool:
    low, high = NEAR_EUTECTIC_PB
    return additions.keys() <= {"pb", "ag"} and low <= additions.get("pb", 0.0) <= high


def _additions(name: str) -> dict[str, float] | None:
    """Per cent of each element but tin, or None if the name is not a composition."""
    text = re.sub(r"wt|eutectic|[\s/%_-]", "", name.casefold()).replace(",", ".")
    if text in ("snpb", "pbsn", "tinlead", "sn63", "sn62", "sn60", "snpbag"):
        return {"pb": sum(NEAR_EUTECTIC_PB) / 2}
    if sac := re.fullmatch(r"sac(\d\d)(\d)", text):
        return {"ag": int(sac[1]) / 10, "cu": int(sac[2]) / 10}
    number, element = r"(\d+(?:\.\d+)?|\.\d+)?", "(sn|pb|ag|cu|bi|in|au|sb|ni|zn|ce|al|ge)"
    follows = text[-1:].isdigit()
    part = element + number if follows else number + element
    found = re.findall(part, text)
    if not found or "".join(map("".join, found)) != text:
        return None
    shares = dict(found if follows else map(reversed, found))
    if sum(not share for share in shares.values()) > 1:
        return None
    rest = 100 - sum(float(share) for share in shares.values() if share)
    return {each: float(share) if share else rest for each, share in shares.items() if each != "sn"}
