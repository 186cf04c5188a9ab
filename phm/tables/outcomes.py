"""Which specimens of a life test failed. A column that looks as if it tells this is used, or the table is refused."""

import math
import re
from dataclasses import replace

import numpy as np

from models.arrays import FloatArray
from phm.core.errors import PhmError
from phm.tables.cells import to_texts
from phm.tables.columns import DURATION, RESEMBLING, Column, Match, Resemblance, words
from phm.tables.table import Table

_FAILED = (
    "failed fail fails failure failures f dead died death open event exact observed uncensored complete broken "
    "left leftcensored interval intervalcensored"
)
_PLAINLY_SURVIVED = (
    "survived survivor survivors surviving censored censor cens rightcensored suspended suspension susp runout "
    "notfailed nofailure unfailed"
)
_SURVIVED = f"{_PLAINLY_SURVIVED} right c s r running passed pass ok alive working good removed withdrawn inservice"
OUTCOMES = dict.fromkeys(_FAILED.split(), True) | dict.fromkeys(_SURVIVED.split(), False)
ANSWERS = dict.fromkeys(("1", "yes", "y", "true"), True) | dict.fromkeys(("0", "no", "n", "false"), False)
ONE_OUTCOME = "give failures and survivors rows of their own, with a `status` and a `count`"
# Under these headers 1 usually has its column's meaning, but programs differ. Under others that only resemble a
# status or a censoring, it has no usual meaning.
_EITHER_WAY = ("state", "result", "outcome", "fs", "fors", "passfail", "censor")
_NOT_OUTCOMES = DURATION.keys() - {"s"} | {
    "mode",
    "cause",
    "date",
    "time",
    "site",
    "location",
    "number",
    "count",
    "type",
}
BY_CHANCE = 0.02  # the longest lives are taken for the survivors if chance would set them apart less often than this


def _resembles(*stems: str) -> Resemblance:
    return lambda said: any(word.startswith(stems) for word in said) and not set(said) & _NOT_OUTCOMES


STATUS = Column(
    "status",
    ("event", "failed", "failure", "state", "result", "outcome", "f s", "f or s", "pass fail"),
    numeric=False,
    resembles=_resembles("status", "state", "event"),
)
CENSORED = Column(
    "censored",
    ("suspended", "survived", "is censored", "censor", "right censored", "runout"),
    numeric=False,
    resembles=lambda said: _resembles("cens", "suspen", "zensi")([word for word in said if word != "type"]),
)


def failed_in(table: Table, ages: FloatArray | None = None) -> np.ndarray:
    """Which rows are failures. `ages` help where the header leaves open what 1 means.

    In a `status` column, 1 or yes means failed. In a `censored` column, it means survived.
    """
    table = with_outcomes(table)
    names = [name for name in ("status", "censored") if name in table]
    if not names:
        table.warn("status_assumed", f"{table.label} has no status column, so every specimen was taken to have failed.")
        return np.ones(len(table.rows), dtype=bool)
    failed = _outcomes(table, names[0], ages)
    for name in names[1:]:
        differs = _outcomes(table, name, ages, failed) != failed
        table.refuse(differs, name, f"disagrees with {table.matches[names[0]].header!r}; {ONE_OUTCOME}")
    return failed


