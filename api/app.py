"""The application: its routes, its errors and its description."""

import json
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from http import HTTPStatus
from pathlib import Path
from typing import Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline
from pydantic.json_schema import models_json_schema
from sqlalchemy.exc import InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from api.access import require_known_host
from api.guard import Guard
from api.pages import routes as pages
from api.problems import SCHEMAS, STATUS, Problem, problem
from api.routes import assessments, assets, calibrations, evaluations, life, measurements, system, uploads
from api.routes.common import BODIES
from api.service import Service
from api.settings import Settings
from phm.core.errors import PhmError
from phm.core.version import VERSION

BOUNDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}

log = logging.getLogger("phm.requests")


def create_app(settings: Settings) -> FastAPI:
    """The database is opened and migrated here. Jobs run from start-up to shutdown."""
    service = Service(settings)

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
        redirect_slashes=False,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.service = service
    app.add_middleware(Guard, metrics=service.metrics)
    for kind in (PhmError, HTTPException, RequestValidationError, ClientDisconnect):
        app.add_exception_handler(kind, _refuse)
    for away in (OperationalError, InterfaceError, PoolTimeoutError):
        app.add_exception_handler(away, _refuse)
    for module in (assessments, assets, uploads, measurements, calibrations, evaluations, life, system, pages):
        app.include_router(module.router)
    app.mount("/static", StaticFiles(directory=Path(pages.__file__).with_name("static")))
    _describe_bodies(app.openapi())
    return app


async def _refuse(request: Request, error: Exception) -> Response:
    status, code, message = _explained(error)
    is_page = request.url.path.endswith("/report") or not request.url.path.startswith(("/v1/", "/healthz", "/metrics"))
    if is_page and "text/html" in request.headers.get("accept", ""):
        return pages.error_page(request, status, message)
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


def _describe_bodies(document: dict[str, Any]) -> None:
    """Add the schemas of the bodies that routes parse for themselves."""
    models = [(model, "validation") for model in (*BODIES, Problem)]
    links, schemas = models_json_schema(models, ref_template=SCHEMAS + "{model}")  # type: ignore[arg-type]
    known, text = document["components"]["schemas"], json.dumps([list(links.values()), schemas["$defs"]])
    for name, keyword in BOUNDS.items():  # behind a validator, pydantic writes its own names for them
        text = text.replace(f'"{name}": ', f'"{keyword}": ')
    clashing = schemas["$defs"].keys() & known.keys()  # an answer's model may have the same name, and differ
    for name in clashing:
        text = text.replace(f'"{SCHEMAS}{name}"', f'"{SCHEMAS}{name}-Input"')
    renamed, definitions = json.loads(text)
    links = dict(zip(links, renamed, strict=True))
    known.update({name + "-Input" * (name in clashing): schema for name, schema in definitions.items()})
    for operation in (operation for path in document["paths"].values() for operation in path.values()):
        body = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
        if "x-body" in body.get("schema", {}):
            body["schema"] = links[BODIES[body["schema"]["x-body"]], "validation"]
