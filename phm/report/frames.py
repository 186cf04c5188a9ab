"""The chart of shear through the frames of a temperature cycle."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from phm.measuring.frames import Series
from phm.report.plotting import BLUE, GREY, ORANGE, as_png, new_axes


def frames_chart(series: Series) -> bytes:
    """Shear against frame, as a PNG."""
    axes = new_axes("Frame (0 is the reference)", "Shear strain exy, ± 2 se")
    frames = sorted(series.top)
    for name, line, colour in (("Top", series.top, BLUE), ("Bottom", series.bottom, ORANGE)):
        shear, bars = [line[frame][0] for frame in frames], [2 * line[frame][1] for frame in frames]
        axes.errorbar(frames, shear, bars, color=colour, marker="o", markersize=3, linewidth=1, label=name)
    for index, frame in enumerate(series.doubtful):
        axes.axvline(frame, color=GREY, linestyle=":", label=None if index else "Failed or doubtful")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_title("Range {:.5f} ± {:.5f}".format(*series.range()), fontsize="medium")
    axes.legend(fontsize="small")
    assert isinstance(axes.figure, Figure)
    return as_png(axes.figure, dpi=200)
