"""Everything that is stored, opened together, and the way in for a new job."""

import io

from sqlalchemy.exc import IntegrityError

from api.settings import MAX_FILES_A_CASE, Settings
from api.storage import fleet, queue, uploads
from api.storage.blobs import Blobs
from api.storage.calibrations import Library
from api.storage.database import open_database
from api.storage.tables import assessments
from phm.case import Case
from phm.errors import PhmError
from phm.files import read_bytes
from phm.history import Fields, continues, fields_of
from phm.references import Kind, references, renamed
from phm.text import printable

MAX_MODEL_BYTES = 100_000_000


class Store:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.library, self.blobs = settings, Library(settings.data), Blobs(settings.data)
        self.database = open_database(settings)
        self.models: dict[str, str] = {}
        """The id under which each of the operator's models was stored, as it was at start-up."""
        for path in sorted((settings.data / "models").glob("*.json")):
            sha256 = self.blobs.put(io.BytesIO(read_bytes(path, MAX_MODEL_BYTES)))
            with self.database.write() as connection:
                self.models[path.stem.lower()] = uploads.record(connection, "model", path.name, sha256, None, None)

    def by_id(self, case: Case) -> Case:
        """The case with its models named by their ids, which stay true when the operator replaces a file."""
        if len(references(case)) > MAX_FILES_A_CASE:
            raise PhmError("too_many_files", f"a request can name up to {MAX_FILES_A_CASE} files")

        def rename(kind: Kind, name: str) -> str:
            return self.models.get(name.lower(), name) if kind == "model" else name

        return Case.model_validate(renamed(fields_of(case), rename))

    def submit(self, case: Case, idempotency: str | None, must_continue: bool = False) -> str:
        """Queue a case, on disk before this returns, or find the job that its idempotency key made."""
        if any(printable(case.asset) != case.asset or mark in case.asset for mark in "\n\t") or not case.asset.strip():
            raise PhmError("invalid_case", "asset: a name cannot be blank or hold control characters")
        sent = queue.fingerprint(fields_of(case), must_continue)
        try:
            return self._enqueue(self.by_id(case), idempotency, sent, must_continue)
        except IntegrityError:  # the same key arrived twice at once, and the other is now stored
            return self._enqueue(self.by_id(case), idempotency, sent, must_continue)

    def _enqueue(self, case: Case, idempotency: str | None, sent: str, must_continue: bool) -> str:
        request: Fields = fields_of(case)
        with self.database.write() as connection:
            if earlier := queue.repeated(connection, assessments, idempotency, sent):
                return earlier
            if must_continue and not fleet.exists(connection, case.asset):
                raise PhmError("not_found", "no asset has that name; send its first case to POST /v1/assessments")
            self.library.find(connection, case.calibration)
            uploads.resolve(connection, self.blobs, references(case))
            if sum(queue.unfinished(connection).values()) >= self.settings.queue:
                raise PhmError("queue_full", f"{self.settings.queue:,} jobs are waiting; send it again later")
            return queue.enqueue(connection, request, must_continue or continues(case), idempotency, sent)
