"""The columns of a life test: which specimens failed, which survived, and how many of each."""

import numpy as np

from models.arrays import FloatArray
from phm.schema import Notice
from phm.tables.columns import Column, words
from phm.tables.table import Table

OUTCOME_COLUMNS = (
    Column("status", ("event", "failed", "failure", "state", "result", "outcome", "f s", "f or s"), numeric=False),
    Column("censored", ("suspended", "survived", "is censored"), numeric=False),
    Column("count", ("quantity", "qty", "number", "number in state", "specimens")),
)
_FAILED = "failed fail fails failure f dead open event"
_SURVIVED = "survived survivor surviving censored rightcensored c suspended suspension s running passed pass ok alive"
OUTCOMES = dict.fromkeys(_FAILED.split(), True) | dict.fromkeys([*_SURVIVED.split(), "notfailed", "nofailure"], False)
ANSWERS = dict.fromkeys(("1", "yes", "y", "true"), True) | dict.fromkeys(("0", "no", "n", "false"), False)
MAX_COUNT = 1e9


def failed_in(table: Table) -> np.ndarray:
    """Which rows are failures. A 1 or a yes answers the header: failed under `status`, survived under `censored`."""
    name = next((name for name in ("status", "censored") if name in table), None)
    if name is None:
        message = f"{table.label} has no status column, so every specimen was taken to have failed."
        table.warnings.append(Notice(code="status_assumed", message=message))
        return np.ones(len(table.rows), dtype=bool)
    meaning = OUTCOMES | {answer: yes == (name == "status") for answer, yes in ANSWERS.items()}
    said, codes = np.unique(table.texts(name).astype(str), return_inverse=True)
    found = [None if text.startswith("-") else meaning.get(_plain(text)) for text in said]
    for index in (index for index, outcome in enumerate(found) if outcome is None):
        table.refuse(codes == index, name, f"{str(said[index])[:30]!r} is neither failed nor survived")
    return np.asarray(np.array(found, dtype=bool)[codes])


def counts_in(table: Table) -> FloatArray:
    if "count" not in table:
        return np.ones(len(table.rows))
    count = table.numbers("count")
    table.refuse((count < 0) | (count > MAX_COUNT) | (count % 1 != 0), "count", "is not a number of specimens")
    return count


def _plain(text: str) -> str:
    """Without case or spaces, and with 1.00 as 1."""
    parts = words(text)
    return parts[0] if len(parts) == 2 and not parts[1].strip("0") else "".join(parts)
