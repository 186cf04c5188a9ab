"""What workers do. Each function takes and returns plain data, and imports what only it needs."""

import datetime
import gzip
import re
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from api.storage.blobs import Stored
from api.storage.folders import Layout, laid_out
from phm.calibration import CalibrationFile, parse_calibration
from phm.cases.case import Case, Fields
from phm.core.errors import PhmError
from phm.core.indicator_names import IndicatorName
from phm.core.schema import Notice, validate
from phm.core.scratch import scratch_folder
from phm.fleet.due_dates import outlook_of
from phm.indicators import INDICATORS
from phm.library import assessments
from phm.measuring.settings import ImageSettings

PICTURE_PX = 1400


@lru_cache(maxsize=32)
def calibration_in(content: bytes) -> CalibrationFile:
    """A stored calibration, parsed once."""
    return parse_calibration(content, Path("calibration.json"))


def report_by(write: Callable[[Path], None], layout: Layout) -> bytes:
    """The page that `write` puts into a file, compressed."""
    with scratch_folder() as scratch:
        write(Path(scratch, "report.html"))
        page = layout.hidden(Path(scratch, "report.html").read_text(encoding="utf-8"))
    return gzip.compress(page.encode(), 6, mtime=0)


def rul(fields: Fields, calibration: bytes) -> str:
    """The assessment of a case of numbers, as JSON text."""
    return assessments.assess(Case.model_validate(fields), calibration=calibration_in(calibration)).model_dump_json()


def assess(
    fields: Fields, calibration: bytes, files: Mapping[str, Stored], doubts: list[Notice], today: datetime.date | None
) -> tuple[Any, Any, bytes]:
    """The assessment and its outlook as JSON, and the compressed report."""
    with laid_out(files) as layout:
        case = layout.case(fields).in_folder(layout.folder, tuple(doubts))
        result = assessments.assess(case, calibration=calibration_in(calibration), today=today)
    outlook = outlook_of(result.analysis)
    return layout.hidden(result.to_dict()), outlook and outlook.model_dump(mode="json"), report_by(result.save, layout)


def report_readings(fields: Fields, files: Mapping[str, Stored]) -> bytes:
    """The compressed report of a case's measurements alone."""
    from phm.report.readings_report import write_readings_report

    with laid_out(files) as layout:
        return report_by(partial(write_readings_report, layout.case(fields).in_folder(layout.folder)), layout)


def inspect(file: Stored, settings: ImageSettings) -> dict[str, Any]:
    """An uploaded image's size and scale."""
    from phm.measuring.single import inspect_image

    with laid_out({"": file}) as layout:
        info = inspect_image(layout.path(""), settings)
    if file.sidecar is not None and info.um_per_px is None:
        info.warnings.append(Notice(code="sidecar_unused", message="the side-car gives no scale for this image"))
    return info.model_dump(mode="json") | {"file": file.name}


def picture(file: Stored, longest_side: int, page: int | None) -> bytes:
    """An uploaded image, in a form that a browser can show."""
    from phm.measuring.preview import preview_image

    with laid_out({"": file}) as layout:
        return preview_image(layout.path(""), longest_side, page)


def measure(indicator: IndicatorName, reading: Fields, files: Mapping[str, Stored], masks: bool) -> dict[str, Any]:
    """The fields of `Measured` for one reading of a case. What has no masks, such as a strain, gives its overlay."""
    from image_tools.overlay import as_jpeg
    from phm.measuring import preview, single
    from phm.report.pages import data_uri

    with laid_out(files) as layout:
        given = layout.case({"inspections": [{indicator: reading}]}).inspections[0].of(indicator)
        found, _ = next(INDICATORS[indicator].measure(given, layout.folder))
    answer = {"measurement": layout.hidden(found.result.model_dump(mode="json"))}
    if isinstance(found, single.Measured):
        answer["summary"] = found.result.summary()
        if masks:
            stencils = [{"box": box, "png": data_uri(png, "image/png")} for box, png in preview.stencils(found)]
            return answer | {"masks": stencils, "marks": [asdict(mark) for mark in preview.found_marks(found)]}
    return answer | {"overlay": data_uri(as_jpeg(found.overlay(), PICTURE_PX), "image/jpeg")}


def _table_reading(options: Mapping[str, Any]) -> dict[str, Any]:
    return {"column": options["columns"], "decimal": options["decimal"], "sheet": options["sheet"]}


def profile(file: Stored, options: Mapping[str, Any]) -> dict[str, Any]:
    """A temperature log's cycles and damage, under the default calibration."""
    from phm.library.logs import profile_log

    with laid_out({"": file}) as layout:
        found = profile_log(layout.path(""), **_table_reading(options))
    return {**layout.hidden(found.to_dict()), "file": file.name}


def evaluate(file: Stored, criteria: Mapping[str, Any], options: Mapping[str, Any]) -> tuple[dict[str, Any], bytes]:
    """The scores of a table of predictions, and the compressed report. Both name the table as the user does."""
    from phm.library import evaluations

    with laid_out({"": file}) as layout:
        found = evaluations.evaluate(layout.path(""), **criteria, **_table_reading(options)).found
    result = evaluations.EvaluationResult(replace(found, source=file.name))
    return layout.hidden(result.to_dict()), report_by(result.save, layout)


def fit(files: Mapping[str, Stored], options: Mapping[str, Any]) -> tuple[bytes, dict[str, Any], bytes]:
    """The calibration from a table of growth and perhaps one of lives, its summary, and its compressed report."""
    from phm.library import fits

    def no_images(rows: list[int], *_: object) -> list[int]:
        if rows:
            raise PhmError(
                "paths_not_allowed", "an uploaded table cannot name images; measure them, and give `value_um`"
            )
        return rows

    with laid_out(files) as layout:
        found = fits.fit(
            layout.path("file"), layout.path("life") if "life" in files else None, progress=no_images, **options
        )
    content = layout.hidden(found.found.content.decode()).encode()
    return content, layout.hidden(found.to_dict()), report_by(found.save, layout)


def life(name: str, fields: Any) -> str:
    """A life job's answer as JSON text. The request holds its tables itself, and so can name no file."""
    from phm.life.jobs import FLAGS, JOBS

    job = JOBS[name]

    def as_fields(message: str) -> str:
        """Messages name the command line's options, which here are fields."""
        for field in job.request.model_fields:
            message = re.sub(rf"--{FLAGS.get(field, field).replace('_', '-')}(?![\w-])", f"`{field}`", message)
        return message

    request = validate(job.request, fields, "invalid_request", "request")
    try:
        result = job.run(request)
    except PhmError as error:
        raise PhmError(error.code, as_fields(error.message)) from None
    warnings = [Notice(code=each.code, message=as_fields(each.message)) for each in result.warnings]
    return str(result.model_copy(update={"warnings": warnings}).model_dump_json())


def trend(points: list[list[float]], age_unit: str, unit: str) -> bytes:
    """The figure of an asset's remaining life through its assessments."""
    from phm.report.trend import trend_figure

    return trend_figure(points, age_unit, unit)
