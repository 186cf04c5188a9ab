"""What workers do for lots. Each function takes and returns plain data."""

import datetime
import gzip
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from api.jobs import work
from api.lot_records import LotForecast
from api.storage.blobs import Stored
from api.storage.folders import Layout, laid_out
from api.storage.lots.editions import Edition, schedule_in
from api.storage.lots.past_answers import StoredAnswers
from api.storage.lots.revisions import Evidence
from phm.cases.case import Fields, fields_of
from phm.cases.references import renamed
from phm.cases.result import Assessment
from phm.core.errors import PhmError
from phm.core.files import decode, parse_json
from phm.core.notes import Notes
from phm.core.schema import Notice, validate
from phm.duty.environment import LogFile
from phm.fleet.lots import wording
from phm.fleet.lots.analysis import Prepared, analyse_lot, prepare
from phm.fleet.lots.as_assessment import sample_in_numbers, typical_assessment
from phm.fleet.lots.forecast import Exposure, forecast_failures
from phm.fleet.lots.logged_usage import age_in_log
from phm.fleet.lots.lot import Lot
from phm.fleet.lots.population import Clock, Population
from phm.fleet.lots.result import LotAssessment
from phm.fleet.lots.scoring import LotEvaluation, PastAnswers, score_lot
from phm.fleet.lots.unit_table import UnitReports, read_units
from phm.tables import TableOptions, TableSource

Files = Mapping[str, Stored]
IMPORT_LABEL = "request"
JSON_STARTS = ("[", "{")
MAX_FIELDS = 100


@dataclass(frozen=True)
class Sampled:
    """A unit's own assessment as `work.assess` gives it, its readings as numbers, and its lot's new edition."""

    assessed: tuple[Any, Any, bytes]
    sample: Fields
    doubts: list[Notice]
    edition: Edition


def _prepared(layout: Layout, fields: Fields, calibration: bytes, doubts: list[Notice]) -> Prepared:
    lot = validate(Lot, renamed(fields, lambda _, name: layout.names[name]), "invalid_lot", "lot")
    return prepare(lot.in_folder(layout.folder, tuple(doubts)), work.calibration_in(calibration), datetime.date.today())


def define(evidence: Evidence, calibration: bytes, files: Files) -> tuple[Fields, list[Notice], Edition]:
    """A lot's fields with its images measured, the doubts about those, and its edition."""
    with laid_out(files) as layout:
        prepared = _prepared(layout, evidence.fields, calibration, [])
    measured = evidence.fields | {
        name: value for name, value in fields_of(prepared.lot).items() if name in ("baseline", "samples")
    }
    doubts = [Notice(**layout.hidden(each.model_dump())) for each in prepared.measurer.notes.warnings]
    return measured, doubts, revise(replace(evidence, fields=measured, doubts=doubts), calibration, files)


def revise(evidence: Evidence, calibration: bytes, files: Files) -> Edition:
    """A lot's life from all that is known of it."""
    today = datetime.date.today()
    fields = evidence.fields | {
        "samples": [*evidence.fields.get("samples", ()), *(each for each, _ in evidence.samples)]
    }
    doubts = [*evidence.doubts, *(doubt for _, own in evidence.samples for doubt in own)]
    with laid_out(files) as layout:
        analysis = analyse_lot(_prepared(layout, fields, calibration, doubts), evidence.units, today)
    result = LotAssessment(**dict(analysis.life), **dict(analysis.forecast), by_urgency={}, units=[])

    def packed(model: Any) -> bytes:
        return gzip.compress(
            type(model)(**layout.hidden(model.model_dump(mode="json"))).model_dump_json().encode(), 6, mtime=0
        )

    assessment = typical_assessment(analysis, evidence.units, today).model_dump(mode="json")
    return Edition(packed(analysis.schedule.outlook), packed(result), layout.hidden(assessment))


