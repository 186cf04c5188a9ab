"""The look that all figures share."""

import io

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

BLUE, ORANGE, GREY = "#1f5fa8", "#c85a00", "#666666"


def new_axes(x_label: str, y_label: str) -> Axes:
    axes = Figure(figsize=(4.3, 2.9), layout="constrained").add_subplot(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,.0f}" if 10 <= x < 1e7 else f"{x:.3g}"))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(alpha=0.25)
    return axes


def as_svg(axes: Axes) -> bytes:
    file = io.BytesIO()
    assert isinstance(axes.figure, Figure)
    with mpl.rc_context({"svg.hashsalt": "phm"}):  # with no date either, one case always gives one report
        axes.figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
    return file.getvalue()
