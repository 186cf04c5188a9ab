"""Errors as RFC 9457 problem details."""

from http import HTTPStatus

from fastapi.responses import JSONResponse
from pydantic import BaseModel

from phm.schema import Notice
from phm.text import printable

MEDIA_TYPE = "application/problem+json"


class Problem(BaseModel):
    """`error` is the same object that the command line prints."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    error: Notice


def problem(status: int, code: str, message: str) -> JSONResponse:
    message = printable(message)
    body = Problem(
        title=HTTPStatus(status).phrase, status=status, detail=message, error=Notice(code=code, message=message)
    )
    return JSONResponse(body.model_dump(), status, media_type=MEDIA_TYPE)
