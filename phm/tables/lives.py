"""The columns of a life test: which specimens failed and when, which survived, and how many of each."""

import numpy as np

from models.arrays import FloatArray
from models.lifedata.sample import Sample
from phm.core.errors import PhmError
from phm.core.schema import Notice
from phm.tables.columns import DURATION, Column, Unit, words
from phm.tables.table import Table, list_rows

_COUNTS = (
    *("counts", "quantity", "qty", "pcs", "unit count", "number in state"),
    *(f"{number} of {what}" for number in ("number", "no") for what in ("units", "samples", "specimens")),
)
_COUNTS_OR_SERIALS = ("n", "num", "number", "samples", "specimens")
_EITHER_WAY = ("state", "result", "outcome", "fs", "fors", "passfail", "censor")  # over which 1 can mean either
OUTCOME_COLUMNS = (
    Column(
        "status",
        ("event", "failed", "failure", "state", "result", "outcome", "f s", "f or s", "pass fail"),
        numeric=False,
    ),
    Column("censored", ("suspended", "survived", "is censored", "censor"), numeric=False),
    Column("count", (*_COUNTS, *_COUNTS_OR_SERIALS), {"pcs": Unit("pieces", "count")}),
)
_AGES = ("cycles", "cycle", "time", "hours", "life", "age")
_LIVES = (
    "cycles to failure",
    "time to failure",
    "hours to failure",
    "failure cycle",
    "failure time",
    "lifetime",
    "cycles to fail",
)
_LOWER = ("lower", "lower bound", "start", "from", "left", "last good", "last inspected")
_UPPER = ("upper", "upper bound", "end", "to", "right", "first bad")


def _ends(sides: tuple[str, ...]) -> tuple[str, ...]:
    pairs = ((age, side) for age in (*_AGES, "interval") for side in sides)
    return *sides, *(" ".join(order) for pair in pairs for order in (pair, pair[::-1]))


AGE_COLUMNS = (
    Column("cycles", (*_AGES, *_LIVES, "nf", "ctf", "ttf", "number of cycles", "cycle count", "kcycles"), DURATION),
    Column("cycles_lower", _ends(_LOWER), DURATION),
    Column("cycles_upper", _ends(_UPPER), DURATION, blanks=frozenset({"inf", "+inf", "infinity", "\u221e"})),
)
_FAILED = "failed fail fails failure f dead open event"
_SURVIVED = "survived survivor surviving censored rightcensored c suspended suspension s running passed pass ok alive"
OUTCOMES = dict.fromkeys(_FAILED.split(), True) | dict.fromkeys([*_SURVIVED.split(), "notfailed", "nofailure"], False)
ANSWERS = dict.fromkeys(("1", "yes", "y", "true"), True) | dict.fromkeys(("0", "no", "n", "false"), False)
MAX_CHANCE_RUN = 4  # rows for which real counts may look like serial numbers
MAX_INSPECTED_RUN = 8  # the same between inspections, where counts do rise steadily as wear sets in
MAX_COUNT = 1e9  # specimens on one row; more is some other quantity
_ONE_OUTCOME = "give failures and survivors rows of their own, with a `status` and a `count`"
_PLAIN = DURATION["cycles"]


def failed_in(table: Table) -> np.ndarray:
    """Which rows are failures.

    In a `status` column, 1 or yes means failed. In a `censored` column, it means survived.
    """
    names = [name for name in ("status", "censored") if name in table]
    if not names:
        message = f"{table.label} has no status column, so every specimen was taken to have failed."
        table.warnings.append(Notice(code="status_assumed", message=message))
        return np.ones(len(table.rows), dtype=bool)
    failed = _outcomes(table, names[0])
    for name in names[1:]:
        differs = _outcomes(table, name, failed) != failed
        table.refuse(differs, name, f"disagrees with {table.matches[names[0]].header!r}; {_ONE_OUTCOME}")
    return failed


