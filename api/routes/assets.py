"""The fleet, and each asset's history."""

import csv
import datetime
import io
from collections.abc import AsyncIterator
from typing import Annotated, Any

from fastapi import Depends, Query, Request, Response
from fastapi.responses import StreamingResponse
from sqlalchemy import Connection

from api.access import Writer
from api.jobs import lot_work
from api.lot_records import NextInspection, Outcome, Usage
from api.problems import refusals
from api.records import Asset, AssetHistory, AssetPage, Page, Record
from api.routes import common
from api.routes.assessments import SUBMITTED, accepted, submitted
from api.routes.common import Cursor, Id, IdempotencyKey, Limit, Prefer, Since, found, json_body
from api.service import Running
from api.settings import MAX_PAGE
from api.storage import fleet, fleet_list, queue, uploads
from api.storage.lots import answers, changes, revisions, units
from api.storage.lots.editions import lot_row
from phm.cases.case import Case, Inspection, fields_of
from phm.cases.references import references
from phm.core.errors import PhmError
from phm.core.text import as_text
from phm.duty.environment import LogFile
from phm.fleet.due_dates import DEFAULT_RISK, GROUPS, MAX_RISK, MIN_RISK, Group
from phm.fleet.lots.lot import Lot

Risk = Annotated[float, Query(ge=MIN_RISK, le=MAX_RISK, description="The chance of failure at which an asset is due")]
EXAMPLE = {"elapsed": 400, "imc": {"value": 7.2, "se": 0.1}}
COLUMNS = (
    *("asset", "urgency", "maintenance_required", "due_date", "risk", "cycles_to_risk"),
    *("rul_cycles", "rul_low", "rul_high", "rul_b10", "rul_days", "age", "age_unit"),
    *("warnings", "error", "summary", "assessment", "updated_at", "lot"),
)

router = common.new_router("assets")


async def wanted(
    group: Annotated[
        list[Group] | None, Query(alias="urgency", max_length=6, description="At the default risk")
    ] = None,
    maintenance_required: Annotated[bool | None, Query(description="At the default risk")] = None,
    q: Annotated[str | None, Query(pattern=common.TEXT, max_length=200, description="Part of a name")] = None,
    due_before: Annotated[datetime.date | None, Query(description="At the default risk")] = None,
    updated_since: Since = None,
    lot: Annotated[str | None, Query(pattern=common.TEXT, max_length=200, description="Only this lot's units")] = None,
    risk: Risk = DEFAULT_RISK,
) -> fleet_list.Filter:
    """The query's filters on the list of assets."""
    if risk != DEFAULT_RISK and (group or due_before or maintenance_required is not None):
        raise PhmError(
            "invalid_request", f"these filters hold at a risk of {DEFAULT_RISK}; at another, filter the list"
        )
    groups = {None: GROUPS, True: ("urgent", "overdue"), False: ("plan", "routine")}[maintenance_required]
    return fleet_list.Filter(
        [each for each in groups if each in (group or groups)],
        q,
        common.seconds(updated_since),
        due_before,
        lot or None,
    )


Wanted = Annotated[fleet_list.Filter, Depends(wanted)]


@router.get("/v1/assets", summary="The fleet, most urgent first")
async def list_assets(
    service: Running, which: Wanted, risk: Risk = DEFAULT_RISK, cursor: Cursor = None, limit: Limit = 50
) -> AssetPage:
    """Urgent assets come first, then overdue ones, then the rest by urgency and due date."""
    listed = await service.read(fleet_list.listing, which, risk, cursor, limit)
    return AssetPage(**dict(common.paged(Page[Asset], (listed.assets, listed.following))), deleted=listed.deleted)


