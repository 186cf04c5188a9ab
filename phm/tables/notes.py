"""Telling the user how a table was read, since a column that was missed changes a result in silence."""

from phm.core.notes import Notes
from phm.tables.columns import words
from phm.tables.table import Table

# A header made of these words alone names a specimen or remarks on it, and holds no measurement.
LABEL_WORDS = frozenset(
    {"id", "unit", "serial", "sn", "sample", "specimen", "chain", "name", "no", "number", "board", "position"}
    | {"note", "notes", "comment", "comments", "date", "time", "stamp", "x", "y", "z", "failure", "mode", "operator"}
)
HEADERS_SHOWN = 10  # enough to see what was missed, in a warning of a line or two


def note_table(table: Table, notes: Notes, advice: str = "", *, labels_matter: bool = False) -> None:
    """Add to `notes` the warnings from reading the table, and one that names the columns that were not used.

    Columns such as `serial` or `comment` are named only if `labels_matter`. `advice` says how to use a column.
    """
    notes.take(Notes(table.warnings))
    if unused := [header for header in table.unused if labels_matter or not _is_label(header)]:
        names = ", ".join(repr(header[:30]) for header in unused[:HEADERS_SHOWN])
        advice = advice or "To use one, give --column NAME=HEADER."
        notes.warn("columns_ignored", f"Not used: {names}. {advice}")


def _is_label(header: str) -> bool:
    return bool(words(header)) and set(words(header)) <= LABEL_WORDS
