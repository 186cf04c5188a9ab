"""The figure of a temperature log: how many cycles it has of each swing."""

from phm.duty.log_profile import Profile
from phm.report.plotting import BLUE, NewAxes


def draw_profile(found: Profile, new_axes: NewAxes) -> None:
    """The rainflow count against the swing."""
    axes = new_axes("Swing (K)", "Cycles")
    swings, counts = [each.swing_c for each in found.ranges], [each.count for each in found.ranges]
    axes.vlines(swings, 0, counts, color=BLUE)
    axes.plot(swings, counts, "o", color=BLUE, ms=4)
    axes.set(xlim=(0, 1.1 * max(swings, default=1.0)), ylim=(0, 1.1 * max(counts, default=1.0)))
