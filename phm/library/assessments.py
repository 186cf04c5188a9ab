"""The public way to assess a case from Python."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from phm.assessing.analysis import analyse
from phm.cases.case import Case, load_case
from phm.cases.result import Assessment
from phm.core.schema import validate


def assess(
    case: Case | Mapping[str, Any] | str | os.PathLike[str], *, report: str | os.PathLike[str] | None = None
) -> Assessment:
    """Assess a `Case`, a mapping of its fields, or a TOML or JSON file.

    If `report` names an .html file, the report is written there. Unusable input raises `PhmError`.
    """
    if isinstance(case, str | os.PathLike):
        case = load_case(case)
    elif not isinstance(case, Case):
        case = validate(Case, case, "invalid_case", "case")
    analysis = analyse(case, overlays=report is not None)
    if report is not None:
        from phm.report.assessment import write_report

        write_report([analysis], Path(report))
    return analysis.assessment
