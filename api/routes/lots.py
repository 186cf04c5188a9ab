"""Lots: their fields and life, their units in bulk, their forecast, and how their predictions did."""

from pathlib import Path
from typing import Annotated, Any

from fastapi import Header, Query, Request, Response
from fastapi.responses import HTMLResponse
from sqlalchemy import Connection, select
from sqlalchemy.exc import IntegrityError

from api.access import Writer
from api.jobs import lot_work
from api.lot_records import Imported, LotEntry, LotForecast, LotRecord, UnitRow
from api.problems import refusals
from api.records import Page
from api.routes import common
from api.routes.common import Cursor, Id, Limit, Prefer, json_body
from api.service import Running, Service
from api.storage import fleet_list, uploads
from api.storage.lots import answers, changes, cohorts, editions, revisions
from api.storage.lots.editions import lot_row
from api.storage.lots.past_answers import past_answers
from api.storage.tables import lots
from phm.cases.case import fields_of
from phm.cases.references import references
from phm.core.errors import PhmError
from phm.core.scratch import scratch_folder
from phm.core.text import NAME_FAULT, unfit_names
from phm.fleet.due_dates import DEFAULT_RISK
from phm.fleet.lots.forecast import DEFAULT_DAYS, MAX_DAYS
from phm.fleet.lots.lot import Lot
from phm.fleet.lots.result import FailureForecast
from phm.fleet.lots.scoring import LotEvaluation
from phm.library.arguments import DecimalMark, table_options

EXAMPLE = {"finish": "OSP", "service": {"t_min_c": 20, "t_max_c": 105, "cycles_per_day": 2, "cycle_hours": 2}}
UNITS_EXAMPLE = [
    {"asset": "ECU-2021-0001", "cycles": 2400},
    {"asset": "ECU-2021-0002", "cycles": 2900, "status": "failed"},
]
REPORTED_UNITS = 25
Days = Annotated[int, Query(ge=1, le=MAX_DAYS, description="How far ahead")]

router = common.new_router("lots")


@router.get("/v1/lots", summary="All lots, by name")
async def list_lots(service: Running, cursor: Cursor = None, limit: Limit = 50) -> Page[LotEntry]:
    return common.paged(Page[LotEntry], await service.read(revisions.listing, cursor, limit))


@router.put(
    "/v1/lots/{lot}",
    summary="Make a lot, or replace its fields",
    responses=refusals(409, 412) | {201: {"model": LotRecord, "description": "It is new"}},
    openapi_extra=json_body(Lot, EXAMPLE),
)
async def put_lot(
    lot: Id,
    request: Request,
    response: Response,
    service: Running,
    _: Writer,
    if_none_match: Annotated[str | None, Header(max_length=200, description="`*` refuses a lot that exists")] = None,
) -> LotRecord:
    """Its units, and the samples that came as their inspections, stay. The answer has its life under the new fields."""
    given = service.store.by_id(await common.body_of(request, Lot, "invalid_lot"))
    if any(unfit_names([lot])) or lot != lot.strip():
        raise PhmError("invalid_lot", f"lot: {NAME_FAULT}, and it cannot begin or end with a space")
    if "lot" in given.model_fields_set and given.lot != lot:
        raise PhmError("invalid_lot", f"lot: the body names {given.lot!r}, but the address {lot!r}")
    if given.units is not None:
        raise PhmError("paths_not_allowed", "units: a request cannot name a path; send the table to the lot's /assets")
    fields = fields_of(given) | {"lot": lot}

    def inputs(connection: Connection) -> tuple[Any, ...]:
        old = connection.execute(select(lots.c.given, lots.c.changes).where(lots.c.name == lot)).first()
        files = uploads.resolve(connection, service.store.blobs, references(given))
        return (
            old,
            service.store.library.find(connection, given.calibration),
            files,
            revisions.evidence_of(connection, lot, fields),
        )

    old, calibration, files, evidence = await service.read(inputs)
    if old is not None:
        changes.require_new(if_none_match == "*")
    if old is None or old.given != fields:
        measured, doubts, edition = await service.slow(lot_work.define, evidence, calibration.content, files)
        new = changes.Definition(lot, fields, measured, doubts, calibration, edition, old.changes if old else 0)
        if await service.write(changes.define, new, service.settings.webhooks, if_none_match == "*"):
            response.status_code = 201
        service.runner.sweep_soon()
    return await service.read(revisions.record_of, lot)


@router.get("/v1/lots/{lot}", summary="A lot's fields and life")
async def get_lot(lot: Id, service: Running, prefer: Prefer = None) -> LotRecord:
    """With `Prefer: wait`, it waits until the lot is up to date with what has been sent."""
    for identifier in (await service.read(revisions.pending, lot))[-1:]:
        await common.awaited(service, identifier, prefer)
    return await service.read(revisions.record_of, lot)


