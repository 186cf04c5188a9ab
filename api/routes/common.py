"""What the routes share: reading bodies, common parameters, and stored reports."""

import asyncio
import datetime
import difflib
import gzip
import re
import time
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Depends, Header, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.dependencies.models import Dependant
from pydantic import BaseModel
from starlette.datastructures import FormData, UploadFile

from api.access import reader
from api.problems import refusals
from api.records import Job, Page, moment
from api.service import Service
from api.settings import MAX_PAGE, MAX_WAIT_SECONDS
from api.storage import queue
from api.storage.keys import Caller, digest
from phm.core.errors import PhmError
from phm.core.files import decode, parse_json
from phm.core.schema import MAX_ECHO, validate

Model = TypeVar("Model", bound=BaseModel)
Found = TypeVar("Found")
AnyJob = TypeVar("AnyJob", bound=Job)

BODIES: list[type[BaseModel]] = []
"""The models that routes parse for themselves, which OpenAPI must still describe."""
COMMIT_SECONDS = 60  # a change is stamped before it is committed, and by another server's clock
POLL_SECONDS = 0.1
USUAL_WAIT_SECONDS = 60  # for `Prefer: wait` with no number
MISSPELT = 0.75  # the likeness of `risk` with two letters swapped
TEXT = r"^[^\x00-\x1f]*$"
REPORT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'self'"
HTML = {200: {"content": {"text/html": {"schema": {"type": "string"}}}}}

Id = Annotated[str, Path(pattern=TEXT, max_length=200)]
Cursor = Annotated[str | None, Query(max_length=2000, description="A page's `next_cursor`")]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE)]
Since = Annotated[datetime.datetime | None, Query(description="Only what changed from then on; UTC if it has no zone")]
Prefer = Annotated[
    str | None, Header(max_length=200, description=f"`wait=N` waits up to N seconds, at most {MAX_WAIT_SECONDS}")
]
IdempotencyKey = Annotated[
    str | None, Header(min_length=1, max_length=255, description="Sending it again gives the first answer's record")
]


def new_router(tag: str) -> APIRouter:
    """Every route needs at least a key that may read."""
    responses = refusals(401, 403, 404, 413, 422, 429, 503)
    return APIRouter(tags=[tag], dependencies=[Depends(reader), Depends(refuse_misspelt)], responses=responses)


async def refuse_misspelt(request: Request) -> None:
    """`?risks=0.01` must not be answered at the default risk. Names unlike any of ours, as proxies add, are let by."""
    if not request.query_params:
        return
    known = _query_names(request.scope["route"].dependant)
    for name in request.query_params.keys() - set(known):
        said = name[:MAX_ECHO].lower()
        akin = [each for each in known if len(each) > 1 and set(each.split("_")) & set(said.split("_"))]
        for meant in difflib.get_close_matches(said, known, n=1, cutoff=MISSPELT) + akin:
            raise PhmError("invalid_request", f"there is no parameter {name[:MAX_ECHO]!r}; did you mean {meant!r}?")


def _query_names(dependant: Dependant) -> list[str]:
    own = [parameter.alias for parameter in dependant.query_params]
    return own + [name for each in dependant.dependencies for name in _query_names(each)]


def json_body(model: type[BaseModel], example: Any, many: bool = False) -> dict[str, Any]:
    """The OpenAPI description of a JSON body that the route reads itself. With `many`, it is a list of these."""
    BODIES.append(model)
    content = {"application/json": {"schema": {"x-body": len(BODIES) - 1, "x-many": many}, "example": example}}
    return {"requestBody": {"required": True, "content": content}}


