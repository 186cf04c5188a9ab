"""The columns of a life test: which specimens failed and when, which survived, and how many of each."""

import numpy as np

from models.arrays import FloatArray
from models.lifedata.sample import Sample
from phm.core.errors import PhmError
from phm.tables.columns import DURATION, RESEMBLING, Column, Resemblance, Unit, words
from phm.tables.outcomes import CENSORED, STATUS, failed_in, plain
from phm.tables.table import Table, list_rows

_COUNTS = (
    *(
        "counts",
        "quantity",
        "qty",
        "pcs",
        "unit count",
        "number failed in state",
        "case weight",
        "case weights",
        "number in state",
    ),
    *(f"{number} of {what}" for number in ("number", "no") for what in ("units", "samples", "specimens")),
)
_COUNTS_OR_SERIALS = ("n", "num", "number", "samples", "specimens")
COUNT = Column("count", (*_COUNTS, *_COUNTS_OR_SERIALS), {"pcs": Unit("pieces", "count")})
OUTCOME_COLUMNS = (STATUS, CENSORED, COUNT)
_AGES = ("cycles", "cycle", "time", "hours", "life", "age")
_LIVES = (
    *(f"{age} to {end}" for age in ("cycles", "time", "hours") for end in ("failure", "fail", "f or s", "event")),
    *("failure cycle", "failure time", "lifetime", "state end time", "time failed"),
    *("nf", "ctf", "ttf", "number of cycles", "cycle count", "kcycles"),
)
_LOWER = ("lower", "lower bound", "start", "from", "left", "last good", "last inspected")
_UPPER = ("upper", "upper bound", "end", "to", "right", "first bad")
# Other measures of use. A life in one of them is given in the same.
USAGE_WORDS = frozenset({"miles", "kilometers", "kilometres", "km", "revolutions", "operations", "actuations", "drops"})
_AGE_WORDS = (
    {word for word in DURATION if len(word) > 2} - {"min"} | USAGE_WORDS | {"life", "lifetime", "time", "times"}
)
_OF_THE_TEST = frozenset({"per", "dwell", "ramp", "soak", "length", "period", "rate", "date", "stamp", "temp", "aging"})
_OPEN = frozenset({"*", ".", "\u2022", "?"})  # as Minitab and JMP write a missing value


def _ends(sides: tuple[str, ...]) -> tuple[str, ...]:
    pairs = ((age, side) for age in (*_AGES, "interval") for side in sides)
    return *sides, *(" ".join(order) for pair in pairs for order in (pair, pair[::-1]))


def _an_age(*sides: str) -> Resemblance:
    """A header that names a measure of use, and one of these sides of an interval, or else none."""
    ends = {"lower", "l", "start", "left", "upper", "u", "end", "right"}

    def resembles(said: list[str]) -> bool:
        own = set(said)
        return bool(own & _AGE_WORDS and not own & _OF_THE_TEST and (own & set(sides) if sides else not own & ends))

    return resembles


AGE_COLUMNS = (
    Column("cycles", (*_AGES, *_LIVES), DURATION, resembles=_an_age(), bounds=True),
    Column(
        "cycles_lower",
        _ends(_LOWER),
        DURATION,
        blanks=_OPEN | {"-inf"},
        resembles=_an_age("lower", "l", "start", "left"),
    ),
    Column(
        "cycles_upper",
        _ends(_UPPER),
        DURATION,
        blanks=_OPEN | {"inf", "+inf", "infinity", "\u221e"},
        resembles=_an_age("upper", "u", "end", "right"),
    ),
)
MAX_CHANCE_RUN = 4  # rows for which real counts may look like serial numbers
MAX_INSPECTED_RUN = 8  # the same between inspections, where counts do rise steadily as wear sets in
MAX_COUNT = 1e9  # specimens on one row; more is some other quantity
_PLAIN = DURATION["cycles"]


def counts_in(table: Table) -> FloatArray:
    """The number of specimens on each row: 1 if there is no such column. Serial numbers are refused."""
    if "count" not in table:
        return np.ones(len(table.rows))
    count, match = table.numbers("count"), table.matches["count"]
    table.refuse((count < 0) | (count > MAX_COUNT) | (count % 1 != 0), "count", "is not a number of specimens")
    if not match.chosen and (likeness := _not_counts(count, plain(match.header), "cycles" in table)):
        advice = f"Rename it, or if it counts specimens give --column count={match.header}"
        table.refuse(count > 1, "count", f"looks like {likeness}. {advice}")
    return count


def _not_counts(count: FloatArray, header: str, exact: bool) -> str | None:
    """Headers such as Number and Specimens stand over other things as often as over counts."""
    if len(count) <= (MAX_CHANCE_RUN if exact or header in _COUNTS_OR_SERIALS else MAX_INSPECTED_RUN):
        return None
    if (count == len(count)).all():
        return "the size of the whole test"
    steps, named = np.diff(np.sort(count)), header in _COUNTS_OR_SERIALS and header != "n"
    shuffled = (named or len(count) > MAX_INSPECTED_RUN) and (steps == 1).mean() > 0.8
    in_order, unrepeated = (np.diff(count) == 1).mean() > 0.8, named and exact and steps.all()
    return "serial numbers" if in_order or shuffled or unrepeated else None


