"""The report of an assessment, to attach to a failure analysis."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from phm.assessing.analysis import Analysis
from phm.cases.case import Case
from phm.core.errors import PhmError
from phm.core.indicator_names import SIZES
from phm.report.figures import draw_indicator, draw_survival
from phm.report.pages import write_page
from phm.report.plotting import as_svg, new_axes

# An image's settings in the reader's words.
SETTINGS = {
    "roi": "region",
    "min_size_um": "smallest particle (µm)",
    "scale_bar_um": "scale bar (µm)",
    "sidecars": "scale files in",
    "scale_bar": "scale bar's ends",
    "drawn_on": "taught by",
}
# What was drawn is counted, and the case's file has the coordinates.
DRAWINGS = {"calipers": "caliper", "examples": "example", "brush": "brush stroke", "path": "path point"}


def write_report(analyses: Sequence[Analysis], path: Path, failures: Sequence[PhmError] = ()) -> None:
    """One page for all the cases. Those that failed are listed, so that none seems to have passed."""
    write_page(
        path,
        "assessment.html",
        cases=[_section(analysis) for analysis in analyses],
        failures=failures,
        settings_text=settings_text,
        SIZES=SIZES,
    )


def _section(analysis: Analysis) -> dict[str, Any]:
    result, future = analysis.assessment, analysis.history.future
    survival = draw_survival(analysis, new_axes)
    return {
        "result": result,
        "head": case_heading(analysis.case),
        "notes": "\n".join(filter(None, [analysis.case.notes, *(each.notes for each in analysis.case.inspections)])),
        "service": _service(analysis.case),
        "mission": future.given.describe() if future and future.duty is not analysis.history.duty else None,
        "logged": analysis.case.logged_age is not None,
        "holds": analysis.history.duty.calibration.conditions(analysis.case.service.kind),
        "growth": {name: as_svg(draw_indicator(analysis, name, new_axes)) for name in result.indicators},
        "survival": survival and as_svg(survival),
        "overlays": list(zip(result.provenance.images, analysis.overlays, strict=True)) if analysis.overlays else [],
    }


def settings_text(settings: Mapping[str, Any]) -> list[str]:
    return [
        f"{len(value)} {DRAWINGS[key]}{'s' * (len(value) != 1)}"
        if key in DRAWINGS
        else f"{SETTINGS.get(key, key.replace('_', ' '))} {value}"
        for key, value in settings.items()
        if key != "um_per_px"
    ]


def case_heading(case: Case) -> dict[str, str]:
    given = {**case.report.model_dump(), "solder": case.alloy, "pad finish": case.finish}
    return {label.capitalize(): text for label, text in given.items() if text}


def _service(case: Case) -> str:
    service = case.service
    text = service.describe() + (f", {service.cycles_per_day:g} a day" if service.cycles_per_day else "")
    if service.years is not None:
        return f"{text}, for {service.years:.3g} year{'s' * (service.years != 1)}"
    return text + (f", since {service.since}" if service.since else "")
