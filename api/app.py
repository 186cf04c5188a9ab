"""The application: its routes, its errors and its description."""

import logging
import mimetypes
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from http import HTTPStatus
from pathlib import Path

from fastapi import Depends, FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline
from sqlalchemy.exc import InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from api.access import require_known_host
from api.description import describe, operation_id
from api.guard import Guard
from api.pages import lots as lot_pages
from api.pages import routes as pages
from api.pages.rendering import error_page
from api.problems import STATUS, problem
from api.routes import (
    assessments,
    assets,
    calibrations,
    evaluations,
    life,
    lots,
    measurements,
    simulations,
    system,
    uploads,
)
from api.service import Service
from api.settings import Settings
from phm.core.errors import PhmError
from phm.core.version import VERSION

# Windows takes these from its registry, where other programs change them. A browser then refuses the script.
STATIC_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

log = logging.getLogger("phm.requests")


def create_app(settings: Settings) -> FastAPI:
    """The database is opened and migrated here. Jobs run from start-up to shutdown."""
    service = Service(settings)
    for suffix, media_type in STATIC_TYPES.items():
        mimetypes.add_type(media_type, suffix)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        service.start()
        yield
        await run_in_threadpool(service.stop)

    app = FastAPIOffline(
        redoc_url=None,
        title="solder-phm",
        version=VERSION,
        summary="Remaining life of solder joints",
        lifespan=lifespan,
        dependencies=[Depends(require_known_host)],
        generate_unique_id_function=operation_id,
        redirect_slashes=False,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.service = service
    app.add_middleware(Guard, metrics=service.metrics)
    for kind in (PhmError, HTTPException, RequestValidationError, ClientDisconnect):
        app.add_exception_handler(kind, _refuse)
    for away in (OperationalError, InterfaceError, PoolTimeoutError):
        app.add_exception_handler(away, _refuse)
    for module in (
        assessments,
        assets,
        lots,
        uploads,
        measurements,
        calibrations,
        evaluations,
        life,
        simulations,
        system,
        pages,
        lot_pages,
    ):
        app.include_router(module.router)
    app.mount("/static", StaticFiles(directory=Path(pages.__file__).with_name("static")))
    describe(app)
    return app


async def _refuse(request: Request, error: Exception) -> Response:
    status, code, message = _explained(error)
    is_page = request.url.path.endswith("/report") or not request.url.path.startswith(("/v1/", "/healthz", "/metrics"))
    if is_page and "text/html" in request.headers.get("accept", ""):
        return error_page(request, status, message)
    response = problem(status, code, message)
    response.headers.update(getattr(error, "headers", None) or {})
    return response


def _explained(error: Exception) -> tuple[int, str, str]:
    if isinstance(error, PhmError):
        return STATUS.get(error.code, 422), error.code, error.message
    if isinstance(error, HTTPException):
        code = "too_large" if error.status_code == 413 else HTTPStatus(error.status_code).name.lower()
        return error.status_code, code, error.detail
    if isinstance(error, RequestValidationError):
        return 422, "invalid_request", "; ".join(f"{each['loc'][1]}: {each['msg']}" for each in error.errors()[:3])
    if isinstance(error, ClientDisconnect):
        return 400, "bad_request", "the request was cut short"
    log.warning("the database is away", extra={"reason": str(getattr(error, "orig", error))})
    return 503, "database_unavailable", "the database cannot be reached; send the request again"
