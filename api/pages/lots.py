"""The pages of lots."""

from typing import Any

from fastapi import APIRouter, Request, Response

from api.jobs import lot_work
from api.pages.rendering import PAGE_ROWS, Name, Person, render
from api.routes.common import Cursor
from api.routes.lots import Days, forecast_of, get_lot_evaluation
from api.service import Running
from api.storage.lots import revisions
from phm.fleet.lots.forecast import DEFAULT_DAYS
from phm.report import lot_wording

router = APIRouter(include_in_schema=False)


@router.get("/lots")
async def lots_page(request: Request, service: Running, caller: Person, cursor: Cursor = None) -> Response:
    """The list of lots, and the form for a new one."""
    entries, following = await service.read(revisions.listing, cursor, PAGE_ROWS)
    calibrations = [each.name for each in await service.read(service.store.library.all)]
    return render(request, "lots.html", caller, entries=entries, following=following, calibrations=calibrations)


@router.get("/lot")
async def lot_page(
    request: Request, service: Running, caller: Person, name: Name, days: Days = DEFAULT_DAYS
) -> Response:
    """One lot: its life, its forecast and its samples, and the form that imports its units."""
    lot, forecast = await service.read(revisions.record_of, name), await forecast_of(service, name, days)
    tables: dict[str, Any] = {"life_rows": lot_wording.life_rows(lot), "month_rows": lot_wording.month_rows(forecast)}
    figures = await service.slow(lot_work.figures, lot, forecast)
    return render(request, "lot.html", caller, lot=lot, forecast=forecast, figures=figures, **tables)


@router.get("/lot/evaluation")
async def evaluation_page(request: Request, service: Running, caller: Person, name: Name) -> Response:
    """How a lot's past predictions did."""
    return render(request, "lot_evaluation.html", caller, found=await get_lot_evaluation(name, service))
