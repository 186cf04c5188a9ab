"""Images and temperature logs, which cases name by id, and a look at what is measured on them."""

import base64
import hashlib
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from api.access import Writer
from api.jobs import work
from api.problems import refusals
from api.records import Image, Log, Measured
from api.routes import common
from api.routes.common import Id, body_of, file_in, form_body, form_of, found, json_body
from api.service import Running, Service
from api.storage import uploads
from api.storage.blobs import CHUNK, Stored
from phm.cases.case import Case, Readings, fields_of
from phm.cases.references import Kind, references
from phm.core.errors import PhmError
from phm.core.files import MAX_DOCUMENT_BYTES
from phm.core.schema import validate

COLUMN = {"type": "array", "items": {"type": "string"}, "description": "NAME=HEADER, for an unusual header"}

router = common.new_router("files")


@router.post(
    "/v1/images",
    summary="Upload an image or a mask",
    status_code=201,
    responses=refusals(400),
    openapi_extra=form_body(sidecar={"type": "string", "format": "binary"}),
)
async def upload_image(request: Request, service: Running, _: Writer) -> Image:
    """The id comes from the content, so sending a file again stores nothing new. `sidecar` is the microscope's."""
    async with form_of(request) as form:
        sidecar = file_in(form, "sidecar") if getattr(form.get("sidecar"), "size", form.get("sidecar")) else None
        if sidecar is not None and (sidecar.size or 0) > MAX_DOCUMENT_BYTES:
            raise PhmError("too_large", f"the side-car is over the limit of {MAX_DOCUMENT_BYTES:,} bytes")
        async with received(file_in(form), sidecar) as file:
            info = await service.slow(work.inspect, file)
            return Image(id=await _keep(service, "image", file, info), **info)


@router.get("/v1/images/{id}", summary="What is known of an image")
async def image(id: Id, service: Running) -> Image:
    return Image(id=id, **found(await service.read(uploads.info_of, "image", id), "image"))


@router.get(
    "/v1/images/{id}/preview",
    summary="The image as a JPEG",
    response_class=Response,
    responses={200: {"content": {"image/jpeg": {"schema": {"type": "string", "format": "binary"}}}}},
)
async def preview(id: Id, service: Running) -> Response:
    found(await service.read(uploads.info_of, "image", id), "image")
    files = await service.read(uploads.resolve, service.store.blobs, [("image", id)])
    return Response(await service.slow(work.picture, files[id]), media_type="image/jpeg")


@router.post("/v1/measurements", summary="Measure one image or pair", openapi_extra=json_body(Readings, None))
async def measure(request: Request, service: Running, _: Writer) -> Measured:
    """The body is one reading as a case has it, such as `{"imc": {"images": ["ID"]}}`. Nothing is stored."""
    given = (await body_of(request, Readings)).model_dump(exclude_unset=True, exclude_none=True)
    case = service.store.by_id(validate(Case, {"inspections": [given]}, "invalid_case", "request"))
    (indicator, reading), *others = fields_of(case)["inspections"][0].items()
    if others or reading.keys() & {"value", "fields"} or len(reading.get("images", [])) > 1:
        raise PhmError("invalid_case", "request: give one indicator, with one image or one pair")
    files = await service.read(uploads.resolve, service.store.blobs, references(case))
    result, jpeg = await service.slow(work.measure, indicator, reading, files)
    return Measured(measurement=result, overlay=f"data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}")


@router.post(
    "/v1/logs",
    summary="Upload a temperature log",
    status_code=201,
    responses=refusals(400),
    openapi_extra=form_body(column=COLUMN),
)
async def upload_log(request: Request, service: Running, _: Writer) -> Log:
    async with form_of(request) as form, received(file_in(form)) as file:
        profile = await service.slow(work.profile, file, common.columns_in(form))
        return Log(id=await _keep(service, "log", file, profile), profile=profile)


@asynccontextmanager
async def received(upload: UploadFile, sidecar: UploadFile | None = None) -> AsyncIterator[Stored]:
    """An upload where a worker can read it. Only what proves usable goes on into the store."""
    with tempfile.TemporaryDirectory(prefix="phm") as scratch:
        paths = [await run_in_threadpool(_copy, each, Path(scratch)) if each else None for each in (upload, sidecar)]
        assert paths[0] is not None
        yield Stored(uploads.shown_name(upload.filename), paths[0], paths[1])


def _copy(upload: UploadFile, folder: Path) -> Path:
    """Named by its hash."""
    draft, digest = folder / "draft", hashlib.sha256()
    try:
        with draft.open("wb") as file:
            while chunk := upload.file.read(CHUNK):
                digest.update(chunk)
                file.write(chunk)
        return draft.replace(folder / digest.hexdigest())
    except OSError:
        raise PhmError("storage_failed", "the upload could not be held; send it again") from None


async def put(service: Service, path: Path) -> str:
    """Store a received file, and return its hash."""
    with path.open("rb") as file:
        return await run_in_threadpool(service.store.blobs.put, file)


async def _keep(service: Service, kind: Kind, file: Stored, info: Any) -> str:
    """The files first, so that no row ever names one that is not there."""
    sha256, sidecar = await put(service, file.path), await put(service, file.sidecar) if file.sidecar else None
    return await service.write(uploads.record, kind, file.name, sha256, sidecar, info)
