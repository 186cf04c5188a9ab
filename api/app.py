"""The routes."""

from http import HTTPStatus
from pathlib import Path
from typing import Any, Literal

from fastapi import FastAPI, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema
from starlette.exceptions import HTTPException

from api.guard import Guard
from api.problems import MEDIA_TYPE, Problem, problem
from phm.assessing.analysis import analyse
from phm.calibration import CalibrationFile, builtin, builtin_names, read_calibration
from phm.case import Case
from phm.errors import PhmError
from phm.files import decode, parse_json
from phm.result import Assessment
from phm.schema import INDICATORS, validate
from phm.version import VERSION

SCHEMAS = "#/components/schemas/"
EXAMPLE = {
    "asset": "ECU-0417",
    "calibration": "sac305-cabga144",
    "service": {"kind": "cycling", "t_min_c": 50, "t_max_c": 150},
    "baseline": {"imc": {"value": 1.2, "se": 0.03}},
    "inspections": [{"imc": {"value": 5.6, "se": 0.1}}],
}
CASE_BODY = {
    "required": True,
    "content": {"application/json": {"schema": {"$ref": f"{SCHEMAS}Case"}, "example": EXAMPLE}},
}
REFUSALS: dict[int | str, dict[str, Any]] = {
    status: {"description": text, "content": {MEDIA_TYPE: {"schema": {"$ref": f"{SCHEMAS}Problem"}}}}
    for status, text in {403: "A foreign Host or Origin", 413: "Too large", 422: "The case cannot be assessed"}.items()
}


class Health(BaseModel):
    status: Literal["ok"]
    version: str


def create_app(data: Path | None = None) -> FastAPI:
    """The service. Requests may name the built-in calibrations, and those in `data`/calibrations by file stem."""
    own = _own_calibrations(data)
    app = FastAPI(title="solder-phm", version=VERSION, summary="Remaining life of solder joints", redoc_url=None)
    app.add_middleware(Guard)

    @app.exception_handler(PhmError)
    def unusable(_: Request, error: PhmError) -> JSONResponse:
        return problem(422, error.code, error.message)

    @app.exception_handler(HTTPException)
    def refused(_: Request, error: HTTPException) -> JSONResponse:
        code = "too_large" if error.status_code == 413 else HTTPStatus(error.status_code).name.lower()
        response = problem(error.status_code, code, error.detail)
        response.headers.update(error.headers or {})
        return response

    @app.get("/healthz", summary="Whether the service is up")
    async def health() -> Health:
        return Health(status="ok", version=VERSION)

    # The body is parsed as a case file is, so that both forgive and refuse the same things in the same words.
    @app.post(
        "/v1/rul", summary="Assess a case of numbers", responses=REFUSALS, openapi_extra={"requestBody": CASE_BODY}
    )
    async def rul(request: Request) -> Assessment:
        """Nothing is stored. Readings are numbers, and `calibration` is a name, never a path."""
        return await run_in_threadpool(_assess, await request.body(), own)

    _, schemas = models_json_schema([(Case, "validation"), (Problem, "validation")], ref_template=SCHEMAS + "{model}")
    app.openapi()["components"]["schemas"].update(schemas["$defs"])
    return app


def _own_calibrations(data: Path | None) -> dict[str, CalibrationFile]:
    files = sorted((data / "calibrations").glob("*.json")) if data else []
    for file in files:
        if file.stem.lower() in builtin_names():
            raise PhmError("invalid_calibration", f"{file}: a built-in calibration has that name; rename the file")
    return {file.stem.lower(): read_calibration(file) for file in files}


def _assess(body: bytes, own: dict[str, CalibrationFile]) -> Assessment:
    text, guessed = decode(body)
    if guessed:
        raise PhmError("invalid_case", "request: the body is not UTF-8")
    case = validate(Case, parse_json(text, "invalid_case", "request"), "invalid_case", "request")
    readings = (getattr(stage, name) for stage in (case.baseline, *case.inspections) for name in INDICATORS)
    if any(reading and reading.value is None for reading in readings):
        raise PhmError("images_not_allowed", "this route takes numbers only; get them with `phm measure`")
    if case.service.log or (case.mission and case.mission.log):
        raise PhmError("logs_not_allowed", "a request cannot name a log file; describe its days as a `mix`")
    name = case.calibration.strip().lower()
    return analyse(case, own.get(name) or builtin(name)).assessment
