"""Health and metrics."""

from fastapi import APIRouter, Depends, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from sqlalchemy import Connection

from api.access import reader
from api.problems import refusals
from api.records import Health
from api.service import Running
from api.storage import fleet_list, keys, queue
from api.storage.database import is_read_only
from api.storage.postgres import READ_ONLY
from phm.core.schema import Notice
from phm.core.version import VERSION

router = APIRouter(tags=["system"], responses=refusals(403, 503))


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", summary="Whether the service and its database are up")
async def get_health(service: Running) -> Health:
    def ask(connection: Connection) -> bool:
        keys.has_keys(connection)
        return is_read_only(connection)

    problems = []
    if await service.read_promptly(ask):
        problems.append(Notice(code="database_read_only", message=READ_ONLY))
    if not await run_in_threadpool(service.store.blobs.is_writable):
        problems.append(Notice(code="storage_failed", message="the image folder cannot be written"))
    if not service.runner.connected:
        problems.append(Notice(code="cannot_connect", message="the Dask cluster cannot be reached, so jobs wait"))
    elif not service.runner.has_workers:
        problems.append(Notice(code="no_workers", message="the Dask cluster has no workers, so jobs wait"))
    if service.sender.gone:
        message = "a webhook answered 410 Gone, and gets no more events until the service starts again"
        problems.append(Notice(code="webhook_gone", message=message))
    return Health(status="degraded" if problems else "ok", version=VERSION, problems=problems)


@router.get(
    "/metrics",
    summary="Prometheus metrics",
    dependencies=[Depends(reader)],
    response_class=PlainTextResponse,
    responses=refusals(401),
)
async def get_metrics(service: Running) -> Response:
    for gauge, query in ((service.metrics.queue, queue.unfinished), (service.metrics.assets, fleet_list.counts)):
        for label, count in (await service.read(query)).items():
            gauge.labels(label).set(count)
    return Response(generate_latest(service.metrics.registry), media_type=CONTENT_TYPE_LATEST)
