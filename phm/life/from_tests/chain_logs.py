"""Daisy-chain logs in, and a table of failure times out."""

import csv
import re
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from models.arrays import FloatArray
from phm.calibration.saved_life import MAX_LIFE, MAX_NAME
from phm.core.errors import PhmError
from phm.core.files import read_bytes, replacing, require_output
from phm.core.notes import Notes
from phm.core.text import as_text
from phm.life.from_tests.daisy_chains import MAX_CHAINS, MAX_READINGS, OPEN_OHM, FailuresResult
from phm.tables import Column, Table, TableOptions, TableSource, note_table, read_table
from phm.tables.cells import decimal_mark, is_text, to_numbers, written
from phm.tables.columns import Match, candidates, words
from phm.tables.log_columns import TEMPERATURE_WORDS, TIME_WORDS
from phm.tables.numbers import Decimal
from phm.tables.reading import body_of
from phm.tables.sources import Source, label_of, sources

CYCLE = Column("cycle", ("cycles", "cycle no", "cycle number", "cycle count", "thermal cycle"), required=True)
CHAIN = Column("chain", ("unit", "channel", "ch", "dut", "id", "specimen", "sample", "chain id", "net"), numeric=False)
BOARD = Column("board", ("board id", "board no", "pcb"), numeric=False)
RESISTANCE = Column("resistance", ("ohm", "ohms", "r", "res", "reading", "value"), numeric=False)
# A column with one of these words in its header holds no resistances.
NOT_CHAINS = (
    TIME_WORDS
    | TEMPERATURE_WORDS
    | {"dew", "dewpt", "dewpoint", "alarm", "setpoint", "limit", "units"}
    | {"scan", "index", "step", "humidity", "rh", "note", "notes", "comment", "chamber", "oven", "ambient"}
)
# How meters write an open circuit.
OPEN_WORDS = frozenset({"open", "ol", "ovld", "ovl", "overload", "overflow", "over", "inf", "infinity", "oc", "\u221e"})
_OHMS = re.compile(
    r"[\s_(\[]+(?:in )?(m|milli|k|kilo|u|\u03bc|micro)?[\s_-]?(?:ohms?|\u03c9|(?<=[mk])r)(?![^\W_])[)\]]?",
    re.IGNORECASE,
)
_THERMOMETER = re.compile(r"(?:[°º]|\bdeg) ?[cf]\b|^t[ _]?(?:max|min|amb|air)$", re.IGNORECASE)
_PERHAPS_THERMOMETER = re.compile(r"[(\[][cf][)\]]|^tc[ _]?\d*$", re.IGNORECASE)
_LETTERED = re.compile(r"[(\[][abde][)\]]", re.IGNORECASE)  # beside which (C) is a chain's letter
_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "k": 1e3, "kilo": 1e3, "u": 1e-6, "\u03bc": 1e-6, "micro": 1e-6}
CELLS_JUDGED = 1000  # of a column, to tell readings from remarks
HEADER = ("chain", "cycles_lower", "cycles_upper")  # of the table of failure times


