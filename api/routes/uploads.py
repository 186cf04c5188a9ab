"""Images and temperature logs, which cases name by id."""

import hashlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Annotated, Any

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from api.access import Writer
from api.jobs import work
from api.problems import refusals
from api.records import Image, Log
from api.routes import common
from api.routes.common import Id, body_of, file_in, form_body, form_of, found, json_body
from api.service import Running, Service
from api.storage import uploads
from api.storage.blobs import CHUNK, Stored
from phm.cases.references import Kind
from phm.core.errors import PhmError
from phm.core.files import MAX_DOCUMENT_BYTES
from phm.core.scratch import scratch_folder
from phm.measuring.settings import ImageSettings

MAX_PREVIEW_PX = 16_384  # the longest side that every browser can draw
PREVIEW_SECONDS = 3600  # for which a browser keeps a picture, since an id's content never changes
TABLE_OPTIONS: dict[str, Any] = {
    "column": {"type": "array", "items": {"type": "string"}, "description": "NAME=HEADER, for an unusual header"},
    "decimal": {"type": "string", "enum": ["point", "comma"]},
    "sheet": {"type": "string"},
}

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
            info = await service.slow(work.inspect, file, ImageSettings())
            return Image(id=await _keep(service, "image", file, info), **info)


@router.get("/v1/images/{id}", summary="What is known of an image")
async def get_image(id: Id, service: Running) -> Image:
    return Image(id=id, **found(await service.read(uploads.info_of, "image", id), "image"))


@router.post(
    "/v1/images/{id}/inspect",
    summary="The same under a reading's settings",
    openapi_extra=json_body(ImageSettings, None),
)
async def inspect_image(id: Id, request: Request, service: Running, _: Writer) -> Image:
    """It gives the size of another `page`, or the pixel size that a scale bar's length implies."""
    settings = await body_of(request, ImageSettings, "invalid_request")
    if settings.sidecars is not None:
        raise PhmError("paths_not_allowed", "a request cannot name a path; send a side-car with its image")
    return Image(id=id, **await service.slow(work.inspect, await _stored_image(service, id), settings))


@router.get(
    "/v1/images/{id}/preview",
    summary="The image as a JPEG",
    response_class=Response,
    responses={200: {"content": {"image/jpeg": {"schema": {"type": "string", "format": "binary"}}}}},
)
async def get_image_preview(
    id: Id,
    service: Running,
    size: Annotated[int, Query(ge=32, le=MAX_PREVIEW_PX, description="Its longest side at most")] = work.PICTURE_PX,
    page: Annotated[int | None, Query(ge=1, description="Of a file with several")] = None,
) -> Response:
    jpeg = await service.slow(work.picture, await _stored_image(service, id), size, page)
    return Response(jpeg, headers={"cache-control": f"private, max-age={PREVIEW_SECONDS}"}, media_type="image/jpeg")


async def _stored_image(service: Service, identifier: str) -> Stored:
    found(await service.read(uploads.info_of, "image", identifier), "image")
    return (await service.read(uploads.resolve, service.store.blobs, [("image", identifier)]))[identifier]


@router.post(
    "/v1/logs",
    summary="Upload a temperature log",
    status_code=201,
    responses=refusals(400),
    openapi_extra=form_body(**TABLE_OPTIONS),
)
async def upload_log(request: Request, service: Running, _: Writer) -> Log:
    async with form_of(request) as form, received(file_in(form)) as file:
        profile = await service.slow(work.profile, file, common.table_options_in(form))
        return Log(id=await _keep(service, "log", file, profile), profile=profile)


@asynccontextmanager
async def received(upload: UploadFile, sidecar: UploadFile | None = None) -> AsyncIterator[Stored]:
    """An upload where a worker can read it. Only what proves usable goes on into the store."""
    with scratch_folder() as scratch:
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