@router.delete("/v1/lots/{lot}", summary="Delete a lot with its units", status_code=204, responses=refusals(409))
async def delete_lot(lot: Id, service: Running, _: Writer) -> None:
    await service.write(changes.drop, lot)


@router.post(
    "/v1/lots/{lot}/assets",
    summary="Add or update units",
    status_code=202,
    responses=refusals(409) | {200: {"model": Imported, "description": "The lot is up to date with them"}},
    openapi_extra=json_body(UnitRow, UNITS_EXAMPLE, many=True),
)
async def import_units(
    lot: Id,
    request: Request,
    response: Response,
    service: Running,
    _: Writer,
    prefer: Prefer = None,
    column: Annotated[list[str] | None, Query(max_length=20, description="NAME=HEADER, for an unusual header")] = None,
    decimal: DecimalMark = None,
    sheet: Annotated[str | None, Query(max_length=200)] = None,
) -> Imported:
    """The body is a JSON list, or a table as an asset register exports it: CSV (`Content-Type: text/csv`) or Excel.

    All the rows are stored, or none. Units that the body leaves out stay as they are.
    """
    options = table_options(column, decimal, sheet)
    clock = await service.read(
        lambda connection: editions.schedule_of(connection, lot_row(connection, lot).edition).clock
    )
    with scratch_folder() as scratch:
        await _receive(request, path := Path(scratch, "units.table"))
        said, notes = await service.slow(lot_work.read_import, path, options, lot, clock)
    try:
        imported = await service.write(changes.import_units, lot, said, notes)
    except IntegrityError:
        raise PhmError("conflict", "another lot has just taken one of these names; nothing was stored") from None
    service.runner.sweep_soon()
    status = await common.awaited(service, imported.assessment, prefer)
    if status in ("done", "failed"):
        response.status_code = 200
    response.headers["location"] = f"/v1/assessments/{imported.assessment}"
    return imported.model_copy(update={"status": status})


async def _receive(request: Request, path: Path) -> None:
    try:
        with path.open("wb") as file:
            async for chunk in request.stream():
                file.write(chunk)
    except OSError:
        raise PhmError("storage_failed", "the upload could not be held; send it again") from None


@router.get("/v1/lots/{lot}/forecast", summary="The failures to expect, month by month")
async def get_forecast(lot: Id, service: Running, days: Days = DEFAULT_DAYS) -> LotForecast:
    return await forecast_of(service, lot, days)


async def forecast_of(service: Service, lot: str, days: int) -> LotForecast:
    """For the units as they are now, under the lot's latest edition."""

    def inputs(connection: Connection) -> tuple[Any, ...]:
        return editions.outlook_of(connection, lot_row(connection, lot).edition), cohorts.population(connection, lot)

    return await service.slow(lot_work.forecast, lot, *await service.read(inputs), days)


@router.get("/v1/lots/{lot}/evaluation", summary="How its past predictions did against the outcomes")
async def get_lot_evaluation(
    lot: Id,
    service: Running,
    alpha: Annotated[
        float, Query(gt=0, lt=1, description="Half-width of the cone, as a share of the true life left")
    ] = 0.1,
    at_lambda: Annotated[
        float, Query(alias="lambda", ge=0, le=1, description="How far through life it is judged")
    ] = 0.5,
) -> LotEvaluation:
    return await service.slow(lot_work.evaluate, lot, await service.read(past_answers, lot), alpha, at_lambda)


@router.get("/v1/lots/{lot}/report", summary="Its report, as one self-contained page", response_class=HTMLResponse)
async def get_lot_report(lot: Id, service: Running, days: Days = DEFAULT_DAYS) -> Response:
    def inputs(connection: Connection) -> tuple[Any, ...]:
        row = lot_row(connection, lot)
        first = fleet_list.unit_rows(connection, fleet_list.Filter(lot=lot), fleet_list.Place(), REPORTED_UNITS)
        now = {
            "units": answers.results(connection, row.edition, first, DEFAULT_RISK),
            "counts": revisions.counts_of(connection, row),
        }
        return editions.result_of(connection, row.edition), now | {"by_urgency": cohorts.by_urgency(connection, lot)}

    (found, fields), now = await service.read(inputs)
    forecast = await forecast_of(service, lot, days)
    now |= {name: getattr(forecast, name) for name in FailureForecast.model_fields}
    return await common.page_of(await service.slow(lot_work.report, found.model_copy(update=now), fields))
