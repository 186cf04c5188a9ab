"""`phm.fit_life` and `phm.life_job`: life from tests and from design."""

import inspect
import math
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args, get_origin

from phm.calibration.saved_life import Cycled, SavedLife, require_replaceable, write_life
from phm.core.errors import PhmError
from phm.core.files import require_output, require_report
from phm.core.notes import Notes
from phm.core.schema import Input, suggest, validate
from phm.core.text import score
from phm.library.arguments import (
    PathName,
    TableLike,
    as_path,
    checked,
    files_among,
    listed,
    optional_path,
    plain,
    require_known,
    table_options,
)
from phm.library.life_inputs import READERS, Request, name_of
from phm.library.results import Result, Writers, as_frame, report_writers
from phm.life.answers import LifeResult
from phm.life.from_tests.chain_logs import require_table_output, write_failures
from phm.life.from_tests.daisy_chains import FailuresResult
from phm.life.jobs import FLAGS, JOBS
from phm.life.simulated.fields import write_fields
from phm.life.simulated.results import SimulationResult
from phm.life.wording import blocks

if TYPE_CHECKING:
    import pandas as pd

    from phm.report.plotting import NewAxes
    from phm.report.wording import Block

TABLE_OPTIONS = ("column", "decimal", "sheet")
MAIN_INPUTS = ("table", "log", "design")
WHY_NO_LIFE = {
    "accelerate": "no --life was given to carry",
    "alt": "no --use condition was given",
    "loop": "the design names no `constants`, or lacks joint.diameter_mm",
    "elements": "no --constants were named",
    "power-law": "no --at-energy-mpa was given",
}
# The field that holds a job's own rows. Any other job lists its B-lives.
ROWS = {
    "demonstrate": "chances",
    "failures": "chains",
    "alt": "conditions",
    "scale": "multipliers",
    "creep": "flows",
    "simulate": "joints",
    "elements": "joints",
    "design": "models",
}
COMPARED = ("b_life", "mean_life", "characteristic_life", "shape")


class LifeJobResult(Result):
    """The answer of a life job, with the fields of `phm life JOB --json`. A case can take it as its `life`."""

    def __init__(self, job: str, request: Input, found: Any) -> None:
        self._job, self._request, self.found = job, request, found

    def to_dict(self) -> dict[str, Any]:
        """The fields, as `phm life JOB --json` prints them."""
        return dict(self.found.model_dump(mode="json"))

    def to_frame(self) -> "pd.DataFrame":
        """The job's own rows, such as its chains or conditions; or else its B-lives; or else its numbers as one row."""
        fields = {name: value for name, value in self.to_dict().items() if name not in ("warnings", "assumptions")}
        if self._job == "compare":
            return as_frame({"quantity": name, **fields[name]} for name in COMPARED)
        if self._job == "constants":
            return as_frame(
                {"kind": kind, "name": name, **row} for kind in fields for name, row in fields[kind].items()
            )
        rows = fields.get(ROWS.get(self._job, "")) or fields.get("b_lives")
        return as_frame(rows or [{name: value for name, value in fields.items() if value not in (None, [])}])

    def saved_life(self) -> SavedLife:
        """The life in the form that a case or another job takes. A `PhmError` says why, if the job gave none."""
        found = self.found
        if not isinstance(found, LifeResult):
            reason = f"the job {self._job} yields none"
        elif found.life is not None:
            return found.life
        elif found.unit == "hours":
            reason = "it is in hours, and a case needs cycles"
        else:
            reason = (found.mean_life is None and WHY_NO_LIFE.get(self._job)) or "it is too extreme or too uncertain"
        raise PhmError("nothing_to_save", f"no life can be saved, since {reason}")

    def _title(self) -> str:
        life = getattr(self.found, "characteristic_life", None)
        if not isinstance(self.found, LifeResult) or life is None or life.value is None:
            return f"The result of the life job {self._job!r}."
        shape = f", shape {self.found.life.shape:.3g}" if self.found.life and self.found.life.shape else ""
        return f"The characteristic life is {score(life.value)} {self.found.unit}{shape}."

    def _blocks(self) -> "list[Block]":
        return blocks(self._job, self.found)

    def _draw(self, new_axes: "NewAxes") -> None:
        from phm.report.life_report import draw_life

        draw_life(self._job, self._request, self.found, new_axes)

    def _writers(self) -> Writers:
        own: dict[str, Callable[[Path], None]] = (
            {".csv": self._write_failures} if isinstance(self.found, FailuresResult) else {".json": self._write_life}
        )
        if isinstance(self.found, SimulationResult) and self.found.cycled:
            own[".vtu"] = partial(write_fields, self.found.cycled)
        return {**own, **report_writers(self._write_report)}

    def _write_life(self, path: Path) -> None:
        require_replaceable(path)
        try:
            life = self.saved_life()
        except PhmError as error:
            raise PhmError(error.code, f"{path}: {error.message}") from None
        write_life(life, path)

    def _write_failures(self, path: Path) -> None:
        require_table_output(path, Path())
        write_failures(self.found, path)

    def _write_report(self, path: Path) -> None:
        from phm.report.life_report import write_life_report

        write_life_report(self._job, self._request, self.found, path)


