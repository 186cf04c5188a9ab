"""What the form for a case needs to know: each indicator's settings, and the case that is to be edited."""

from dataclasses import dataclass

from sqlalchemy import Connection

from api.routes.common import found
from api.storage import fleet, measurement_reports, queue, uploads
from api.storage.store import Store
from phm.cases.case import Case, Fields, fields_of
from phm.cases.references import Kind, renamed
from phm.core.errors import PhmError
from phm.fleet.asset_history import continued
from phm.indicators import INDICATORS
from phm.indicators.base import Indicator


@dataclass(frozen=True)
class Setting:
    """A field of a reading. `type` is JSON Schema's, and `choices` is empty unless it takes only those."""

    description: str
    type: str | None
    choices: list[str]
    default: object


def settings_of(indicator: Indicator) -> dict[str, Setting]:
    """The fields of its reading, less those that only another indicator with the same kind of reading uses."""
    alike = [each for each in INDICATORS.values() if each.reading is indicator.reading and each is not indicator]
    foreign = {name for each in alike for name in getattr(each, "own_settings", ())}
    settings = {}
    for name, schema in indicator.reading.model_json_schema()["properties"].items():
        if name not in foreign:
            form = schema.get("anyOf", [schema])[0]
            description = schema.get("description", name)
            settings[name] = Setting(description, form.get("type"), form.get("enum", []), schema.get("default"))
    return settings


def case_to_edit(connection: Connection, store: Store, identifier: str) -> Fields:
    """The whole case of an assessment or a report of measurements, with uploads as `ID/NAME` and models by name."""
    measured = measurement_reports.find(connection, identifier)
    models = {stored: name for name, stored in store.models.items()}

    def rename(kind: Kind, key: str) -> str:
        if kind == "model":
            return models.get(key, key)
        return f"{key.partition('/')[0]}/{uploads.resolve(connection, store.blobs, [(kind, key)])[key].name}"

    return renamed(measured.case if measured else _assessed(connection, identifier), rename)


def _assessed(connection: Connection, identifier: str) -> Fields:
    """An inspection that failed to join its asset's history is given with that history."""
    fields, is_addition = found(queue.case_of(connection, identifier), "assessment")
    if not (is_addition and (history := fleet.case_of(connection, fields.get("asset", "")))):
        return fields
    try:
        return fields_of(continued(history, Case.model_validate(fields)))
    except PhmError:  # which may be why it failed
        return history | {"inspections": [*history["inspections"], *fields["inspections"]]}
