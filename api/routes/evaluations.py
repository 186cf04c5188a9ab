"""Scoring tables of predictions."""

from typing import Any

from fastapi import Request, Response
from fastapi.responses import HTMLResponse
from starlette.datastructures import FormData

from api.access import Writer
from api.jobs import work
from api.problems import refusals
from api.records import Evaluated, EvaluationEntry, Page
from api.routes import common
from api.routes.common import Cursor, Id, IdempotencyKey, Limit, file_in, form_body, form_of, found
from api.routes.uploads import TABLE_OPTIONS, put, received
from api.service import Running, Service
from api.storage import evaluations, queue, tables

CRITERIA = {"alpha": "alpha", "lambda": "at_lambda", "beta": "beta", "confidence": "confidence"}
FIELDS: dict[str, Any] = {name: {"type": "number", "minimum": 0, "maximum": 1} for name in CRITERIA}

router = common.new_router("evaluations")


@router.post(
    "/v1/evaluations",
    summary="Score a table of predictions, and keep the result",
    status_code=201,
    responses=refusals(400),
    openapi_extra=form_body(**FIELDS, **TABLE_OPTIONS),
)
async def submit_evaluation(
    request: Request, service: Running, caller: Writer, idempotency_key: IdempotencyKey = None
) -> Evaluated:
    """The table and the fields are those of `phm evaluate`."""
    async with form_of(request) as form:
        identifier = await evaluate(service, form, common.idempotency(caller, idempotency_key))
    return await get_evaluation(identifier, service)


@router.get("/v1/evaluations", summary="Evaluations, newest first")
async def list_evaluations(service: Running, cursor: Cursor = None, limit: Limit = 50) -> Page[EvaluationEntry]:
    return common.paged(Page[EvaluationEntry], await service.read(evaluations.listing, cursor, limit))


@router.get("/v1/evaluations/{id}", summary="One evaluation")
async def get_evaluation(id: Id, service: Running) -> Evaluated:
    return found(await service.read(evaluations.find, id), "evaluation")


@router.get("/v1/evaluations/{id}/report", summary="Its report, with the α-λ plot", response_class=HTMLResponse)
async def get_evaluation_report(id: Id, service: Running) -> Response:
    return await common.report(service, id)


async def evaluate(service: Service, form: FormData, idempotency: str | None) -> str:
    """Score and store the form's table of predictions, and return the evaluation's id."""
    criteria = {name: str(form[field]) for field, name in CRITERIA.items() if form.get(field)}
    reading = common.table_options_in(form)
    async with received(file_in(form)) as file:
        sent = queue.fingerprint(file.path.name, criteria, reading)
        if earlier := await service.read(queue.repeated, tables.evaluations, idempotency, sent):
            return earlier
        result, page = await service.slow(work.evaluate, file, criteria, reading)
        row = {"name": file.name, "table_sha256": await put(service, file.path)}
    return await service.write(
        lambda connection: evaluations.store(connection, result, page, idempotency=idempotency, fingerprint=sent, **row)
    )