def form_body(**fields: dict[str, Any]) -> dict[str, Any]:
    """The OpenAPI description of a form with one file and these fields."""
    properties = {"file": {"type": "string", "format": "binary"}, **fields}
    schema = {"type": "object", "required": ["file"], "properties": properties}
    return {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": schema}}}}


async def json_of(request: Request, code: str = "invalid_case") -> Any:
    """Parsed as a case file is, so that both forgive and refuse the same things in the same words."""
    return await run_in_threadpool(_parsed, await request.body(), code)


def _parsed(body: bytes, code: str) -> Any:
    text, guessed = decode(body)
    if guessed:
        raise PhmError(code, "request: the body is not UTF-8")
    return parse_json(text, code, "request")


async def body_of(request: Request, model: type[Model], code: str = "invalid_case") -> Model:
    """The request's JSON as a `model`. A fault in it raises `code`."""
    return await validated(model, await json_of(request, code), code)


async def validated(model: type[Model], data: Any, code: str = "invalid_case") -> Model:
    """The data as a `model`, checked away from the event loop."""
    return await run_in_threadpool(validate, model, data, code, "request")


@asynccontextmanager
async def form_of(request: Request) -> AsyncIterator[FormData]:
    """Routes read forms for themselves, so that nothing is taken in from a caller who is then refused."""
    try:
        form = await request.form(max_files=2, max_fields=30)
    except OSError:
        raise PhmError("storage_failed", "the upload could not be held; send it again") from None
    except ValueError as error:
        raise PhmError("invalid_request", f"the form is damaged: {error}") from None
    try:
        yield form
    finally:
        await form.close()


def file_in(form: FormData, name: str = "file") -> UploadFile:
    """The one uploaded file under this name."""
    found = form.getlist(name)
    if len(found) != 1 or not isinstance(found[0], UploadFile) or not found[0].size:
        raise PhmError("invalid_request", f"send one file that is not empty, as the multipart field `{name}`")
    return found[0]


def table_options_in(form: FormData) -> dict[str, Any]:
    """How to read the form's table: a header for each of the `columns` that it names, its `decimal` and its `sheet`."""
    pairs = [str(text).partition("=") for text in form.getlist("column") if text]
    if not all(name and header for name, _, header in pairs):
        raise PhmError("invalid_request", "`column` takes NAME=HEADER, such as time=Stamp")
    options = {name: str(form[name]) if form.get(name) else None for name in ("decimal", "sheet")}
    if options["decimal"] not in (None, "point", "comma"):
        raise PhmError("invalid_request", "`decimal` is point or comma")
    return {"columns": {name.strip().lower(): header for name, _, header in pairs}, **options}


def found(thing: Found | None, what: str) -> Found:
    """The thing, or the error that there is no such `what`."""
    if thing is None:
        raise PhmError("not_found", f"there is no such {what}")
    return thing


def idempotency(caller: Caller, key: str | None) -> str | None:
    """Each API key has its own, so that two systems cannot meet by chance."""
    return None if key is None else digest(f"{caller.key}:{key}")


def seconds(when: datetime.datetime | None) -> float | None:
    """A time in seconds since 1970. One with no zone is taken as UTC."""
    if when is None:
        return None
    return (when - datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC if when.tzinfo else None)).total_seconds()


def paged(kind: type[Page[Found]], listing: tuple[list[Found], str | None]) -> Page[Found]:
    """A page of rows and its cursor, as a response."""
    return kind(items=listing[0], next_cursor=listing[1], as_of=moment(time.time() - COMMIT_SECONDS))


def wait_seconds(prefer: str | None) -> int:
    """How long a `Prefer` header asks to wait."""
    asked = re.search(r'\bwait\b(?:\s*=\s*"?([0-9]+))?', prefer or "", re.IGNORECASE)
    return min(int(asked[1] or USUAL_WAIT_SECONDS), MAX_WAIT_SECONDS) if asked else 0


async def awaited(service: Service, identifier: str, prefer: str | None) -> str | None:
    """A job's status, once it has ended or the wait has. The database is asked, since another server may run it."""
    deadline = time.monotonic() + wait_seconds(prefer)
    while (status := await service.read(queue.status_of, identifier)) in queue.UNFINISHED:
        if time.monotonic() >= deadline or service.closing:
            break
        await asyncio.sleep(POLL_SECONDS)
    return status


async def queued(
    service: Service, response: Response, path: str, record: Awaitable[AnyJob], prefer: str | None
) -> AnyJob:
    """The answer for a job that was just queued at `path`. It is 200, not 202, if the caller waited for its end."""
    service.runner.wake()
    job = await record
    response.headers["location"] = f"{path}/{job.id}"
    if wait_seconds(prefer) and job.status not in queue.UNFINISHED:
        response.status_code = 200
    return job


async def report(service: Service, identifier: str) -> Response:
    """The stored report of an assessment or an evaluation, as a web page."""
    content = found(await service.read(queue.report_of, identifier), "report; an assessment has one once it is done")
    return await page_of(content)


async def page_of(content: bytes) -> Response:
    """A compressed report as a web page."""
    headers = {"content-security-policy": REPORT_POLICY}
    return Response(await run_in_threadpool(gzip.decompress, content), headers=headers, media_type="text/html")
