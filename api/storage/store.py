"""Everything that is stored, opened together, and the way in for a new job."""

import datetime
import io

from sqlalchemy import Connection
from sqlalchemy.exc import IntegrityError

from api.settings import MAX_FILES_A_CASE, Settings
from api.storage import fleet, queue, uploads
from api.storage.blobs import Blobs
from api.storage.calibrations import Library
from api.storage.database import open_database
from api.storage.lots import units
from api.storage.tables import assessments
from phm.cases.case import AnyBuild, Case, Fields, fields_of
from phm.cases.references import Kind, references, renamed
from phm.core.errors import PhmError
from phm.core.files import json_files, read_bytes
from phm.core.text import NAME_FAULT, unfit_names
from phm.core.units import MAX_DAYS_AHEAD
from phm.fleet.asset_history import continued, continues

MAX_MODEL_BYTES = 100_000_000


class Store:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.library, self.blobs = settings, Library(settings.data), Blobs(settings.data)
        self.database = open_database(settings)
        self.models: dict[str, str] = {}
        """The id under which each of the operator's models was stored, as it was at start-up."""
        for path in json_files(settings.data / "models"):
            sha256 = self.blobs.put(io.BytesIO(read_bytes(path, MAX_MODEL_BYTES)))
            with self.database.write() as connection:
                self.models[path.stem.lower()] = uploads.record(connection, "model", path.name, sha256, None, None)

    def by_id(self, case: AnyBuild) -> AnyBuild:
        """The case or the lot with its models named by their ids, which stay true when the operator replaces a file."""
        if len(references(case)) > MAX_FILES_A_CASE:
            raise PhmError("too_many_files", f"a request can name up to {MAX_FILES_A_CASE} files")

        def rename(kind: Kind, name: str) -> str:
            return self.models.get(name.lower(), name) if kind == "model" else name

        return case.model_validate(renamed(fields_of(case), rename))

    def submit(self, case: Case, idempotency: str | None, must_continue: bool = False) -> str:
        """Queue a case, on disk before this returns, or find the job that its idempotency key made."""
        require_fit_to_keep(case)
        if case.asset != case.asset.strip():
            case = case.model_copy(update={"asset": case.asset.strip()})
        sent = queue.fingerprint(fields_of(case), must_continue)
        try:
            return self._enqueue(self.by_id(case), idempotency, sent, must_continue)
        except IntegrityError:  # the same key arrived twice at once, and the other is now stored
            return self._enqueue(self.by_id(case), idempotency, sent, must_continue)

    def require_room(self, connection: Connection) -> None:
        """Refuse a further job while the queue is full."""
        if sum(queue.unfinished(connection).values()) >= self.settings.queue:
            raise PhmError("queue_full", f"{self.settings.queue:,} jobs are waiting; send it again later")

    def _enqueue(self, case: Case, idempotency: str | None, sent: str, must_continue: bool) -> str:
        request: Fields = fields_of(case)
        with self.database.write() as connection:
            if earlier := queue.repeated(connection, assessments, idempotency, sent):
                return earlier
            if "asset" in request and (lot := units.lot_of(connection, case.asset)):
                message = f"{case.asset!r} is a unit of the lot {lot!r}; send its readings to its /inspections"
                raise PhmError("conflict", message)
            settled = "asset" in request and not any(queue.unfinished(connection, case.asset).values())
            if settled and (must_continue or continues(case)):
                # With no job under way the history is known, and what cannot join it is refused at once.
                if (history := fleet.case_of(connection, case.asset)) is not None:
                    continued(history, case)
                elif must_continue:
                    raise PhmError("not_found", "no asset has that name; send its first case to POST /v1/assessments")
            self.library.find(connection, case.calibration)
            uploads.resolve(connection, self.blobs, references(case))
            self.require_room(connection)
            return queue.enqueue(connection, request, must_continue or continues(case), idempotency, sent)


def require_fit_to_keep(case: Case) -> None:
    """Refuse a name that could not be listed, and a date that has not come."""
    if any(unfit_names([case.asset.strip()])):
        raise PhmError("invalid_case", f"asset: {NAME_FAULT}")
    for date in (each.date for each in case.inspections if each.date):
        if (date - datetime.date.today()).days > MAX_DAYS_AHEAD:
            raise PhmError("invalid_case", f"an inspection is dated {date}, which has not come; check the year")
