"""What a worker does for a simulation."""

import gzip
from pathlib import Path
from typing import Any

from phm.core.notes import Notes
from phm.core.schema import validate
from phm.core.scratch import scratch_folder
from phm.life.simulated.results import SimulateRequest


def checked(fields: Any) -> dict[str, Any]:
    """The request's fields, once its design is found fit to simulate."""
    from phm.life.simulated.job import prepare

    request = validate(SimulateRequest, fields, "invalid_design", "request")
    prepare(request, Notes())
    return request.model_dump(mode="json", exclude_unset=True)


def simulate(fields: dict[str, Any]) -> tuple[dict[str, Any], bytes, bytes]:
    """The result, and its report and its fields, compressed."""
    from phm.life.jobs import JOBS
    from phm.life.simulated.fields import write_fields
    from phm.report.life_report import write_life_report

    request = validate(SimulateRequest, fields, "invalid_design", "request")
    result = JOBS["simulate"].run(request)
    with scratch_folder() as scratch:
        write_life_report("simulate", request, result, page := Path(scratch, "report.html"))
        write_fields(result.cycled, grid := Path(scratch, "fields.vtu"))
        report, vtu = (gzip.compress(each.read_bytes(), 6, mtime=0) for each in (page, grid))
    return result.model_dump(mode="json"), report, vtu
