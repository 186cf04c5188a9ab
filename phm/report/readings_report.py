"""The report of a case's measurements alone, which says nothing of age or life."""

from pathlib import Path

from phm.assessing.images import Measurer
from phm.assessing.readings import observations_of
from phm.cases.case import Case
from phm.core.notes import Notes
from phm.indicators import INDICATORS
from phm.report.assessment import case_heading, settings_text
from phm.report.pages import write_page


def write_readings_report(case: Case, path: Path) -> None:
    """Measure the case's images, and write each reading with its images. It needs no service and no calibration."""
    measurer = Measurer(case.folder, Notes(), draws=True)
    stages = (case.baseline, *case.inspections)
    seen = {
        name: observations_of(case, indicator, measurer)
        for name, indicator in INDICATORS.items()
        if any(stage.of(name) for stage in stages)
    }
    measurer.compare()
    write_page(
        path,
        "readings.html",
        case=case,
        head=case_heading(case),
        seen=seen,
        dates={time: each.date for time, each in zip(case.elapsed, case.inspections, strict=True) if each.date},
        images=list(zip(measurer.images, measurer.results, measurer.overlays, strict=True)),
        notes=measurer.notes,
        settings_text=settings_text,
    )