def age_columns(table: Table) -> list[str]:
    """The one column of ages, or the two ends of intervals.

    A header that only resembles one gives way to the others.
    """
    names = [column.name for column in AGE_COLUMNS if column.name in table]
    surely = [name for name in names if table.matches[name].rank < RESEMBLING]
    # Weibull++ heads the upper end as it does an exact age.
    usable = (["cycles"], ["cycles_lower", "cycles_upper"], ["cycles", "cycles_lower"])
    for found in (names, surely, [name for name in names if name != "cycles" and "cycles" not in surely]):
        if found in usable and not (found == usable[2] and surely != found):
            return found[::-1] if found == usable[2] else found
    seen = " and ".join(repr(table.matches[name].header) for name in names) or "neither"
    message = f"{table.label}: it needs `cycles`, or else `cycles_lower` and `cycles_upper`, and has {seen}"
    raise PhmError("invalid_table", f"{message}. Name a column with --column cycles=HEADER")


def sample_in(table: Table, least: float, most: float) -> tuple[Sample, Unit | None]:
    """Every row's ages, which must lie from `least` to `most`, in cycles or hours; and the header's unit, if any."""
    names = age_columns(table)
    units = [unit for name in names if (unit := _unit_of(table, name))]
    if len({unit.kind for unit in units}) > 1:
        raise PhmError("invalid_table", f"{table.label}: one end of the intervals is in cycles, and the other in time")
    ages = {name: table.optional(name) * (_unit_of(table, name) or [*units, _PLAIN][0]).scale for name in names}
    side, stated = table.bounds.get("cycles", np.zeros(len(table.rows))), "status" in table or "censored" in table
    if names == ["cycles"] and not stated and (ages["cycles"] < 0).any() and (ages["cycles"] > 0).any():
        table.warn(
            "status_assumed", "A negative life was taken as a survivor's age, as some Weibull programs write it."
        )
        side, ages = np.where(ages["cycles"] < 0, 1, side), {"cycles": np.abs(ages["cycles"])}
    for name, age in ages.items():
        zero = (age == 0) & (name == "cycles_lower")
        table.refuse((age <= 0) & ~zero, name, "a life must be above zero; leave out units that were bad from new")
        table.refuse(((age < least) | (age > most)) & ~zero, name, f"a life must be from {least:g} to {most:g}")
    if len(names) > 1:
        return _intervals(table, ages[names[0]], ages[names[1]], names[1]), units[0] if units else None
    table.numbers("cycles")
    failed = side <= 0 if side.any() and not stated else failed_in(table, ages["cycles"])
    table.refuse((side != 0) & (failed == (side > 0)), "cycles", "its sign disagrees with the row's status")
    said = [np.array([plain(text) for text in table.texts(name)]) for name in ("status", "censored")]
    for each in said:
        table.refuse(
            np.char.startswith(each, "interval"), "cycles", "failed within an interval, which needs both its ends"
        )
    left = (side < 0) | np.any([np.char.startswith(each, "left") for each in said], axis=0)
    sample = Sample(np.where(left, 0.0, ages["cycles"]), np.where(failed, ages["cycles"], np.inf), counts_in(table))
    return sample, units[0] if units else None


def _intervals(table: Table, lower: FloatArray, upper: FloatArray, upper_name: str) -> Sample:
    """An empty lower end is a failure by the first look, and an empty upper end a survivor."""
    failed = None
    if "status" in table or "censored" in table:
        failed = failed_in(table, np.fmax(lower, upper))
        table.refuse(failed & np.isnan(upper), upper_name, "is empty, but the row's status is failed")
        if upper_name == "cycles":  # there a survivor's age stands under the upper end
            lower = np.where(failed, lower, upper)
        wrong = ~failed & (np.nan_to_num(lower) < upper)
        table.refuse(wrong, upper_name, "must be empty, since the row's status is survived")
        said = np.array([plain(text) for text in table.texts("status") + table.texts("censored")])
        lower = np.where(np.char.startswith(said, "left") & (lower == upper), 0.0, lower)
    sample = Sample(np.nan_to_num(lower), np.nan_to_num(upper, nan=np.inf), counts_in(table))
    table.refuse(~sample.failed & (sample.lower == 0), "cycles_lower", "a survivor's age must be above zero")
    table.refuse(sample.lower > sample.upper, upper_name, "is under the interval's lower end")
    if np.isnan(lower).any():
        table.warn(
            "left_censored",
            f"{table.label}, {list_rows(table.rows[np.isnan(lower)])}: the empty lower end was taken as 0.",
        )
    return sample if failed is None else Sample(sample.lower, np.where(failed, sample.upper, np.inf), sample.count)


def _unit_of(table: Table, name: str) -> Unit | None:
    """The unit may also lead, as in `hours_lower`."""
    match = table.matches[name]
    return match.unit or next((DURATION[word] for word in words(match.header) if word in DURATION), None)
