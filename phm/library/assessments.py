"""`phm.assess` and `phm.load_case`: the life used and the life left of one joint."""

import datetime
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import PrivateAttr

from phm.assessing.analysis import Analysis, analyse
from phm.calibration import CalibrationFile
from phm.cases import case as case_files
from phm.cases.case import AnyBuild, Case
from phm.cases.result import Assessment
from phm.core.errors import PhmError
from phm.core.files import require_report
from phm.core.schema import Input, validate
from phm.library.arguments import PathName, as_path, checked, files_among, optional_path, options_as
from phm.library.given_files import CalibrationLike, as_calibration, as_life
from phm.library.results import Displayed, Fields, Result, Writers, as_frame, report_writers
from phm.library.scratch_files import ScratchFiles

if TYPE_CHECKING:
    import pandas as pd

    from phm.report.plotting import NewAxes
    from phm.report.wording import Block


class AssessmentResult(Displayed, Assessment):
    """An `Assessment` that can also be plotted, listed and saved as a report."""

    _analysis: Analysis | None = PrivateAttr(None)

    @classmethod
    def of(cls, analysis: Analysis) -> "AssessmentResult":
        """The analysis's assessment, which keeps the working that its figures need."""
        fields: dict[str, Any] = dict(analysis.assessment)
        fields["indicators"] = Fields(fields["indicators"])
        result = cls.model_construct(**fields)
        result._analysis = analysis
        return result

    @property
    def analysis(self) -> Analysis:
        """The working behind the answer, which `phm.report.assessment.write_report` takes."""
        if self._analysis is None:
            raise PhmError("nothing_to_plot", "an assessment that was read back has no working; assess its case again")
        return self._analysis

    def __eq__(self, other: object) -> bool:
        """By the fields alone, so that it equals the same `Assessment` read back from JSON."""
        return isinstance(other, Assessment) and dict(self) == dict(other)

    def to_dict(self) -> dict[str, Any]:
        """The fields, as `phm assess --json` prints them."""
        return self.model_dump(mode="json")

    def to_frame(self) -> "pd.DataFrame":
        """A row for each reading: its indicator, the time since the first inspection, its value and its error."""
        rows = (
            {"indicator": name, "elapsed": each.elapsed, "value": each.value, "se": each.se, "unit": found.unit}
            for name, found in self.indicators.items()
            for each in found.readings
        )
        return as_frame(rows, ("indicator", "elapsed", "value", "se", "unit"))

    def _title(self) -> str:
        return f"{self.asset}: {self.summary}"

    def _blocks(self) -> "list[Block]":
        from phm.report.wording import assessment_rows

        rows = assessment_rows(self) | {"Calibration": self.provenance.calibration.name}
        return [self.advice, [list(row) for row in rows.items()]]

    def _draw(self, new_axes: "NewAxes") -> None:
        from phm.report.figures import draw_assessment

        if self._analysis is not None:
            draw_assessment(self._analysis, new_axes)

    def _writers(self) -> Writers:
        return report_writers(self._write_report)

    def _write_report(self, path: Path) -> None:
        from phm.report.assessment import write_report

        write_report([self.analysis], path)

    def __str__(self) -> str:
        return repr(self)


@checked
def load_case(path: PathName) -> Case:
    """Read a TOML or JSON case. Paths in it stay relative to the file."""
    return case_files.load_case(as_path(path, "path"))


class _Options(Input):
    overlays: bool = True
    today: datetime.date | None = None


@checked
def assess(
    case: Case | Mapping[str, Any] | PathName,
    *,
    report: PathName | None = None,
    calibration: "CalibrationLike | None" = None,
    overlays: bool = True,
    today: datetime.date | None = None,
) -> AssessmentResult:
    """Estimate how much of a joint's life is used and how much is left.

    Parameters
    ----------
    case
        A TOML or JSON file, a `Case`, or a mapping of a case's fields. In a mapping, an image or a mask may be an
        array, a log a DataFrame, `calibration` a result of `phm.fit`, and `life` a result of `phm.fit_life`.
    report
        An .html file to write the report to. The result's `save` does the same later.
    calibration
        A calibration to use in place of the case's own.
    overlays
        Whether to keep a picture of each measured image for the report. False saves time and memory.
    today
        The date of an inspection that has none. By default it is today.
    """
    page = optional_path(report, "report")
    require_report(page, files_among(case))
    options = options_as(_Options, overlays=overlays, today=today)
    with ScratchFiles() as scratch:
        if isinstance(case, str | os.PathLike):
            case = load_case(case)
        elif not isinstance(case, Case):
            case, own = from_mapping(Case, case, scratch, "case")
            calibration = own if calibration is None else calibration
        chosen = None if calibration is None else as_calibration(calibration)
        if chosen is not None and chosen is not calibration:  # else it is the case's own, which the caller has read
            case = case.model_copy(update={"calibration": chosen.calibration.name})
        analysis = analyse(case, chosen, overlays=options.overlays, today=options.today)
    result = AssessmentResult.of(_with_bare_names(analysis, scratch) if scratch.used else analysis)
    result._save_each(page)
    return result


def from_mapping(
    model: type[AnyBuild], given: object, scratch: ScratchFiles, what: str
) -> "tuple[AnyBuild, CalibrationLike | None]":
    """The case or the lot in a mapping, and its calibration if the mapping holds that and not its name."""
    calibration = None
    if isinstance(given, Mapping):
        fields = dict(given)
        if isinstance(fields.get("calibration"), Result | CalibrationFile):
            calibration = fields.pop("calibration")
        if isinstance(fields.get("life"), Result):
            fields["life"] = as_life(fields["life"])
        given = scratch.named(fields)
    return validate(model, given, f"invalid_{what}", what), calibration


def _with_bare_names(analysis: Analysis, scratch: ScratchFiles) -> Analysis:
    """Without the temporary folder in any part that a result or its report shows."""
    history = analysis.history
    if history.future is not None:
        history = replace(history, future=replace(history.future, given=scratch.hidden(history.future.given)))
    case, assessment = scratch.hidden(analysis.case), scratch.hidden(analysis.assessment)
    return replace(analysis, case=case, assessment=assessment, history=history)
