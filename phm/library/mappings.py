"""`phm.map_damage`: the hours or cycles of one condition that do the same damage as some of another."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phm.core.errors import PhmError
from phm.core.files import require_report
from phm.core.schema import Input, Number, validate
from phm.core.text import amount as with_unit
from phm.duty import mapping
from phm.duty.environment import Mission
from phm.library.arguments import PathName, checked, optional_path, options_as, plain, require_known, wrong_kind
from phm.library.given_files import CalibrationLike, as_calibration
from phm.library.results import Result, Writers, as_frame, report_writers
from phm.report.wording import Block, mapping_rows, mapping_title

if TYPE_CHECKING:
    import pandas as pd

    from phm.report.plotting import NewAxes


class MappingResult(Result):
    """The equal amount by each indicator, with the fields of `phm map --json`."""

    def __init__(self, found: mapping.Mapping) -> None:
        self.found = found

    def to_dict(self) -> dict[str, Any]:
        """The fields, as `phm map --json` prints them."""
        return self.found.result.model_dump(mode="json")

    def to_frame(self) -> "pd.DataFrame":
        """A row for each indicator: the equal amount, its 90 % interval and the damage."""
        return as_frame({"indicator": name, **found, "unit": self.unit} for name, found in self.indicators.items())

    def _title(self) -> str:
        amounts = ", ".join(f"{with_unit(each.amount, self.unit)} by {name}" for name, each in self.indicators.items())
        return f"The same damage as {amounts}."

    def _blocks(self) -> list[Block]:
        rows = [list(row) for row in mapping_rows(self.found.result).items()]
        return [mapping_title(self.found.result), [["Indicator", "Equal damage"], *rows]]

    def _draw(self, new_axes: "NewAxes") -> None:
        from phm.report.mapping import draw_mapping

        draw_mapping(self.found, new_axes)

    def _writers(self) -> Writers:
        return report_writers(self._write_report)

    def _write_report(self, path: Path) -> None:
        from phm.report.mapping import write_mapping

        write_mapping(self.found, path)


class _Amount(Input, allow_inf_nan=True):  # `map_damage` checks the range
    amount: Number


@checked
def map_damage(
    from_: str | Mapping[str, Any],
    amount: float,
    to: str | Mapping[str, Any],
    *,
    calibration: CalibrationLike = "sac305",
    report: PathName | None = None,
) -> MappingResult:
    """Find the hours or cycles of one condition that do the same damage as `amount` of another.

    Parameters
    ----------
    from_, to
        Each is "aging:TEMP" or "cycling:MIN:MAX[:HOURS[:DWELL]]" in °C and hours, or a mapping such as
        `{"temp_c": 125}` or `{"t_min_c": -40, "t_max_c": 125}`.
    amount
        Hours of aging, or cycles, under the first condition.
    calibration
        A built-in name, a file, or a result of `phm.fit`.
    report
        An .html file to write the report to. The result's `save` does the same later.
    """
    page = optional_path(report, "report")
    require_report(page)
    source, target = _condition(from_, "--from"), _condition(to, "--to")
    number = options_as(_Amount, amount=amount).amount
    result = MappingResult(mapping.map_damage(as_calibration(calibration), source, number, target))
    result._save_each(page)
    return result


def _condition(given: object, flag: str) -> Mission:
    if isinstance(given, str):
        return mapping.parse_condition(given, flag)
    if not isinstance(given, Mapping):
        raise wrong_kind(flag, 'text such as "aging:125", or a mapping', given)
    require_known(map(str, given), ("kind", *(name for names in mapping.FIELDS.values() for name in names)), flag)
    condition = validate(Mission, plain(given), "invalid_option", flag)
    if any(getattr(condition, name) is None for name in mapping.FIELDS[condition.kind][:2]):
        raise PhmError("invalid_option", f"{flag}: give temp_c for aging, or t_min_c and t_max_c for cycling")
    return condition
