"""The calibrations that a case can name."""

import json
import re
from pathlib import Path
from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from api.access import Writer
from api.problems import refusals
from api.records import CalibrationEntry, Page
from api.routes import common
from api.routes.common import Id, json_body
from api.service import Running
from api.storage.calibrations import NAME, Named
from phm.calibration import BUILTIN_FOLDER, Calibration, parse_calibration
from phm.core.errors import PhmError
from phm.core.files import parse_document

EXAMPLE = json.loads((BUILTIN_FOLDER / "sac305-cabga36.json").read_bytes()) | {"name": "line-2"}

router = common.new_router("calibrations")


@router.get("/v1/calibrations", summary="All calibrations")
async def listing(service: Running) -> Page[CalibrationEntry]:
    every = await service.read(service.store.library.all)
    return common.paged(Page[CalibrationEntry], (await run_in_threadpool(lambda: list(map(_entry, every))), None))


@router.post(
    "/v1/calibrations",
    summary="Upload a calibration from `phm fit`",
    status_code=201,
    responses=refusals(409),
    openapi_extra=json_body(Calibration, EXAMPLE),
)
async def upload(
    request: Request,
    service: Running,
    _: Writer,
    name: Annotated[str | None, Query(pattern=NAME, description="By default, the one in the file")] = None,
) -> CalibrationEntry:
    """A name keeps its content for good, so that old assessments can be repeated. The same can be sent again."""
    content = await request.body()
    own = parse_calibration(content, Path("request")).calibration.name
    name = name or re.sub(r"\s+", "-", own.strip().lower())
    if not re.fullmatch(NAME, name):
        raise PhmError("invalid_calibration", "give `name`: up to 63 lower-case letters, digits, dots and dashes")
    return _entry(await service.write(service.store.library.add, Named(name, "uploaded", content)))


@router.get("/v1/calibrations/{name}", summary="A calibration's file, by name or SHA-256", response_model=Calibration)
async def one(name: Id, service: Running) -> Response:
    try:
        content = (await service.read(service.store.library.find, name)).content
    except PhmError as error:
        raise PhmError("not_found", error.message) from None
    if not content.startswith(b"{"):  # it was TOML, or saved in another encoding
        content = json.dumps(parse_document(content, Path(name), "invalid_calibration").data).encode()
    return Response(content, media_type="application/json")


def _entry(named: Named) -> CalibrationEntry:
    found = parse_calibration(named.content, Path("calibration.json")).calibration
    conditions = {"cycling": found.conditions("cycling"), "aging": found.conditions("aging")}
    return CalibrationEntry(
        name=named.name, origin=named.origin, sha256=named.sha256, description=found.description, conditions=conditions
    )
