"""Errors as RFC 9457 problem details."""

from http import HTTPStatus
from typing import Any

from fastapi.responses import JSONResponse
from pydantic import BaseModel

from phm.core.schema import Notice
from phm.core.text import printable

MEDIA_TYPE = "application/problem+json"
SCHEMAS = "#/components/schemas/"
RETRY_AFTER_SECONDS = 5
# Any other code means that the request was understood but cannot be carried out: 422.
STATUS = {
    "unauthenticated": 401,
    "forbidden": 403,
    "forbidden_host": 403,
    "forged_request": 403,
    "not_found": 404,
    "conflict": 409,
    "precondition_failed": 412,
    "too_large": 413,
    "queue_full": 429,
    "database_unavailable": 503,
    "storage_failed": 503,
}
MEANING = {
    400: "The upload is not a well-formed form",
    401: "No valid API key",
    403: "The key may only read, or the request comes from another site",
    404: "No such thing",
    409: "It conflicts with what is stored",
    412: "It exists already, and `If-None-Match: *` was sent",
    413: "Over a limit",
    422: "The request cannot be carried out; `error` says why",
    429: "The queue is full; see Retry-After",
    503: "The database or the image folder is away; see Retry-After",
}


class Problem(BaseModel):
    """`error` is the same object that the command line prints."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    error: Notice


def problem(status: int, code: str, message: str) -> JSONResponse:
    """An error as a response, with its stable code and its message."""
    message = printable(message)
    body = Problem(
        title=HTTPStatus(status).phrase, status=status, detail=message, error=Notice(code=code, message=message)
    )
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    if status in (429, 503):
        headers["Retry-After"] = str(RETRY_AFTER_SECONDS)
    return JSONResponse(body.model_dump(), status, headers, MEDIA_TYPE)


def refusals(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI description of these errors."""
    content = {MEDIA_TYPE: {"schema": {"$ref": f"{SCHEMAS}Problem"}}}
    return {status: {"description": MEANING[status], "content": content} for status in statuses}
