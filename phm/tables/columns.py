"""What a command wants from a table, and how headers are matched to that."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from models.arrays import FloatArray

MAX_UNIT_WORDS = 4  # a unit such as mJ/mm^3 falls into several words
MAX_HEADER = 300  # characters that count
RESEMBLING = 3  # the rank of a header that only resembles a column's

Resemblance = Callable[[list[str]], bool]


@dataclass(frozen=True)
class Unit:
    """A unit of measure that a header or a cell can name.

    `value * scale + offset` is in the base unit of this `kind`.
    """

    name: str
    kind: str
    scale: float = 1.0
    offset: float = 0.0

    def convert(self, values: FloatArray, to: "Unit") -> FloatArray:
        """The values, which are in this unit, in another of the same kind."""
        return (values * self.scale + self.offset - to.offset) / to.scale


def _spelt(*entries: tuple[Unit, str]) -> dict[str, Unit]:
    return {spelling: unit for unit, spellings in entries for spelling in spellings.split()}


DURATION = _spelt(
    (Unit("hours", "time"), "h hr hrs hour hours"),
    (Unit("seconds", "time", 1 / 3600), "s sec secs second seconds"),
    (Unit("milliseconds", "time", 1 / 3.6e6), "ms msec millis milliseconds"),
    (Unit("minutes", "time", 1 / 60), "min mins minute minutes"),
    (Unit("days", "time", 24.0), "d day days"),
    (Unit("weeks", "time", 168.0), "wk wks week weeks"),
    (Unit("months", "time", 730.5), "month months"),
    (Unit("years", "time", 8766.0), "y yr yrs year years"),
    (Unit("cycles", "count"), "cyc cycle cycles"),
    (Unit("kilocycles", "count", 1e3), "kcycles kilocycles kcyc"),
    (Unit("megacycles", "count", 1e6), "megacycles"),
)
TEMPERATURE = _spelt(
    (Unit("°C", "temperature"), "c degc celsius degreesc centigrade"),
    (Unit("°F", "temperature", 5 / 9, -160 / 9), "f degf fahrenheit degreesf"),
    (Unit("K", "temperature", 1.0, -273.15), "kelvin k"),
)
LENGTH = _spelt(
    (Unit("µm", "length"), "um \u03bcm micron microns micrometre micrometres micrometer micrometers"),
    (Unit("nm", "length", 1e-3), "nm nanometre nanometres nanometer nanometers"),
    (Unit("mm", "length", 1e3), "mm"),
)
RATIO = _spelt(
    (Unit("fractions", "ratio"), "fraction"),
    (Unit("per cent", "ratio", 0.01), "% pct percent"),
    (Unit("microstrain", "ratio", 1e-6), "microstrain \u03bc\u03b5 ue ppm"),
)

_MULTIPLES = {"tens": 1e1, "hundreds": 1e2, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
_MULTIPLE = re.compile(
    r"(?i)(?<![a-z])(?:in[ _])?(tens|hundreds?|thousands?|millions?|billions?)(?:[ _]of)?(?![a-z])"
    r"|(?:[x×*/]\s*)?(?<![\d.])(?:10\s*(?:\^|\*\*)\s*|1e\+?)(\d)(?!\d)|(?:[x×*/]\s*1|(?<!\d)1?(?=[,']?000'?s))[,']?(00+(?:,000)?)'?s?(?!\d)"
)
_RAISED = str.maketrans({"²": "^2", "³": "^3", "⁴": "^4", "⁵": "^5", "⁶": "^6"})


@dataclass(frozen=True)
class Column:
    """A column that a command wants, and the headers and units under which it may stand.

    `spellings` are other headers that mean the same, without their units. `verbatim` text is not tidied.

    A `symbol` means this column only with one of its units, as `T (°C)` and `t (h)` do. If no header is one of its
    spellings, one whose words it `resembles` will do. What follows a ± in a cell goes to the column named as `spread`.
    With `bounds`, a cell may be only a bound, as in >3000, and `Table.bounds` says which.
    """

    name: str
    spellings: tuple[str, ...] = ()
    units: Mapping[str, Unit] = field(default_factory=dict)
    required: bool = False
    numeric: bool = True
    verbatim: bool = False
    symbol: str | None = None
    blanks: frozenset[str] = frozenset()  # words that mean an empty cell, in lower case
    resembles: Resemblance | None = None
    spread: str | None = None
    bounds: bool = False


@dataclass(frozen=True)
class Match:
    """Where a column is, what its header says, and the unit that it names. A lower `rank` is a surer match."""

    index: int
    header: str
    unit: Unit | None
    rank: int
    chosen: bool = False  # by the user


def words(text: str) -> list[str]:
    """A header's words, whatever their case, width, spacing and punctuation."""
    return list(_words(text[:MAX_HEADER]))


