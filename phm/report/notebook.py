"""A result as Jupyter shows it: its tables, its warnings and its figure."""

from collections.abc import Callable, Sequence
from typing import Any

from phm.core.text import printable
from phm.report.pages import render
from phm.report.plotting import NewAxes, as_png, joined
from phm.report.wording import Block


def as_html(
    title: str,
    blocks: Sequence[Block],
    draw: Callable[[NewAxes], object],
    warnings: Sequence[Any],
    assumptions: Sequence[str],
) -> str:
    """HTML that needs no other file, with all text escaped."""
    figure = joined(draw)
    picture = as_png(figure) if figure.axes else None
    values = {"title": title, "blocks": blocks, "warnings": warnings, "assumptions": assumptions, "picture": picture}
    return printable(render("notebook.html", **values))
