"""What is checked before a request reaches a route."""

import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api.problems import problem
from phm.files import MAX_DOCUMENT_BYTES

TOO_LARGE = f"the body is over the limit of {MAX_DOCUMENT_BYTES:,} bytes"


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def _is_local(url: str) -> bool:
    try:
        return is_loopback(urlsplit(url).hostname)
    except ValueError:
        return False


class Guard:
    """Refuses bodies past the limit, and requests that a web page elsewhere sends through the user's browser."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        headers, received = Headers(scope=scope), 0
        if not (_is_local(f"//{headers.get('host', 'localhost')}") and _is_local(headers.get("origin", "//localhost"))):
            refusal = problem(403, "forbidden_host", "Host and Origin must name this machine's loopback address")
            return await refusal(scope, receive, send)
        length = headers.get("content-length", "")
        if length.isdecimal() and int(length) > MAX_DOCUMENT_BYTES:
            return await problem(413, "too_large", TOO_LARGE)(scope, receive, send)

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > MAX_DOCUMENT_BYTES:
                raise HTTPException(413, TOO_LARGE)
            return message

        return await self.app(scope, counted, send)