def _outcomes(table: Table, name: str, where_empty: np.ndarray | None = None) -> np.ndarray:
    meaning = OUTCOMES | {answer: yes == (name == "status") for answer, yes in ANSWERS.items()}
    said, codes = np.unique(table.texts(name).astype(str), return_inverse=True)
    found = [None if text.startswith("-") else meaning.get(_plain(text)) for text in said]
    for index, text in enumerate(map(str, said)):
        if found[index] is None and (text or where_empty is None):
            hint = f"; {_ONE_OUTCOME}" * text.isdigit()
            table.refuse(codes == index, name, f"{text[:30]!r} is neither failed nor survived{hint}")
    header = table.matches[name].header
    if _plain(header) in _EITHER_WAY and any(_plain(text) in ANSWERS for text in said):
        taken = "failed" if name == "status" else "survived"
        message = f"Under {header!r}, 1 or yes was taken as {taken}. To be sure, write failed and survived."
        table.warnings.append(Notice(code="status_assumed", message=message))
    failed = np.array(found, dtype=bool)[codes]
    return np.asarray(failed if where_empty is None else np.where(said[codes] == "", where_empty, failed))


def counts_in(table: Table) -> FloatArray:
    """The number of specimens on each row: 1 if there is no such column. Serial numbers are refused."""
    if "count" not in table:
        return np.ones(len(table.rows))
    count, match = table.numbers("count"), table.matches["count"]
    table.refuse((count < 0) | (count > MAX_COUNT) | (count % 1 != 0), "count", "is not a number of specimens")
    if not match.chosen and (likeness := _not_counts(count, _plain(match.header), "cycles" in table)):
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


def sample_in(table: Table, least: float, most: float) -> tuple[Sample, Unit | None]:
    """Every row's ages, which must lie from `least` to `most`, in cycles or hours; and the header's unit, if any."""
    names = [column.name for column in AGE_COLUMNS if column.name in table]
    if names not in (["cycles"], ["cycles_lower", "cycles_upper"]):
        found = " and ".join(repr(table.matches[name].header) for name in names) or "neither"
        message = f"{table.label}: it needs `cycles`, or else `cycles_lower` and `cycles_upper`, and has {found}"
        raise PhmError("invalid_table", f"{message}. Name a column with --column cycles=HEADER")
    units = [unit for name in names if (unit := _unit_of(table, name))]
    if len({unit.kind for unit in units}) > 1:
        raise PhmError("invalid_table", f"{table.label}: one end of the intervals is in cycles, and the other in time")
    ages = {name: table.optional(name) * (_unit_of(table, name) or [*units, _PLAIN][0]).scale for name in names}
    for name, age in ages.items():
        zero = (age == 0) & (name == "cycles_lower")
        table.refuse((age <= 0) & ~zero, name, "a life must be above zero; leave out units that were bad from new")
        table.refuse(((age < least) | (age > most)) & ~zero, name, f"a life must be from {least:g} to {most:g}")
    if "cycles" in table:
        table.numbers("cycles")
        sample = Sample.right_censored(ages["cycles"], failed_in(table), counts_in(table))
    else:
        sample = _intervals(table, ages["cycles_lower"], ages["cycles_upper"])
    return sample, units[0] if units else None


def _intervals(table: Table, lower: FloatArray, upper: FloatArray) -> Sample:
    """An empty lower end is a failure by the first look, and an empty upper end a survivor."""
    sample = Sample(np.nan_to_num(lower), np.nan_to_num(upper, nan=np.inf), counts_in(table))
    table.refuse(~sample.failed & (sample.lower == 0), "cycles_lower", "a survivor's age must be above zero")
    table.refuse(sample.lower > sample.upper, "cycles_upper", "is under the interval's lower end")
    if np.isnan(lower).any():
        message = f"{table.label}, {list_rows(table.rows[np.isnan(lower)])}: the empty lower end was taken as 0."
        table.warnings.append(Notice(code="left_censored", message=message))
    if "status" in table or "censored" in table:
        failed = failed_in(table)
        table.refuse(failed & ~sample.failed, "cycles_upper", "is empty, but the row's status is failed")
        wrong = ~failed & sample.failed & ~sample.exact
        table.refuse(wrong, "cycles_upper", "must be empty, since the row's status is survived")
        return Sample(sample.lower, np.where(failed, sample.upper, np.inf), sample.count)
    return sample


def _unit_of(table: Table, name: str) -> Unit | None:
    """The unit may also lead, as in `hours_lower`."""
    match = table.matches[name]
    return match.unit or next((DURATION[word] for word in words(match.header) if word in DURATION), None)


def _plain(text: str) -> str:
    """Without case or spaces, and with 1.00 as 1."""
    parts = words(text)
    return parts[0] if len(parts) == 2 and not parts[1].strip("0") else "".join(parts)