@lru_cache(maxsize=20_000)
def _words(text: str) -> tuple[str, ...]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return tuple(re.findall(r"[^\W_]+|%", text.casefold()))


def without_multiple(header: str) -> tuple[str, float]:
    """A header such as "Thousands of Cycles" or "Cycles (x1000)" without its multiple, and that multiple."""
    if (found := _MULTIPLE.search(text := header[:MAX_HEADER].translate(_RAISED))) is None:
        return header, 1.0
    factor = (
        _MULTIPLES[found[1].lower().removesuffix("s") + "s"]
        if found[1]
        else 10.0 ** int(found[2] or found[3].count("0"))
    )
    return f"{text[: found.start()]} {text[found.end() :]}", factor


def split_unit(parts: list[str], units: Mapping[str, Unit]) -> tuple[list[str], Unit | None]:
    """The words before a unit, and that unit. The longest counts, since `kPa` and `mJ/mm^3` are several words."""
    for start in range(max(len(parts) - MAX_UNIT_WORDS, 0), len(parts)):
        if unit := units.get("".join(parts[start:])):
            return parts[:start], unit
    return parts, None


@lru_cache(maxsize=256)
def _joined(spellings: tuple[str, ...]) -> list[str]:
    return ["".join(words(name)) for name in spellings]


def candidates(headers: Sequence[str], column: Column, chosen: str | None) -> list[Match]:
    """The headers that could be this column, best first. `chosen` is the user's own choice of header."""
    names = _joined((column.name, *column.spellings) if chosen is None else (chosen,))
    found = []
    for index, header in ((index, header) for index, header in enumerate(headers) if header):
        bare, multiple = without_multiple(header) if column.units is DURATION else (header, 1.0)
        parts = words(bare)
        (name_words, unit), readings = split_unit(parts, column.units), [words(header), parts]
        if unit is not None:
            readings.append(name_words[:-1] if name_words[-1:] == ["in"] else name_words)
        ranks = [names.index(name) for reading in readings if (name := "".join(reading)) in names]
        # `T min` is a lowest temperature, not a time.
        by_symbol = chosen is None and unit is not None and readings[-1] == [column.symbol] and parts[-1] != "min"
        if not (ranks or by_symbol or (chosen is None and column.resembles and column.resembles(parts))):
            continue
        if multiple != 1.0:
            unit = unit or next((DURATION[word] for word in parts if word in DURATION), DURATION["cycles"])
            unit = replace(unit, name=f"{multiple:,.0f} {unit.name}", scale=unit.scale * multiple)
        rank = min(*ranks, 1) if ranks else 2 if by_symbol else RESEMBLING
        found.append(Match(index, header.strip(), unit, rank, chosen is not None))
    return sorted(found, key=lambda match: match.rank)


CYCLE_COLUMNS = (
    Column("t_min_c", ("t min", "min temp", "temp min", "t low", "low temp", "min temperature", "t cold"), TEMPERATURE),
    Column(
        "t_max_c", ("t max", "max temp", "temp max", "t high", "high temp", "max temperature", "t hot"), TEMPERATURE
    ),
    Column("cycle_hours", ("cycle time", "cycle length", "cycle duration", "period"), DURATION),
)
