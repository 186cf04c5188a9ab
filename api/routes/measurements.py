"""Measuring with no assessment: one image to look at, or all of a case's readings as a report."""

from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.responses import FileResponse, HTMLResponse

from api.access import Writer
from api.jobs import work
from api.records import Measured, MeasurementReport, MeasurementReportEntry, Page
from api.routes import common
from api.routes.archives import ZIP, archive
from api.routes.common import Cursor, Id, Limit, body_of, found, json_body
from api.service import Running
from api.storage import measurement_reports, uploads
from api.storage.store import require_fit_to_keep
from phm.cases.case import Case, Readings, fields_of
from phm.cases.references import references
from phm.core.errors import PhmError

EXAMPLE = {"asset": "ECU-0417", "inspections": [{"imc": {"value": 4.6, "se": 0.1}}]}
Masks = Annotated[bool, Query(description="Give what was found as `masks`, in place of the `overlay`")]

router = common.new_router("measurements")


@router.post("/v1/measurements", summary="Measure one image or pair", openapi_extra=json_body(Readings, None))
async def measure_image(request: Request, service: Running, _: Writer, masks: Masks = False) -> Measured:
    """The body is one reading as a case has it, such as `{"imc": {"images": ["ID"]}}`. Nothing is stored."""
    given = (await body_of(request, Readings)).model_dump(exclude_unset=True, exclude_none=True)
    case = service.store.by_id(await common.validated(Case, {"inspections": [given]}))
    (indicator, reading), *others = fields_of(case)["inspections"][0].items()
    if others or reading.keys() & {"value", "values", "fields"} or len(reading.get("images", [])) > 1:
        raise PhmError("invalid_case", "request: give one indicator, with one image or one pair")
    files = await service.read(uploads.resolve, service.store.blobs, references(case))
    return Measured(**await service.slow(work.measure, indicator, reading, files, masks))


@router.post(
    "/v1/measurement-reports",
    summary="Report a case's measurements alone",
    status_code=201,
    openapi_extra=json_body(Case, EXAMPLE),
)
async def submit_measurement_report(
    request: Request, response: Response, service: Running, _: Writer
) -> MeasurementReport:
    """The case needs no service. It is kept with its report, but nothing is assessed, and no asset is changed."""
    case = service.store.by_id(await body_of(request, Case))
    require_fit_to_keep(case)
    await service.read(service.store.library.find, case.calibration)
    files = await service.read(uploads.resolve, service.store.blobs, references(case))
    report = await service.slow(work.report_readings, fields_of(case), files)
    identifier = await service.write(measurement_reports.store, fields_of(case), report)
    response.headers["location"] = f"/v1/measurement-reports/{identifier}"
    return await get_measurement_report(identifier, service)


@router.get("/v1/measurement-reports", summary="Reports of measurements, newest first")
async def list_measurement_reports(
    service: Running, cursor: Cursor = None, limit: Limit = 50
) -> Page[MeasurementReportEntry]:
    return common.paged(Page[MeasurementReportEntry], await service.read(measurement_reports.listing, cursor, limit))


@router.get("/v1/measurement-reports/{id}", summary="One of them, with its case")
async def get_measurement_report(id: Id, service: Running) -> MeasurementReport:
    return found(await service.read(measurement_reports.find, id), "report of measurements")


@router.get(
    "/v1/measurement-reports/{id}/report",
    summary="The report itself, as one self-contained page",
    response_class=HTMLResponse,
)
async def get_measurement_report_page(id: Id, service: Running) -> Response:
    return await common.report(service, id)


@router.get(
    "/v1/measurement-reports/{id}/case",
    summary="Its case and files, as a zip archive",
    response_class=FileResponse,
    responses=ZIP,
)
async def get_measurement_report_case(id: Id, service: Running) -> Response:
    case = Case.model_validate((await get_measurement_report(id, service)).case)
    return await archive(service, case, case.calibration)