@checked
def fit_life(table: TableLike, **options: Any) -> LifeJobResult:
    """Fit a Weibull or another distribution to a life test, with its survivors.

    Parameters
    ----------
    table
        The columns `cycles` and `status`, or `cycles_lower` and `cycles_upper`, and optionally `count`. A bare list
        of numbers is the cycles at which the units failed.
    **options
        Those of `phm life fit`, such as `distribution`, `method`, `shape`, `b_life`, `at`, `t_min_c` and `t_max_c`.
    """
    return life_job("fit", table, **options)


@checked
def life_job(
    job: str,
    /,
    *inputs: Any,
    out: PathName | None = None,
    report: PathName | None = None,
    csv: PathName | None = None,
    fields: PathName | None = None,
    **options: Any,
) -> LifeJobResult:
    """Run any job of `phm life`, such as `life_job("accelerate", life=fitted, use=(20, 60, 24))`.

    Parameters
    ----------
    job
        The command's name, such as "compare", "accelerate" or "power-law".
    *inputs
        The command's arguments. A table may be a DataFrame, a design a mapping, and a saved life another job's result.
    out, report, csv, fields
        Files for the saved life, the report, the failure times and a simulation's fields. The result's `save` writes
        them later.
    **options
        The command's flags, with underscores. A flag that can be repeated takes one value or a list.
    """
    name = str(job).replace("_", "-")
    if name not in JOBS:
        raise PhmError("invalid_option", f"no life job is named {name[:40]!r}; {suggest(name, list(JOBS))}")
    notes = Notes()
    reading, flags = _sorted_options(name, notes, inputs, options)
    source = _source(reading)
    outputs = optional_path(out, "out"), optional_path(report, "report"), optional_path(csv, "csv")
    read = files_among(*reading.args, *listed(options.get("beside")), options.get("anchor"), options.get("anchor_life"))
    _require_outputs(name, *outputs, read)
    if (grid := optional_path(fields, "fields")) is not None and name != "simulate":
        raise PhmError("invalid_option", f"life {name} has no option 'fields'")
    require_output(grid, ".vtu")
    request = _request(name, READERS[name](*reading.args, **reading.kwargs), flags, source)
    try:
        result = LifeJobResult(name, request, JOBS[name].run(request, notes))
    except PhmError as error:
        raise PhmError(error.code, f"{source}: {error.message}" if source else error.message) from None
    result._save_each(*outputs, grid)
    return result


def _sorted_options(
    name: str, notes: Notes, inputs: tuple[Any, ...], options: dict[str, Any]
) -> tuple[inspect.BoundArguments, Request]:
    """The arguments of the job's reader, and the options that are fields of its request as they stand."""
    signature, fields = inspect.signature(READERS[name]), JOBS[name].request.model_fields
    own = [key for key in signature.parameters if key not in ("notes", "reading", "tables")]
    of_table = TABLE_OPTIONS if "reading" in signature.parameters else ()
    field_of = {key: key for key in fields} | {flag: key for key, flag in FLAGS.items() if key in fields}
    require_known(options, (*own, *of_table, *field_of), f"life {name}")
    given = {key: value for key, value in options.items() if value is not None}
    arguments = {key: given.pop(key) for key in own if key in given}
    if of_table:
        arguments["reading"] = table_options(*(given.pop(key, None) for key in of_table))
    try:
        bound = signature.bind(notes, *inputs, **arguments)
    except TypeError as error:
        raise PhmError("invalid_option", f"life {name}: {error}") from None
    flags = {}
    for key, value in given.items():
        kind = fields[field_of[key]].annotation
        is_repeated = list in map(get_origin, (kind, *get_args(kind)))
        flags[field_of[key]] = listed(value) if is_repeated else plain(value)
    return bound, flags


def _source(reading: inspect.BoundArguments) -> Path | None:
    """The job's table or design, if that is a file. Messages name it, and so does the life."""
    first, given = [*reading.arguments.items(), ("", None)][1]  # after `notes`
    return as_path(given, first) if first in MAIN_INPUTS and isinstance(given, str | os.PathLike) else None


def _require_outputs(name: str, out: Path | None, report: Path | None, csv: Path | None, inputs: list[Path]) -> None:
    require_report(report, inputs)
    require_output(out, ".json", inputs=inputs)
    if out is not None:
        require_replaceable(out)
    if csv is not None and JOBS[name].result is not FailuresResult:
        raise PhmError("invalid_option", f"life {name} has no option 'csv'; its result's to_frame() gives its rows")
    require_table_output(csv, next(iter(inputs), Path()))


def _request(name: str, fields: Request, flags: Request, source: Path | None) -> Input:
    """The options stand over what was read, but they may not name another cycle than the table does."""
    model = JOBS[name].request
    for key in Cycled.model_fields:
        stated, read = flags.get(key), fields.get(key)
        if isinstance(stated, int | float) and read is not None and not math.isclose(stated, read, rel_tol=0.01):
            message = f"{source or 'the table'} has {key} = {read:g}, not the option's {stated:g}"
            raise PhmError("invalid_option", message)
    if "name" in model.model_fields:
        fields.setdefault("name", name_of(source))
    where = ("invalid_option", "option") if source is None else ("invalid_input", f"{source} and the options")
    return validate(model, {key: value for key, value in (fields | flags).items() if value is not None}, *where)
