"""Answering with a stored case and its files, as a zip archive."""

import re
from pathlib import Path
from typing import Any

from fastapi import Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse
from starlette.background import BackgroundTask

from api.service import Service
from api.storage import uploads
from api.storage.case_archive import write_case
from phm.cases.case import Case, fields_of
from phm.cases.references import references
from phm.core.scratch import scratch_folder

ZIP: dict[int | str, dict[str, Any]] = {
    200: {"content": {"application/zip": {"schema": {"type": "string", "format": "binary"}}}}
}


async def archive(service: Service, case: Case, calibration: str) -> Response:
    """`calibration` is a name or a hash. It counts as built in only while this release has the very same content."""
    library = service.store.library
    used = await service.read(library.find, calibration)
    used = next((each for each in library.fixed.values() if each.content == used.content), used)
    files = await service.read(uploads.resolve, service.store.blobs, references(case))
    scratch = scratch_folder()  # it also removes itself if the answer is never sent
    path = Path(scratch.name, "case.zip")
    await run_in_threadpool(write_case, path, fields_of(case), files, used)
    name = re.sub(r"[^\w.-]+", "-", case.asset).strip(".-") or "case"
    return FileResponse(
        path, media_type="application/zip", filename=f"{name}.zip", background=BackgroundTask(scratch.cleanup)
    )