def read_chains(given: TableSource, options: TableOptions, notes: Notes) -> list[dict[str, Any]]:
    """Each daisy chain's `name`, and its readings as lists of `cycle` and `ohm`.

    The log may have a column for each chain, or a row for each reading.
    """
    source, at = _header(given, options)
    headers, body = [header.strip() for header in source.head[at]], body_of(source, at + 1)
    bare = [_OHMS.sub("", unicodedata.normalize("NFKC", header)) for header in headers]
    chosen = options.columns.get("resistance")
    indices = [match.index for match in candidates(headers if chosen else bare, RESISTANCE, chosen)]
    long = bool(indices or chosen or candidates(headers, CHAIN, options.columns.get("chain")))
    if long and len(indices) != 1:
        message = f"{source.label}: it needs one column of resistance. Name it with --column resistance=HEADER"
        raise PhmError("invalid_table", message)
    indices = indices or _chain_columns(source, headers, body, options, notes)
    reading = TableOptions({**options.columns, "resistance": headers[indices[0]]}, options.decimal, options.sheet)
    table = read_table(given, (CYCLE, RESISTANCE, BOARD, *[CHAIN] * long), reading, MAX_READINGS // len(indices))
    note_table(
        replace(table, others={name: each for name, each in table.others.items() if long and not _is_other(name)}),
        notes,
    )
    cycle = table.numbers("cycle")
    table.refuse((cycle < 0) | (cycle > MAX_LIFE), "cycle", "is not a number of cycles")
    kept = np.isin(source.row_numbers(at + 1, len(body[0])), table.rows)
    cells = [body[index][kept] for index in indices]
    decimal = options.decimal or decimal_mark(cells)
    chains = []
    for index, column in zip(indices, cells, strict=True):
        unit = headers[index] + " " + ("" if kept[0] else written(body[index][:1])[0])
        own = replace(table, matches={"ohm": Match(index, headers[index], None, 0)})
        ohm = _ohms(own, column, unit, decimal, source)
        names = table.texts("chain") if "chain" in table else np.full(len(ohm), bare[index], dtype=object)
        table.refuse(names == "", "chain", "has no value; fill it in or remove the row")
        if "board" in table:
            table.refuse(table.texts("board") == "", "board", "has no value; fill it in or remove the row")
            names = table.texts("board") + " " + names
        chains += _split(names, cycle, ohm, notes)
    if not chains:
        raise PhmError("invalid_table", f"{source.label}: there is no reading of resistance")
    if len(chains) != len({chain["name"] for chain in chains}):
        raise PhmError("invalid_table", f"{source.label}: two columns have the same header")
    return chains


def _chain_columns(
    source: Source, headers: list[str], body: list[np.ndarray], options: TableOptions, notes: Notes
) -> list[int]:
    """Every column but the cycle, the board, clocks, temperatures, and those of words alone."""
    taken = {
        match.index for each in (CYCLE, BOARD) for match in candidates(headers, each, options.columns.get(each.name))
    }
    others = [index for index, header in enumerate(headers) if header and index not in taken]

    def remarks(cells: np.ndarray) -> bool:
        said = [text for text in pd.unique(written(cells[:: len(cells) // CELLS_JUDGED + 1])) if text.strip()]
        return bool(said) and not any(_is_open(text) or re.match(r"\W*\d", text) for text in said)

    chains = [index for index in others if not _is_other(headers[index]) and not remarks(body[index])]
    if skipped := [headers[index] for index in others if index not in chains]:
        notes.assume(f"These columns are not chains: {', '.join(skipped[:10])}.")
    unsure = [
        index for index in chains if _PERHAPS_THERMOMETER.search(headers[index]) and not _OHMS.search(headers[index])
    ]
    if 0 < len(unsure) < len(chains) and not any(_LETTERED.search(headers[index]) for index in chains):
        names, chains = ", ".join(headers[index] for index in unsure[:10]), [i for i in chains if i not in unsure]
        notes.warn("columns_ignored", f"Taken for temperatures: {names}. End a chain's header in (ohm).")
    if not 0 < len(chains) <= MAX_CHAINS:
        layout = f"one column for each of up to {MAX_CHAINS:,} chains, or else `chain` and `resistance`"
        raise PhmError("invalid_table", f"{source.label}: beside `cycle`, it needs {layout}")
    return chains


def _is_other(header: str) -> bool:
    return bool(NOT_CHAINS & set(words(header)) or _THERMOMETER.search(unicodedata.normalize("NFKC", header)))


def _is_open(text: str) -> bool:
    return (
        text.lstrip().startswith(">")
        or re.sub(r"[\s.+-]", "", unicodedata.normalize("NFKC", text)).casefold() in OPEN_WORDS
    )


def _header(given: TableSource, options: TableOptions) -> tuple[Source, int]:
    """The widest row that names the cycle."""
    found = [
        (sum(map(bool, row)), source, index)
        for source in sources(given, options.sheet)
        for index, row in enumerate(source.head)
        if candidates(row, CYCLE, options.columns.get("cycle"))
    ]
    if not found:
        raise PhmError("invalid_table", f"{label_of(given)}: no column is 'cycle'. Name it with --column cycle=HEADER")
    return max(found, key=lambda each: each[0])[1:]


def _ohms(table: Table, cells: np.ndarray, header: str, decimal: Decimal | None, source: Source) -> FloatArray:
    """NaN where there is no reading. An overload, as a word or a huge number of either sign, is an open circuit."""
    opened = np.zeros(len(cells), dtype=bool)
    if is_text(cells):
        codes, distinct = pd.factorize(cells)
        opened = np.array([_is_open(text) for text in distinct])[codes]
        cells = np.where(opened, "0", cells)
    unit = _OHMS.search(unicodedata.normalize("NFKC", header))
    ohm = to_numbers(table, "ohm", cells, decimal, source.delimiter)
    ohm = ohm * _PREFIXES[(unit[1] or "").lower() if unit else ""]
    ohm[opened | (np.abs(ohm) >= OPEN_OHM)] = OPEN_OHM
    table.refuse(ohm < 0, "ohm", "a resistance cannot be negative")
    return ohm


def _split(names: np.ndarray, cycle: FloatArray, ohm: FloatArray, notes: Notes) -> list[dict[str, Any]]:
    codes, distinct = pd.factorize(names)
    if len(distinct) > MAX_CHAINS:
        raise PhmError("too_large", f"over the limit of {MAX_CHAINS:,} chains")
    chains = []
    order = np.argsort(codes, kind="stable")
    for name, rows in zip(distinct, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True):
        if len(read := rows[~np.isnan(ohm[rows])]):
            chains.append({"name": name[:MAX_NAME], "cycle": cycle[read].tolist(), "ohm": ohm[read].tolist()})
        else:
            notes.warn("needs_review", f"{name} has no readings, and was left out.")
    return chains


def require_table_output(path: Path | None, log: Path | None) -> None:
    """Refuse a path that holds anything but an earlier table of failure times: logs are CSV too."""
    require_output(path, ".csv", inputs=[] if log is None else [log])
    if path is not None and path.is_file() and path.stat().st_size:
        first = read_bytes(path, MAX_CHAINS * 5 * MAX_NAME).split(b"\n")[0].decode("utf-8-sig", "replace")
        if words(first) != words(" ".join(HEADER)):
            raise PhmError(
                "invalid_option", f"{path}: not a table of failure times, so it is kept; choose another name"
            )


def write_failures(result: FailuresResult, path: Path) -> None:
    """Write each chain's last good and first failed cycle as a CSV table that `phm life fit` reads."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(HEADER)
        kept = (each for each in result.chains if each.status != "excluded")
        writer.writerows((as_text(each.name), each.cycles_lower, each.cycles_upper) for each in kept)
