"""How every command prints: a summary for people, or one JSON object a line for programs."""

import codecs
import json
import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from phm.core import progress
from phm.core.errors import PhmError
from phm.core.text import printable

if TYPE_CHECKING:
    from phm.core.schema import Notice
    from phm.report.wording import Block

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object a line, and nothing else.")]
Report = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Write a report, as one self-contained web page.")
]
Item = TypeVar("Item")
WIDEST = 100
NEAREST = {"µ": "u", "°": "deg ", "±": "+/-", "×": "x", "–": "-", "α": "alpha", "λ": "lambda"}


class Printer:
    """Prints a command's results and errors, and remembers whether any input failed."""

    def __init__(self, as_json: bool) -> None:
        self.as_json = as_json
        self.failed = False
        self.printed = False

    def result(self, fields: dict[str, Any], text: str) -> None:
        """One input's result: its `fields` as JSON, or else its `text`."""
        self.printed = True
        print(json.dumps(fields, allow_nan=False) if self.as_json else printable(text), flush=True)

    def error(self, error: PhmError, **fields: str) -> None:
        """An input's failure, on its own line."""
        self.failed = True
        if self.as_json:
            self.result({"error": {"code": error.code, "message": printable(error.message)}, **fields}, "")
        else:
            print(f"error: {printable(error.message)}", file=sys.stderr, flush=True)

    def note(self, text: str) -> None:
        """Something that only people need."""
        if not self.as_json:
            print(printable(text), flush=True)

    def written(self, files: dict[str, Path | None]) -> None:
        """Name each file that was asked for, after its label."""
        for label, path in files.items():
            if path is not None:
                self.note(f"{label}: {path}")


def forgive_legacy_console() -> None:
    """A console with an old code page cannot show every file name, nor µ and °. It gets the nearest that it has."""
    codecs.register_error("phm_nearest", _nearest)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="phm_nearest")


def _nearest(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letter = error.object[error.start]
    plain = NEAREST.get(letter) or unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return plain or "?", error.start + 1


@contextmanager
def printing(as_json: bool) -> Iterator[Printer]:
    """A command's printer. Any failure gives one message and exit status 1."""
    forgive_legacy_console()
    printer = Printer(as_json)
    try:
        yield printer
    except PhmError as error:
        # Once the inputs have their lines, a further one would be taken for another input's.
        printer.as_json = as_json and not printer.printed
        printer.error(error)
    if printer.failed:
        raise typer.Exit(1)


def wrapped(text: str, lead: str = "  ") -> str:
    """A paragraph that fits the terminal, hanging from `lead`."""
    width = max(40, min(shutil.get_terminal_size((WIDEST, 0)).columns, WIDEST))
    return textwrap.fill(
        text,
        width,
        initial_indent=lead,
        subsequent_indent=" " * min(len(lead), 4),
        break_long_words=False,
        break_on_hyphens=False,
    )


def aligned(cells: list[list[str]], indent: str = "") -> list[str]:
    """The lines of a table, with its first column to the left and the rest to the right."""
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    return [indent + "  ".join([name.ljust(first), *map(str.rjust, rest, widths)]).rstrip() for name, *rest in cells]


def block_lines(blocks: Iterable["Block"]) -> list[str]:
    """Lines of text as they are, and tables aligned and indented."""
    return [line for block in blocks for line in ([block] if isinstance(block, str) else aligned(block, "  "))]


def assumption_lines(assumptions: Iterable[str]) -> list[str]:
    """A wrapped paragraph for each assumption."""
    return [wrapped(text, "  assumed: ") for text in assumptions]


def warning_lines(warnings: Iterable["Notice"]) -> list[str]:
    """A wrapped paragraph for each warning, with its code."""
    return [wrapped(warning.message, f"  warning ({warning.code}): ") for warning in warnings]


def with_progress(items: Iterable[Item], total: int, description: str) -> Iterator[Item]:
    """The items, with a bar on standard error if that is a terminal."""
    if total < 2 or not sys.stderr.isatty():
        yield from items
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    with Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),  # piped results must stay in the pipe
    ) as bar:
        yield from bar.track(items, total, description=description)


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show a bar for each task that reports its progress meanwhile, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import Progress, TaskID

    tasks: dict[str, TaskID] = {}
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bars:

        def show(task: str, share: float) -> None:
            if task not in tasks:
                tasks[task] = bars.add_task(task, total=1.0)
            bars.update(tasks[task], completed=share)

        with progress.listening(show):
            yield
