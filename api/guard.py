"""What every request passes through: the limit on its body, protective headers, and its line in the log."""

import logging
import re
import time
import uuid

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api.observing import Metrics
from api.problems import problem
from api.settings import MAX_IMAGE_BYTES, MAX_JSON_BYTES, MAX_TABLE_BYTES, MAX_UNITS_BYTES

LIMITS = {
    r"/v1/images": MAX_IMAGE_BYTES,
    r"/v1/logs|(/v1)?/evaluations|/v1/calibrations/fit": MAX_TABLE_BYTES,
    r"/v1/lots/[^/]+/assets": MAX_UNITS_BYTES,
}
# Any other is counted as one, so that a client cannot make metrics without end.
METHODS = ("GET", "HEAD", "POST", "PUT", "DELETE")
POLICY = "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
# Swagger UI starts from a script in its page, which holds nothing of any user's.
DOCS_POLICY = POLICY + "; script-src 'self' 'unsafe-inline'; style-src 'self' 'unsafe-inline'"
HEADERS = {"x-content-type-options": "nosniff", "referrer-policy": "same-origin", "cache-control": "no-cache, private"}

log = logging.getLogger("phm.requests")


class Guard:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self.app, self.metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        limit = next((limit for path, limit in LIMITS.items() if re.fullmatch(path, scope["path"])), MAX_JSON_BYTES)
        request_id, started = uuid.uuid4().hex, time.perf_counter()
        too_large, received, status = f"the body is over the limit of {limit:,} bytes", 0, 0

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise HTTPException(413, too_large)
            return message

        async def marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                policy = DOCS_POLICY if scope["path"] == "/docs" else POLICY
                for name, value in (HEADERS | {"content-security-policy": policy, "x-request-id": request_id}).items():
                    headers.setdefault(name, value)
            await send(message)

        length = Headers(scope=scope).get("content-length", "")
        try:
            refused = length.isdecimal() and int(length[:20]) > limit
            await (problem(413, "too_large", too_large) if refused else self.app)(scope, counted, marked)
        except Exception:
            log.exception("request failed", extra={"request": request_id})
            if status:
                raise  # the answer has begun, and must be seen to break off
            message = f"the server failed; its log has the cause, under {request_id}"
            await problem(500, "internal_error", message)(scope, receive, marked)
        finally:
            self._note(scope, request_id, status, time.perf_counter() - started)

    def _note(self, scope: Scope, request_id: str, status: int, seconds: float) -> None:
        route, method = getattr(scope.get("route"), "path", "other"), scope["method"]
        self.metrics.requests.labels(method if method in METHODS else "other", route, status).observe(seconds)
        details = {"request": request_id, "method": method, "path": scope["path"], "status": status}
        details |= {"ms": round(1e3 * seconds, 1), "key": scope.get("state", {}).get("key")}
        log.log(logging.DEBUG if route in ("/healthz", "/metrics") else logging.INFO, "request", extra=details)