def with_outcomes(table: Table) -> Table:
    """The table with a `status`, if it has none by name and another column holds one."""
    if "status" in table or "censored" in table:
        return table
    for header, cells in table.others.items():
        texts = to_texts(cells(), verbatim=False)
        said = {text: plain(text) for text in set(texts)}
        held = set(said.values()) - {""}
        if held & set(_PLAINLY_SURVIVED.split()) or (held <= OUTCOMES.keys() and {"f", "fail", "failed"} & held):
            # Beside "censored", any other entry is a mode of failure.
            status = np.array(
                [text if not said[text] or said[text] in OUTCOMES else "failed" for text in texts], dtype=object
            )
            others = {name: each for name, each in table.others.items() if name != header}
            matches = {**table.matches, "status": Match(-1, header, None, 0)}
            return replace(table, matches=matches, values={**table.values, "status": status}, others=others)
        in_words = any(re.search(r"(?i)\b(censor|suspen|surviv|not? fail|did not|still)", text) for text in said)
        if in_words or (held <= ANSWERS.keys() and len({ANSWERS[each] for each in held}) > 1):
            advice = "Give --column status=HEADER if 1 means failed, or censored=HEADER; or add a `status` column"
            raise PhmError(
                "invalid_table", f"{table.label}: {header[:40]!r} may tell the survivors from the failures. {advice}"
            )
    return table


def _outcomes(table: Table, name: str, ages: FloatArray | None, where_empty: np.ndarray | None = None) -> np.ndarray:
    said, codes = np.unique(table.texts(name).astype(str), return_inverse=True)
    plainly = ["?" if text.startswith("-") else plain(text) for text in said]
    for index, text in enumerate(map(str, said)):
        if plainly[index] not in OUTCOMES | ANSWERS and (text or where_empty is None):
            hint = f"; {ONE_OUTCOME}" * text.isdigit()
            table.refuse(codes == index, name, f"{text[:30]!r} is neither failed nor survived{hint}")
    answered = np.array([each in ANSWERS for each in plainly])[codes]
    failed = np.array([ANSWERS.get(each, OUTCOMES.get(each, False)) for each in plainly])[codes]
    if answered.any() and not _yes_is_failed(table, name, failed[answered], None if ages is None else ages[answered]):
        failed = failed ^ answered
    return np.asarray(failed if where_empty is None else np.where(said[codes] == "", where_empty, failed))


def _yes_is_failed(table: Table, name: str, yes: np.ndarray, ages: FloatArray | None) -> bool:
    match, usual = table.matches[name], name == "status"
    by_ages = None if ages is None or match.chosen else _yes_ended_sooner(yes, ages)
    if match.chosen or (match.rank < RESEMBLING and plain(match.header) not in _EITHER_WAY):
        if by_ages is not None and by_ages != usual and yes.any() and not yes.all():
            message = f"By {match.header!r}, the longest lives all failed and the others all survived"
            table.warn("needs_review", f"{message}. Check that its 1 and 0 are not the other way round.")
        return usual
    if by_ages is None and match.rank >= RESEMBLING:
        advice = "Give --column status=HEADER if 1 means failed, or --column censored=HEADER if it means survived"
        raise PhmError(
            "invalid_table", f"{table.label}: under {match.header!r}, 1 could mean censored or failed. {advice}"
        )
    found = usual if by_ages is None else by_ages
    why = "" if by_ages is None or yes.all() or not yes.any() else ", since the survivors then have the longest lives"
    taken = f"1 or yes was taken as {'failed' if found else 'survived'}{why}"
    table.warn("status_assumed", f"Under {match.header!r}, {taken}. To be sure, write failed and survived.")
    return found


def _yes_ended_sooner(yes: np.ndarray, ages: FloatArray) -> bool | None:
    """A test ends with its survivors, so they are the oldest and often of one age.

    None if the ages do not show them.
    """
    if yes.all() or not yes.any():
        return None if len(yes) < 3 else bool(yes[0]) == bool(np.ptp(ages) > 0)
    for sooner in (True, False):
        early, late = ages[yes == sooner], ages[yes != sooner]
        tied = len(late) > 1 and np.ptp(late) == 0 and np.ptp(early) > 0
        if early.max() <= late.min() and (tied or math.comb(len(yes), min(len(late), len(early), 50)) > 1 / BY_CHANCE):
            return sooner
    return None


def plain(text: str) -> str:
    """Without case or spaces, and with 1.00 as 1."""
    parts = words(text)
    return parts[0] if len(parts) == 2 and not parts[1].strip("0") else "".join(parts)
