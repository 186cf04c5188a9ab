"""What workers do. Each function takes and returns plain data, and imports what only it needs."""

import datetime
import gzip
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from api.storage.blobs import Stored
from phm.calibration import CalibrationFile, parse_calibration
from phm.cases.case import Case, Fields
from phm.cases.references import renamed
from phm.core.errors import PhmError
from phm.core.indicator_names import IndicatorName
from phm.core.schema import Notice, validate
from phm.fleet.due_dates import outlook_of
from phm.indicators import INDICATORS
from phm.library import assessments
from phm.measuring.settings import ImageSettings

PICTURE_PX = 1400
MAX_NAME_BYTES = 200


@contextmanager
def laid_out(files: Mapping[str, Stored]) -> Iterator[tuple[Path, dict[str, str]]]:
    """A folder in which the files stand under their own names, made safe and distinct; and each id's name there.

    Errors name the files as the user does, and never this folder.
    """
    with tempfile.TemporaryDirectory(prefix="phm") as scratch:
        folder, names, stems = Path(scratch), {}, set[str]()
        for identifier, file in files.items():
            if not (file.path.is_file() and (file.sidecar is None or file.sidecar.is_file())):
                raise PhmError("storage_failed", f"{file.name} is missing from the server's image folder")
            safe = re.sub(r'[\\/:*?"<>|\[\]~\s]+', " ", file.name).encode()[-MAX_NAME_BYTES:].decode(errors="ignore")
            name = Path(safe.strip(". ") or "upload")
            # No file may be taken for another's side-car, which is found by its stem.
            while (stem := name.name.split(".")[0].casefold()) in stems:
                name = name.with_name(f"{len(stems)}-{name.name}")
            stems.add(stem)
            _link(file.path, folder / name)
            if file.sidecar is not None:
                _link(file.sidecar, folder / f"{name.stem}.{'hdr' if name.suffix.lower() == '.txt' else 'txt'}")
            names[identifier] = name.name
        try:
            yield folder, names
        except PhmError as error:
            raise PhmError(error.code, re.sub(re.escape(scratch) + r"[/\\]?", "", error.message)) from None


def _link(source: Path, target: Path) -> None:
    try:
        target.symlink_to(source)
    except OSError:  # as on Windows, without the privilege
        shutil.copyfile(source, target)


@lru_cache(maxsize=32)
def _calibration(content: bytes) -> CalibrationFile:
    return parse_calibration(content, Path("calibration.json"))


def _report(write: Callable[[Path], None]) -> bytes:
    with tempfile.TemporaryDirectory(prefix="phm") as scratch:
        write(Path(scratch, "report.html"))
        return gzip.compress(Path(scratch, "report.html").read_bytes(), 6, mtime=0)


def rul(fields: Fields, calibration: bytes) -> str:
    """The assessment of a case of numbers, as JSON text."""
    return assessments.assess(Case.model_validate(fields), calibration=_calibration(calibration)).model_dump_json()


def assess(
    fields: Fields, calibration: bytes, files: Mapping[str, Stored], doubts: list[Notice], today: datetime.date | None
) -> tuple[Any, Any, bytes]:
    """The assessment and its outlook as JSON, and the compressed report."""
    with laid_out(files) as (folder, names):
        case = validate(Case, renamed(fields, lambda _, name: names[name]), "invalid_case", "case")
        case = case.in_folder(folder, tuple(doubts))
        result = assessments.assess(case, calibration=_calibration(calibration), today=today)
    outlook = outlook_of(result.analysis)
    return result.to_dict(), outlook and outlook.model_dump(mode="json"), _report(result.save)


def inspect(file: Stored) -> dict[str, Any]:
    """An uploaded image's size and scale."""
    from phm.measuring.single import inspect_image

    with laid_out({"": file}) as (folder, names):
        info = inspect_image(folder / names[""], ImageSettings())
    if file.sidecar is not None and info.um_per_px is None:
        info.warnings.append(Notice(code="sidecar_unused", message="the side-car gives no scale for this image"))
    return info.model_dump(mode="json") | {"file": file.name}


def picture(file: Stored) -> bytes:
    """An uploaded image, in a form that a browser can show."""
    from phm.measuring.preview import preview_image

    with laid_out({"": file}) as (folder, names):
        return preview_image(folder / names[""], PICTURE_PX)


def measure(indicator: IndicatorName, reading: Fields, files: Mapping[str, Stored]) -> tuple[dict[str, Any], bytes]:
    """One reading of a case, with its overlay as a JPEG."""
    from image_tools.overlay import as_jpeg

    with laid_out(files) as (folder, names):
        case = Case.model_validate(renamed({"inspections": [{indicator: reading}]}, lambda _, name: names[name]))
        found, _ = next(INDICATORS[indicator].measure(case.inspections[0].of(indicator), folder))
        return found.result.model_dump(mode="json"), as_jpeg(found.overlay(), PICTURE_PX)


def profile(file: Stored, columns: Mapping[str, str]) -> dict[str, Any]:
    """A temperature log's cycles and damage, under the default calibration."""
    from phm.library.logs import profile_log

    with laid_out({"": file}) as (folder, names):
        return profile_log(folder / names[""], column=columns).to_dict() | {"file": file.name}


def evaluate(file: Stored, criteria: Mapping[str, Any], options: Mapping[str, Any]) -> tuple[dict[str, Any], bytes]:
    """The scores of a table of predictions, and the compressed report. Both name the table as the user does."""
    from phm.library import evaluations

    with laid_out({"": file}) as (folder, names):
        reading = {"column": options["columns"], "decimal": options["decimal"], "sheet": options["sheet"]}
        found = evaluations.evaluate(folder / names[""], **criteria, **reading).found
    notes = [each.model_copy(update={"message": each.message.replace(f"{folder}/", "")}) for each in found.warnings]
    result = evaluations.EvaluationResult(replace(found, source=file.name, warnings=notes))
    return result.to_dict(), _report(result.save)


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
