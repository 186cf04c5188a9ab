"""`phm.profile_log`: the cycles in a temperature log, and the damage that they do."""

from typing import TYPE_CHECKING, Any

from phm.core.schema import Input, Number
from phm.duty.log_profile import Profile, profile
from phm.library.arguments import Columns, DecimalMark, TableLike, as_table, checked, options_as, table_options
from phm.library.given_files import CalibrationLike, as_calibration
from phm.library.results import Result, as_frame
from phm.report.wording import Block, profile_lines, profile_title

if TYPE_CHECKING:
    import pandas as pd

    from phm.report.plotting import NewAxes


class ProfileResult(Result):
    """A log's rainflow count, gaps and damage, with the fields of `phm profile --json`."""

    def __init__(self, found: Profile) -> None:
        self.found = found

    def to_dict(self) -> dict[str, Any]:
        """The fields, as `phm profile --json` prints them."""
        return self.found.model_dump(mode="json")

    def to_frame(self) -> "pd.DataFrame":
        """A row for each swing, with the number of cycles that have it."""
        return as_frame(self.ranges, ("swing_c", "count"))

    def _title(self) -> str:
        return f"{profile_title(self.found)}."

    def _blocks(self) -> list[Block]:
        counts = [[f"{each.swing_c:.1f}", f"{each.count:,.1f}"] for each in self.found.ranges]
        return [*profile_lines(self.found), [["Swing (K)", "Cycles"], *counts]]

    def _draw(self, new_axes: "NewAxes") -> None:
        from phm.report.log_profile import draw_profile

        draw_profile(self.found, new_axes)


class _Counting(Input, allow_inf_nan=True):  # `profile` checks the ranges
    min_swing_c: Number | None = None
    offset_c: Number = 0.0


@checked
def profile_log(
    log: TableLike,
    *,
    calibration: CalibrationLike = "sac305",
    min_swing_c: float | None = None,
    offset_c: float = 0.0,
    column: Columns = None,
    decimal: DecimalMark = None,
    sheet: str | None = None,
) -> ProfileResult:
    """Count the cycles in a temperature log by rainflow, and report its gaps, its faults and the damage.

    Parameters
    ----------
    log
        A logger's file, or a DataFrame with a time (as a column or as its index) and a temperature.
    calibration
        A built-in name, a file, or a result of `phm.fit`.
    min_swing_c
        The smallest swing that counts, in K. By default it is what the log's noise can reach.
    offset_c
        How much hotter the joint is than the probe, in K.
    """
    counting = options_as(_Counting, min_swing_c=min_swing_c, offset_c=offset_c)
    file, reading = as_calibration(calibration), table_options(column, decimal, sheet)
    return ProfileResult(profile(as_table(log, "log"), file, reading, counting.min_swing_c, counting.offset_c))
