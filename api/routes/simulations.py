"""Simulations of a design, as jobs that outlast a restart."""

import gzip
from typing import Any

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse
from sqlalchemy.exc import IntegrityError

from api.access import Writer
from api.jobs import simulation_work
from api.records import Simulated
from api.routes import common
from api.routes.common import Id, IdempotencyKey, Prefer, found, json_body
from api.service import Running, Service
from api.storage import queue, simulations
from phm.life.examples import EXAMPLES
from phm.life.simulated.results import SimulateRequest

FILE: dict[int | str, dict[str, Any]] = {
    200: {"content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}}
}

router = common.new_router("life")


@router.post(
    "/v1/simulations",
    summary="Simulate a design in three dimensions, and keep the result",
    status_code=202,
    responses={200: {"model": Simulated, "description": "It finished while the caller waited"}},
    openapi_extra=json_body(SimulateRequest, EXAMPLES["simulate"]),
)
async def submit_simulation(
    request: Request,
    response: Response,
    service: Running,
    caller: Writer,
    idempotency_key: IdempotencyKey = None,
    prefer: Prefer = None,
) -> Simulated:
    """The body is a design, as `phm life simulate` reads it. One that cannot be built is refused at once."""
    fields = await service.slow(simulation_work.checked, await common.json_of(request, "invalid_design"))
    arguments = service.store, fields, common.idempotency(caller, idempotency_key)
    try:
        identifier = await service.write(simulations.submit, *arguments)
    except IntegrityError:  # the same key arrived twice at once, and the other is now stored
        identifier = await service.write(simulations.submit, *arguments)
    return await common.queued(
        service, response, "/v1/simulations", get_simulation(identifier, service, prefer), prefer
    )


@router.get("/v1/simulations/{id}", summary="A simulation's status and result")
async def get_simulation(id: Id, service: Running, prefer: Prefer = None) -> Simulated:
    await common.awaited(service, id, prefer)
    return found(await service.read(simulations.record_of, id), "simulation")


@router.get("/v1/simulations/{id}/report", summary="Its report, as one page", response_class=HTMLResponse)
async def get_simulation_report(id: Id, service: Running) -> Response:
    return await common.page_of(await _kept(service, id))


@router.get("/v1/simulations/{id}/fields", summary="Its fields, for ParaView", response_class=Response, responses=FILE)
async def get_simulation_fields(id: Id, service: Running) -> Response:
    content = await run_in_threadpool(gzip.decompress, await _kept(service, id + simulations.FIELDS))
    headers = {"content-disposition": 'attachment; filename="fields.vtu"'}
    return Response(content, media_type="application/octet-stream", headers=headers)


async def _kept(service: Service, key: str) -> bytes:
    return found(await service.read(queue.report_of, key), "file; a simulation has its files once it is done")
