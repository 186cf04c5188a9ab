"""The look that all figures share."""

import io

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

BLUE, ORANGE, GREY = "#1f5fa8", "#c85a00", "#666666"


def new_axes(x_label: str, y_label: str) -> Axes:
    axes = Figure(figsize=(4.3, 2.9), layout="constrained").add_subplot(xlabel=x_label, ylabel=y_label)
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


def as_svg(axes: Axes) -> bytes:
    file = io.BytesIO()
    assert isinstance(axes.figure, Figure)
    with mpl.rc_context({"svg.hashsalt": "phm"}):  # with no date either, one case always gives one report
        axes.figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
    return file.getvalue()
