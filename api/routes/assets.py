"""The fleet, and each asset's history."""

import csv
import datetime
import io
from collections.abc import AsyncIterator
from typing import Annotated, Any

from fastapi import Depends, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field
from sqlalchemy import Connection

from api.access import Writer
from api.problems import refusals
from api.records import Asset, AssetHistory, Group, Page, Record
from api.routes import common
from api.routes.assessments import SUBMITTED, Prefer, submitted
from api.routes.common import Cursor, Id, IdempotencyKey, Limit, Since, found, json_body
from api.service import Running
from api.settings import MAX_PAGE
from api.storage import fleet, queue
from phm.cases.case import Case, Inspection
from phm.core.errors import PhmError
from phm.core.schema import validate
from phm.core.text import as_text
from phm.core.units import Exposure
from phm.fleet.due_dates import DEFAULT_RISK, MAX_RISK, MIN_RISK

Risk = Annotated[float, Query(ge=MIN_RISK, le=MAX_RISK, description="The chance of failure at which an asset is due")]
EXAMPLE = {"elapsed": 400, "imc": {"value": 7.2, "se": 0.1}}
COLUMNS = (
    *("asset", "urgency", "maintenance_required", "due_date", "risk", "cycles_to_risk"),
    *("rul_cycles", "rul_low", "rul_high", "rul_b10", "rul_days", "age", "age_unit"),
    *("warnings", "error", "summary", "assessment", "updated_at"),
)

router = common.new_router("assets")


class NextInspection(Inspection):
    """An inspection after the first."""

    elapsed: Exposure = Field(description="Since the asset's first inspection, in the unit of its age")


async def wanted(
    group: Annotated[
        list[Group] | None, Query(alias="urgency", max_length=6, description="At the default risk")
    ] = None,
    maintenance_required: Annotated[bool | None, Query(description="At the default risk")] = None,
    q: Annotated[str | None, Query(pattern=common.TEXT, max_length=200, description="Part of a name")] = None,
    due_before: Annotated[datetime.date | None, Query(description="At the default risk")] = None,
    updated_since: Since = None,
    risk: Risk = DEFAULT_RISK,
) -> fleet.Filter:
    """The query's filters on the list of assets."""
    if risk != DEFAULT_RISK and (group or due_before or maintenance_required is not None):
        raise PhmError(
            "invalid_request", f"these filters hold at a risk of {DEFAULT_RISK}; at another, filter the list"
        )
    groups = {None: fleet.RANKS, True: ("urgent", "overdue"), False: ("plan", "routine")}[maintenance_required]
    return fleet.Filter(
        [each for each in groups if each in (group or groups)], q, common.seconds(updated_since), due_before
    )


Wanted = Annotated[fleet.Filter, Depends(wanted)]


@router.get("/v1/assets", summary="The fleet, most urgent first")
async def listing(
    service: Running, which: Wanted, risk: Risk = DEFAULT_RISK, cursor: Cursor = None, limit: Limit = 50
) -> Page[Asset]:
    """Urgent assets come first, then overdue ones, then the rest by urgency and due date."""
    return common.paged(Page[Asset], await service.read(fleet.listing, which, risk, cursor, limit))


@router.get(
    "/v1/assets.csv",
    summary="The whole fleet as CSV",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
async def export(service: Running, which: Wanted, risk: Risk = DEFAULT_RISK) -> Response:
    first = await service.read(fleet.listing, which, risk, None, MAX_PAGE)

    async def lines() -> AsyncIterator[str]:
        yield "\ufeff" + _lines([COLUMNS])  # Excel needs the mark to read names as UTF-8
        assets, cursor = first
        yield _lines(map(_row, assets))
        while cursor is not None:
            assets, cursor = await service.read(fleet.listing, which, risk, cursor, MAX_PAGE)
            yield _lines(map(_row, assets))

    headers = {"content-disposition": 'attachment; filename="fleet.csv"'}
    return StreamingResponse(lines(), headers=headers, media_type="text/csv")


@router.post(
    "/v1/assets/{asset:path}/inspections",
    summary="Add an inspection, and assess the whole history again",
    status_code=202,
    responses=SUBMITTED,
    openapi_extra=json_body(NextInspection, EXAMPLE),
)
async def inspect(
    asset: Id,
    request: Request,
    response: Response,
    service: Running,
    caller: Writer,
    idempotency_key: IdempotencyKey = None,
    prefer: Prefer = None,
) -> Record:
    inspection = (await common.body_of(request, NextInspection)).model_dump(exclude_unset=True)
    case = validate(Case, {"asset": asset, "inspections": [inspection]}, "invalid_case", "request")
    return await submitted(service, response, case, common.idempotency(caller, idempotency_key), prefer, True)


@router.get("/v1/assets/{asset:path}", summary="One asset, with its history")
async def one(asset: Id, service: Running, risk: Risk = DEFAULT_RISK) -> AssetHistory:
    return await service.read(history_of, asset, risk)


@router.delete(
    "/v1/assets/{asset:path}", summary="Take an asset out of the fleet", status_code=204, responses=refusals(409)
)
async def retire(asset: Id, service: Running, _: Writer) -> None:
    """For one that was replaced or scrapped. Its assessments stay, and its name can begin a new history."""

    def change(connection: Connection) -> None:
        found(fleet.exists(connection, asset) or None, "asset")
        if any(queue.unfinished(connection, asset).values()):
            raise PhmError("conflict", "an assessment of it is under way; wait for that")
        fleet.retire(connection, asset)

    await service.write(change)


def history_of(connection: Connection, name: str, risk: float) -> AssetHistory:
    """An asset with its case, its inspections and its past verdicts."""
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
        *(asset.summary, asset.assessment, asset.updated_at.isoformat()),
    ]


def _lines(rows: Any) -> str:
    """Text is always quoted, so that a spreadsheet that splits on semicolons cannot start a cell inside a name."""
    file = io.StringIO()
    cells = ([as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(cells)
    return file.getvalue()
