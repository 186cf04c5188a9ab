"""The look that all figures share."""

import io
import math
import re
from collections.abc import Callable

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

BLUE = "#1f5fa8"
ORANGE = "#c85a00"
GREY = "#666666"
PLOT_WIDTH_INCHES = 4.3
PLOT_HEIGHT_INCHES = 2.9
SCREEN_DPI = 110
LONE_PICTURE_SCALE = 2.2  # such as the six maps of a strain, whose labels must stay legible

NewAxes = Callable[[str, str], Axes]
"""Makes the axes for one plot, from its two labels. A report gives each plot a figure, and `plot()` joins them."""


class NotebookFigure(Figure):
    """A figure that Jupyter shows even if pyplot was never loaded."""

    def _repr_png_(self) -> bytes:
        return as_png(self)


def new_axes(x_label: str, y_label: str) -> Axes:
    """The axes of a new figure that holds one plot."""
    return _add_axes(Figure(figsize=(PLOT_WIDTH_INCHES, PLOT_HEIGHT_INCHES), layout="constrained"), x_label, y_label)


def joined(draw: Callable[[NewAxes], object]) -> Figure:
    """One figure with all the plots that `draw` makes, two to a row, or three if there are just three."""
    figure = NotebookFigure(layout="constrained")
    draw(lambda x_label, y_label: _add_axes(figure, x_label, y_label))
    if plots := figure.axes:
        columns = len(plots) if len(plots) <= 3 else 2
        rows = math.ceil(len(plots) / columns)
        grid = figure.add_gridspec(rows, columns)
        for index, axes in enumerate(plots):
            axes.set_subplotspec(grid[index])
        scale = LONE_PICTURE_SCALE if len(plots) == 1 and plots[0].images else 1.0
        figure.set_size_inches(scale * columns * PLOT_WIDTH_INCHES, scale * rows * PLOT_HEIGHT_INCHES)
    return figure


def _add_axes(figure: Figure, x_label: str, y_label: str) -> Axes:
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,.0f}" if 10 <= x < 1e7 else f"{x:.3g}"))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(alpha=0.25)
    return axes


def log_scale(axes: Axes, which: str) -> None:
    """Make the axes named in `which` logarithmic, with plain numbers. Call it after the data are drawn."""
    for name in which:
        axes.set(**{f"{name}scale": "log"})
        axis = axes.xaxis if name == "x" else axes.yaxis
        low, high = axis.get_view_interval()
        steps = (1.0,) if high > 300 * low else (1.0, 2.0, 5.0) if high > 6 * low else None
        axis.set_major_locator(MaxNLocator(5) if steps is None else LogLocator(subs=steps))
        axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,.0f}" if 100 <= x < 1e7 else f"{x:.3g}"))
        axis.set_minor_formatter(NullFormatter())


def literal(name: str, length: int = 24) -> str:
    """A user's name, which matplotlib must neither set as mathematics nor hide, in characters that its font has."""
    return " " + re.sub(r"[^\x20-\x7e\xa1-\u017f\u0391-\u045f]", "?", name[:length]).replace("$", r"\$")


def as_png(figure: Figure, dpi: int = SCREEN_DPI) -> bytes:
    """A figure as the content of a PNG file."""
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=dpi)
    return file.getvalue()


def as_svg(axes: Axes) -> bytes:
    """The figure that holds these axes, as the content of an SVG file."""
    file = io.BytesIO()
    assert isinstance(axes.figure, Figure)
    with mpl.rc_context({"svg.hashsalt": "phm"}):  # with no date either, one case always gives one report
        axes.figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
    return file.getvalue()