@router.get(
    "/v1/assets.csv",
    summary="The whole fleet as CSV",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
async def export_assets(service: Running, which: Wanted, risk: Risk = DEFAULT_RISK) -> Response:
    first = await service.read(fleet_list.listing, which, risk, None, MAX_PAGE)

    async def lines() -> AsyncIterator[str]:
        yield "\ufeff" + _lines([COLUMNS])  # Excel needs the mark to read names as UTF-8
        listed = first
        yield _lines(map(_row, listed.assets))
        while listed.following is not None:
            listed = await service.read(fleet_list.listing, which, risk, listed.following, MAX_PAGE)
            yield _lines(map(_row, listed.assets))

    headers = {"content-disposition": 'attachment; filename="fleet.csv"'}
    return StreamingResponse(lines(), headers=headers, media_type="text/csv")


@router.post(
    "/v1/assets/{asset:path}/inspections",
    summary="Add an inspection, and assess the whole history again",
    status_code=202,
    responses=SUBMITTED,
    openapi_extra=json_body(NextInspection, EXAMPLE),
)
async def add_inspection(
    asset: Id,
    request: Request,
    response: Response,
    service: Running,
    caller: Writer,
    idempotency_key: IdempotencyKey = None,
    prefer: Prefer = None,
) -> Record:
    """A lot's unit becomes one of its samples, and once the job is done, the whole lot is up to date."""
    said, key = await common.body_of(request, NextInspection), common.idempotency(caller, idempotency_key)
    if await service.read(units.lot_of, asset):
        return await accepted(
            service, response, await service.write(changes.submit_sample, service.store, asset, said, key), prefer
        )
    inspection = said.model_dump(exclude_unset=True, exclude=None if said.destructive else {"destructive"})
    for name in sorted(inspection.keys() - Inspection.model_fields.keys()) + ["elapsed"] * (said.elapsed is None):
        found(await service.read(fleet.case_of, asset), "asset or unit of a lot")
        fault = "is required" if name == "elapsed" else "is only for a unit of a lot"
        raise PhmError("invalid_case", f"request: {name}: {fault}")
    case = await common.validated(Case, {"asset": asset, "inspections": [inspection]})
    return await submitted(service, response, case, key, prefer, True)


@router.post(
    "/v1/assets/{asset:path}/usage",
    summary="Report how far a lot's unit has been used",
    openapi_extra=json_body(Usage, {"cycles": 3100}),
)
async def report_usage(asset: Id, request: Request, service: Running, _: Writer) -> Asset:
    """Its due date moves at once.

    A count that runs backwards is refused, and a log that was counted before is not added.
    """
    said, logged = await common.body_of(request, Usage, "invalid_request"), 0.0
    if isinstance(log := said.log, LogFile):

        def inputs(connection: Connection) -> tuple[Any, ...]:
            lot = Lot.model_validate(lot_row(connection, changes.require_unit(connection, asset).lot).measured)
            files = uploads.resolve(connection, service.store.blobs, [*references(lot), ("log", log.file)])
            return fields_of(lot), service.store.library.find(connection, lot.calibration).content, files

        logged = await service.slow(lot_work.log_age, log, *await service.read(inputs))

    def change(connection: Connection) -> Asset | None:
        changes.report_usage(connection, asset, said, logged, service.settings.webhooks)
        return answers.find(connection, asset, DEFAULT_RISK)

    return found(await service.write(change), "asset")


@router.post(
    "/v1/assets/{asset:path}/outcome",
    summary="Record that a lot's unit has failed or was removed",
    openapi_extra=json_body(Outcome, {"status": "failed", "cycles": 3400, "cause": "open corner ball"}),
)
async def record_outcome(asset: Id, request: Request, service: Running, _: Writer, prefer: Prefer = None) -> Asset:
    """The unit leaves the fleet. With `Prefer: wait`, the answer comes once its lot is up to date."""
    said = await common.body_of(request, Outcome, "invalid_request")
    if job := await service.write(changes.record_outcome, asset, said):
        service.runner.wake()
        await common.awaited(service, job, prefer)
    return found(await service.read(answers.find, asset, DEFAULT_RISK), "asset")


@router.get("/v1/assets/{asset:path}", summary="One asset, with its history")
async def get_asset(asset: Id, service: Running, risk: Risk = DEFAULT_RISK) -> AssetHistory:
    return await service.read(history_of, asset, risk)


@router.delete(
    "/v1/assets/{asset:path}", summary="Take an asset out of the fleet", status_code=204, responses=refusals(409)
)
async def delete_asset(asset: Id, service: Running, _: Writer) -> None:
    """For one that was replaced or scrapped. Its assessments stay, and its name can begin a new history.

    A lot's unit is forgotten, with its usage and its samples. That is for a mistake: otherwise record its outcome.
    """

    def change(connection: Connection) -> None:
        if (unit := units.unit_row(connection, asset)) is not None:
            return changes.drop_unit(connection, unit)
        found(fleet.exists(connection, asset) or None, "asset")
        if any(queue.unfinished(connection, asset).values()):
            raise PhmError("conflict", "an assessment of it is under way; wait for that")
        return fleet.retire(connection, asset)

    await service.write(change)


def history_of(connection: Connection, name: str, risk: float) -> AssetHistory:
    """An asset with its case, its inspections and its past verdicts."""
    if (asset := answers.find(connection, name, risk)) is not None:
        own = [each.readings for each in revisions.samples_of(connection, name)]
        case = lot_row(connection, asset.lot or "").given
        case = {key: value for key, value in case.items() if key in Case.model_fields} | {
            "asset": name,
            "inspections": own,
        }
    else:
        asset = found(fleet.find(connection, name, risk), "asset, or none of its assessments is done yet")
        case = fleet.case_of(connection, name) or {}
    return AssetHistory(
        **dict(asset),
        case=case,
        inspections=case["inspections"],
        history=queue.history_of(connection, name),
        pending=sum(queue.unfinished(connection, name).values()),
    )


def _row(asset: Asset) -> list[Any]:
    rul, due = asset.rul, asset.due
    return [
        *(asset.asset, asset.urgency, {True: "yes", False: "no", None: "unknown"}[asset.maintenance_required]),
        *((due.date, due.risk, due.cycles) if due else [None] * 3),
        *((rul.median, rul.low, rul.high, rul.b10) if rul else [None] * 4),
        *(asset.rul_days and asset.rul_days.median, asset.equivalent.median, asset.equivalent.unit),
        *(" ".join(dict.fromkeys(each.code for each in asset.warnings)), asset.error and asset.error.message),
        *(asset.summary, asset.assessment, asset.updated_at.isoformat(), asset.lot),
    ]


def _lines(rows: Any) -> str:
    """Text is always quoted, so that a spreadsheet that splits on semicolons cannot start a cell inside a name."""
    file = io.StringIO()
    cells = ([as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(cells)
    return file.getvalue()
