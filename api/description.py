"""The OpenAPI description, made fit for programs that generate clients from it."""

import datetime
import json
import re
from typing import Any, Literal

from fastapi import FastAPI
from fastapi.routing import APIRoute
from pydantic import Field, create_model
from pydantic.json_schema import models_json_schema

from api.lot_records import LotEntry
from api.problems import SCHEMAS, Problem
from api.records import Asset, Job, Simulated
from api.routes.common import BODIES
from phm.cases.result import Assessment
from phm.core.schema import Output

BOUNDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}
SIGNATURE_HEADERS = {
    "webhook-id": "The event's id, which is the same when it is sent again",
    "webhook-timestamp": "When it was sent, in seconds since 1970",
    "webhook-signature": "`v1,` and the base64 HMAC-SHA256 of `{webhook-id}.{webhook-timestamp}.{body}`",
}


class FinishedAssessment(Job):
    result: Assessment
    state: Asset | None = Field(None, description="The asset as it now stands")


EVENTS: dict[str, tuple[str, type[Output]]] = {
    "assessment.done": ("An assessment or a lot's sample has finished", FinishedAssessment),
    "assessment.failed": ("One has failed", Job),
    "asset.due": ("An asset's due date has come, or a lot's unit has become urgent", Asset),
    "simulation.done": ("A simulation has finished", Simulated),
    "simulation.failed": ("One has failed", Job),
    "lot.updated": ("A lot's life was revised, and with it the figures of all its units", LotEntry),
}


def operation_id(route: APIRoute) -> str:
    """The name of the route's function, which generated clients take for their own."""
    return route.name


def describe(app: FastAPI) -> None:
    """Complete the app's description with the bodies that routes parse for themselves, and with the webhooks."""
    for name, (summary, data) in EVENTS.items():
        _add_webhook(app, name, summary, data)
    document = app.openapi()
    _describe_bodies(document)
    # Generators name their classes by title, and drop every operation that needs a second class of one name.
    for name, schema in document["components"]["schemas"].items():
        schema["title"] = re.sub(r"\W|_", "", name)
    _drop_field_titles(document)


def _add_webhook(app: FastAPI, name: str, summary: str, data: type[Output]) -> None:
    title = "".join(word.capitalize() for word in name.split("."))
    fields: dict[str, Any] = {"type": (Literal[name], ...), "timestamp": (datetime.datetime, ...), "data": (data, ...)}
    event = create_model(f"{title}Event", **fields)

    def receive(body: event) -> None:
        """Signed as the Standard Webhooks specification lays down. Answer with any 2xx status."""

    headers = [
        {"name": header, "in": "header", "required": True, "description": text, "schema": {"type": "string"}}
        for header, text in SIGNATURE_HEADERS.items()
    ]
    app.webhooks.post(
        name, summary=summary, operation_id=f"on_{name.replace('.', '_')}", openapi_extra={"parameters": headers}
    )(receive)


def _describe_bodies(document: dict[str, Any]) -> None:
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
    for schema in definitions.values():
        _defaults_as_text(schema)
    known.update({name + "-Input" * (name in clashing): schema for name, schema in definitions.items()})
    for operation in (operation for path in document["paths"].values() for operation in path.values()):
        body = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
        if "x-body" in (marks := body.get("schema", {})):
            link = links[BODIES[marks["x-body"]], "validation"]
            body["schema"] = {"type": "array", "items": link} if marks["x-many"] else link


def _defaults_as_text(schema: dict[str, Any]) -> None:
    """A generated client would send every default, which the service must take for its user's own choice."""
    for field in schema.get("properties", {}).values():
        if isinstance(default := field.pop("default", None), str | int | float):
            field["description"] = (
                f"{field.get('description', '').rstrip('.')}. By default {json.dumps(default)}".lstrip(". ")
            )


def _drop_field_titles(document: dict[str, Any]) -> None:
    """Pydantic's title of a field only repeats its name, and fields of one name would clash as models do."""
    for schema in document["components"]["schemas"].values():
        for field in schema.get("properties", {}).values():
            field.pop("title", None)
