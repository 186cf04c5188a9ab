"""Assessing a case: at once from numbers, or as a job that is stored."""

from typing import Annotated, Any

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse, HTMLResponse

from api.access import Writer
from api.jobs import lot_work, work
from api.records import Job, Page, Record, Status
from api.routes import common
from api.routes.archives import ZIP, archive
from api.routes.common import Cursor, Id, IdempotencyKey, Limit, Prefer, Since, body_of, found, json_body
from api.service import Running, Service
from api.storage import queue
from api.storage.lots import editions
from phm.cases.case import Case, fields_of
from phm.cases.references import references
from phm.cases.result import Assessment
from phm.core.errors import PhmError

EXAMPLE = {
    "asset": "ECU-0417",
    "finish": "OSP",
    "service": {"t_min_c": 20, "t_max_c": 105, "cycles_per_day": 2, "cycle_hours": 2, "years": 3},
    "baseline": {"imc": {"value": 1.2, "se": 0.03}},
    "inspections": [{"imc": {"value": 4.6, "se": 0.1}}],
}
SUBMITTED: dict[int | str, dict[str, Any]] = {200: {"model": Record, "description": "Finished within the wait"}}

router = common.new_router("assessments")


@router.post(
    "/v1/rul", summary="Assess a case of numbers", response_model=Assessment, openapi_extra=json_body(Case, EXAMPLE)
)
async def assess_numbers(request: Request, service: Running) -> Response:
    """Nothing is stored, so a key that may only read will do. `calibration` is a name, never a path."""
    case = await body_of(request, Case)
    for kind, _ in references(case):
        code = {"log": "logs_not_allowed", "life": "paths_not_allowed"}.get(kind, "images_not_allowed")
        raise PhmError(code, "this route takes numbers only. POST /v1/assessments also takes uploaded files, by id")
    library = service.store.library
    calibration = library.fixed.get(case.calibration) or await service.read(library.find, case.calibration)
    return Response(await service.quick(work.rul, fields_of(case), calibration.content), media_type="application/json")


@router.post(
    "/v1/assessments",
    summary="Assess a case, and keep it",
    status_code=202,
    responses=SUBMITTED,
    openapi_extra=json_body(Case, EXAMPLE),
)
async def submit_assessment(
    request: Request,
    response: Response,
    service: Running,
    caller: Writer,
    idempotency_key: IdempotencyKey = None,
    prefer: Prefer = None,
) -> Record:
    """Images, masks and logs are named by their ids. The case becomes its asset's history.

    If every inspection has an `elapsed` above zero, they are added to the history that the asset has.
    """
    case = await body_of(request, Case)
    return await submitted(service, response, case, common.idempotency(caller, idempotency_key), prefer)


@router.get("/v1/assessments", summary="Assessments, newest first")
async def list_assessments(
    service: Running,
    asset: Annotated[str | None, Query(pattern=common.TEXT, max_length=200)] = None,
    status: Status | None = None,
    updated_since: Since = None,
    cursor: Cursor = None,
    limit: Limit = 50,
) -> Page[Job]:
    since = common.seconds(updated_since)
    return common.paged(Page[Job], await service.read(queue.listing, asset, status, since, cursor, limit))


@router.get("/v1/assessments/{id}", summary="An assessment's status and result")
async def get_assessment(id: Id, service: Running, prefer: Prefer = None) -> Record:
    return await _record(service, id, prefer)


@router.get(
    "/v1/assessments/{id}/report", summary="Its report, as one self-contained page", response_class=HTMLResponse
)
async def get_assessment_report(id: Id, service: Running) -> Response:
    if not await service.read(queue.report_of, id) and (edition := await service.read(editions.result_of, id)):
        return await common.page_of(await service.slow(lot_work.report, *edition))
    return await common.report(service, id)


@router.get(
    "/v1/assessments/{id}/case",
    summary="Its case and files, as a zip archive",
    response_class=FileResponse,
    responses=ZIP,
)
async def get_assessment_case(id: Id, service: Running) -> Response:
    """Unpack it, and `phm assess case.json` repeats the assessment, with all that was drawn on its images."""
    record = found(await service.read(queue.record_of, id), "assessment")
    case = found(record.case, "case; an assessment has one once it is done")
    return await archive(service, Case.model_validate(case), record.calibration_sha256 or "")


async def submitted(
    service: Service, response: Response, case: Case, key: str | None, prefer: str | None, must_continue: bool = False
) -> Record:
    """Queue a case, wait for it if the caller prefers, and return its record."""
    return await accepted(
        service, response, await run_in_threadpool(service.store.submit, case, key, must_continue), prefer
    )


async def accepted(service: Service, response: Response, identifier: str, prefer: str | None) -> Record:
    """The same for a job that has been queued."""
    return await common.queued(service, response, "/v1/assessments", _record(service, identifier, prefer), prefer)


async def _record(service: Service, identifier: str, prefer: str | None) -> Record:
    await common.awaited(service, identifier, prefer)
    return found(await service.read(queue.record_of, identifier), "assessment")