def add_sample(case: Fields, sample: Fields, evidence: Evidence, calibration: bytes, files: Files) -> Sampled:
    """A reading takes the place of an earlier one of the same unit, age and indicator."""
    assessed = work.assess(case, calibration, files, [], None)
    readings, doubts = sample_in_numbers(Assessment.model_validate(assessed[0]))
    same = [
        each
        for each, _ in evidence.samples
        if all(each.get(key) == sample.get(key) for key in ("asset", "cycles", "days"))
    ]
    dated = {key: value for key, value in case["inspections"][0].items() if key == "date"}
    sample = next(iter(same), {}) | sample | dated | readings
    samples = [*(pair for pair in evidence.samples if pair[0] not in same), (sample, doubts)]
    samples.sort(key=lambda pair: (pair[0].get("cycles") or pair[0]["days"], pair[0]["asset"]))
    return Sampled(assessed, sample, doubts, revise(replace(evidence, samples=samples), calibration, files))


def read_import(path: Path, options: TableOptions, lot: str, clock: Clock) -> tuple[UnitReports, Notes]:
    """The units in a request's body, which is a JSON list or any table."""
    notes = Notes()
    try:
        said = read_units(_table_in(path), options, lot, clock, notes)
    except PhmError as error:
        raise PhmError(error.code, _relabelled(error.message, path)) from None
    notes.warnings = [Notice(code=each.code, message=_relabelled(each.message, path)) for each in notes.warnings]
    return replace(said, table=replace(said.table, label=_relabelled(said.table.label, path), warnings=[])), notes


def _relabelled(text: str, path: Path) -> str:
    for name in (str(path), path.name, "DataFrame"):
        text = text.replace(name, IMPORT_LABEL)
    return text.replace("--column ", "?column=")


def _table_in(path: Path) -> TableSource:
    with path.open("rb") as file:
        if not decode(file.read(64))[0].lstrip().startswith(JSON_STARTS):
            return path
    rows = parse_json(decode(path.read_bytes())[0], "invalid_table", IMPORT_LABEL)
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise PhmError(
            "invalid_table", f'{IMPORT_LABEL}: send a list of units, such as [{{"asset": "A1", "cycles": 900}}]'
        )
    names = list(dict.fromkeys(name for row in rows for name in row))
    if len(names) > MAX_FIELDS:
        raise PhmError("too_large", f"{IMPORT_LABEL}: its units have more than {MAX_FIELDS} different fields")
    return pd.DataFrame(
        {name: [row.get(name) for row in rows] for name in names}, pd.RangeIndex(1, len(rows) + 1), dtype=object
    )


def log_age(log: LogFile, fields: Fields, calibration: bytes, files: Files) -> float:
    """The age under a lot's service that a unit's log is worth."""
    options = TableOptions.of({str(name): header for name, header in log.column.items()}, log.decimal, log.sheet)
    with laid_out(files) as layout:
        history = _prepared(layout, fields, calibration, []).history
        return age_in_log(layout.path(log.file), options, log.offset_c, history, Notes())


def forecast(lot: str, outlook: bytes, units: Population, days: int) -> LotForecast:
    """From today, for the units as they are now."""
    today, schedule = datetime.date.today(), schedule_in(outlook)
    found = forecast_failures(exposure := Exposure(schedule, units, today), today, days)
    summary = wording.forecast_summary(found, exposure.size)
    return LotForecast(
        **dict(found), lot=lot, summary=summary, in_service=exposure.size, confidence=schedule.outlook.confidence
    )


def evaluate(lot: str, stored: StoredAnswers, alpha: float, at_lambda: float) -> LotEvaluation:
    """How the lot's past predictions did."""
    past = PastAnswers(stored.rows, [schedule_in(each) for each in stored.outlooks], stored.made, stored.failures)
    return score_lot(lot, past, alpha, at_lambda)


def report(found: LotAssessment, fields: Fields) -> bytes:
    """A lot's compressed report."""
    from phm.report.lot import write_lot

    with laid_out({}) as layout:
        return work.report_by(partial(write_lot, found, Lot.model_validate(fields)), layout)


def figures(found: Any, forecast: LotForecast) -> list[str]:
    """The lot's survival curve and its failures to come, as data URIs."""
    from phm.report.lot import draw_lot
    from phm.report.pages import data_uri
    from phm.report.plotting import as_svg, new_axes

    return [data_uri(as_svg(axes), "image/svg+xml") for axes in draw_lot(found, forecast, new_axes)]
