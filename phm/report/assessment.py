"""The report of an assessment, to attach to a failure analysis."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from phm.assessing.analysis import Analysis
from phm.errors import PhmError
from phm.report.figures import growth_figure, survival_figure
from phm.report.pages import write_page


def write_report(analyses: Sequence[Analysis], path: Path, failures: Sequence[PhmError] = ()) -> None:
    """One page for all the cases. Those that failed are listed, so that none seems to have passed."""
    write_page(path, "assessment.html", cases=[_section(analysis) for analysis in analyses], failures=failures)


def describe(environment: Mapping[str, Any]) -> str:
    """A case's service or mission, in words."""
    if environment["kind"] == "aging":
        return f"aging at {environment['temp_c']:g} °C" if "temp_c" in environment else "aging, temperature unknown"
    low, high = (f"{environment[end]:g}" if end in environment else "unknown" for end in ("t_min_c", "t_max_c"))
    text = "cycling, temperatures unknown" if low == high == "unknown" else f"cycling from {low} to {high} °C"
    return text + (f", {environment['cycle_hours']:g} h a cycle" if "cycle_hours" in environment else "")


def _section(analysis: Analysis) -> dict[str, Any]:
    result, outlook = analysis.assessment, analysis.forecast
    settings = result.provenance.settings
    return {
        "result": result,
        "notes": analysis.case.notes,
        "service": describe(settings["service"]),
        "mission": describe(settings["mission"]) if settings["mission"] else None,
        "logged": analysis.case.service.logged_age is not None,
        "holds": analysis.setting.calibration.conditions(analysis.case.service.kind),
        "growth": {name: growth_figure(analysis, name) for name in result.indicators},
        "survival": survival_figure(outlook.remaining, result.rul, result.confidence)
        if outlook and result.rul
        else None,
        "overlays": list(zip(result.provenance.images, analysis.overlays, strict=True)),
    }
