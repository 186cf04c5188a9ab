"""The calibrations that a case can name."""

import json
import re
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Annotated, Any

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse
from sqlalchemy import Connection

from api.access import Writer
from api.jobs import work
from api.problems import refusals
from api.records import CalibrationEntry, FittedCalibration, Page
from api.routes import common
from api.routes.common import Id, file_in, form_body, form_of, json_body
from api.routes.uploads import TABLE_OPTIONS, received
from api.service import Running, Service
from api.storage.calibrations import NAME, Named
from api.storage.database import insert_new
from api.storage.tables import reports
from phm.calibration import BUILTIN_FOLDER, Calibration, parse_calibration
from phm.core.errors import PhmError
from phm.core.files import parse_document

EXAMPLE = json.loads((BUILTIN_FOLDER / "sac305-cabga36.json").read_bytes()) | {"name": "line-2"}
FIT_OPTIONS = ("name", "alloy", "finish", "form", "indicator", "cycle_hours")

router = common.new_router("calibrations")


@router.get("/v1/calibrations", summary="All calibrations")
async def list_calibrations(service: Running) -> Page[CalibrationEntry]:
    every = await service.read(service.store.library.all)
    return common.paged(Page[CalibrationEntry], (await run_in_threadpool(lambda: list(map(_entry, every))), None))


@router.post(
    "/v1/calibrations",
    summary="Upload a calibration from `phm fit`",
    status_code=201,
    responses=refusals(409),
    openapi_extra=json_body(Calibration, EXAMPLE),
)
async def upload_calibration(
    request: Request,
    service: Running,
    _: Writer,
    name: Annotated[str | None, Query(pattern=NAME, description="By default, the one in the file")] = None,
) -> CalibrationEntry:
    """A name keeps its content for good, so that old assessments can be repeated. The same can be sent again."""
    content = await request.body()
    own = (await run_in_threadpool(parse_calibration, content, Path("request"))).calibration.name
    named = await service.write(service.store.library.add, Named(_name(name or own), "uploaded", content))
    return await run_in_threadpool(_entry, named)


@router.post(
    "/v1/calibrations/fit",
    summary="Fit a calibration to your own tests, and keep it",
    status_code=201,
    responses=refusals(400, 409),
    openapi_extra=form_body(
        life={"type": "string", "format": "binary"},
        **{name: {"type": "string"} for name in FIT_OPTIONS},
        **TABLE_OPTIONS,
    ),
)
async def fit_calibration(request: Request, service: Running, _: Writer) -> FittedCalibration:
    """`file` is the growth table of `phm fit`, in numbers, and `life` its table of failures. `name` is required."""
    async with form_of(request) as form, AsyncExitStack() as stack:
        names = ["file", *["life"] * bool(getattr(form.get("life"), "size", form.get("life")))]
        files = {name: await stack.enter_async_context(received(file_in(form, name))) for name in names}
        options: dict[str, Any] = {name: str(form[name]) for name in FIT_OPTIONS if form.get(name)}
        reading, options["name"] = common.table_options_in(form), _name(options.get("name", ""))
        content, summary, report = await service.slow(
            work.fit, files, options | {"column": reading.pop("columns"), **reading}
        )

    def keep(connection: Connection) -> Named:
        named = service.store.library.add(connection, Named(options["name"], "uploaded", content))
        insert_new(connection, reports, id=named.sha256, gzip=report)
        return named

    return FittedCalibration(**dict(await run_in_threadpool(_entry, await service.write(keep))), fit=summary)


def _name(text: str) -> str:
    if not re.fullmatch(NAME, name := re.sub(r"\s+", "-", text.strip().lower())):
        raise PhmError("invalid_calibration", "give `name`: up to 63 lower-case letters, digits, dots and dashes")
    return name


@router.get(
    "/v1/calibrations/{name}/report", summary="The report of one that was fitted here", response_class=HTMLResponse
)
async def get_calibration_report(name: Id, service: Running) -> Response:
    return await common.report(service, (await _named(service, name)).sha256)


async def _named(service: Service, name: str) -> Named:
    try:
        return await service.read(service.store.library.find, name)
    except PhmError as error:
        raise PhmError("not_found", error.message) from None


@router.get("/v1/calibrations/{name}", summary="A calibration's file, by name or SHA-256", response_model=Calibration)
async def get_calibration(name: Id, service: Running) -> Response:
    content = (await _named(service, name)).content
    if not content.startswith(b"{"):  # it was TOML, or saved in another encoding
        content = json.dumps(
            (await run_in_threadpool(parse_document, content, Path(name), "invalid_calibration")).data
        ).encode()
    return Response(content, media_type="application/json")


def _entry(named: Named) -> CalibrationEntry:
    found = parse_calibration(named.content, Path("calibration.json")).calibration
    conditions = {"cycling": found.conditions("cycling"), "aging": found.conditions("aging")}
    return CalibrationEntry(
        name=named.name, origin=named.origin, sha256=named.sha256, description=found.description, conditions=conditions
    )
