"""`phm measure strain`."""

import sys
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phm.cli.images import Csv, settings_from
from phm.cli.output import AsJson, Printer, printing, warning_lines, with_progress, wrapped
from phm.core.errors import PhmError

if TYPE_CHECKING:
    from phm.measuring.batch import Job
    from phm.measuring.frames import Series
    from phm.measuring.image_pairs import StrainMeter
    from phm.measuring.results import StrainMeasurement

CHART_STEM = "strain-series"
COMPILING = "Compiling the correlation engine, which takes about 15 seconds. Later runs will reuse it."


@dataclass(frozen=True)
class Outputs:
    field: Path | None
    overlays: Path | None
    table: Path | None
    several: bool

    def field_of(self, job: "Job") -> Path | None:
        """The file for one frame's field. In a series, each frame has its own."""
        return self.field.with_stem(f"{self.field.stem}-{job.stem}") if self.field and self.several else self.field


def strain(
    reference: Annotated[str, typer.Argument(metavar="REF", help="The image at one end of the cycle.")],
    deformed: Annotated[list[str], typer.Argument(metavar="DEFORMED...", help="Files, stacks, folders or patterns.")],
    roi: Annotated[str | None, typer.Option(metavar="X,Y,W,H", help="The joint in REF, from pad to pad.")] = None,
    mask: Annotated[str | None, typer.Option(metavar="FILE", help="An image that is white on the joint.")] = None,
    subset: Annotated[int | None, typer.Option(metavar="N", help="Side of a subset, odd; 21 by default.")] = None,
    step: Annotated[int | None, typer.Option(metavar="N", help="Pixels between points; 5 by default.")] = None,
    window: Annotated[int | None, typer.Option(metavar="N", help="Side of a strain fit; 41 pixels by default.")] = None,
    gauge: Annotated[int | None, typer.Option(metavar="N", help="Fix the depth of each line's band.")] = None,
    shape: Annotated[str, typer.Option(metavar="affine|quadratic", help="How a subset may deform.")] = "affine",
    max_shift: Annotated[int | None, typer.Option(metavar="N", help="How far to seek the joint, in pixels.")] = None,
    threads: Annotated[
        int | None, typer.Option(min=1, max=256, metavar="N", help="Threads to use; by default, all cores.")
    ] = None,
    field: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write each point's values.")] = None,
    overlay: Annotated[Path | None, typer.Option(metavar="DIR", help="Write maps, and a series' chart.")] = None,
    csv: Csv = None,
    as_json: AsJson = False,
) -> None:
    """Measure a joint's shear strain between speckle images.

    Digital image correlation gives the shear along the joint's top and bottom lines.
    """
    options = dict(locals())
    from image_tools.dic.jit import announcing_compilation
    from phm.core.files import locate, require_output
    from phm.measuring.batch import plan
    from phm.measuring.frames import with_pages
    from phm.measuring.image_pairs import StrainMeter
    from phm.measuring.strain_settings import StrainSettings

    with printing(as_json) as out, announcing_compilation(_announce):
        settings, jobs = settings_from(StrainSettings, options), with_pages(plan(deformed))
        outputs = Outputs(field, overlay, csv, len(jobs) > 1)
        for path in (field, csv):
            require_output(path, ".csv")
        if csv and any(path and path.resolve() == csv.resolve() for path in map(outputs.field_of, jobs)):
            raise PhmError("invalid_option", f"{csv}: --field and --csv would both write this file")
        try:
            meter = StrainMeter(locate(reference, Path()), settings, threads=threads)
        except PhmError as error:
            for job in jobs if as_json else jobs[:1]:  # programs count on a line for each input
                out.error(error, file=str(job.path))
        else:
            _run(meter, jobs, outputs, out)


def _announce() -> None:
    if sys.stderr.isatty():
        print(COMPILING, file=sys.stderr, flush=True)


def _run(meter: "StrainMeter", jobs: list["Job"], outputs: Outputs, out: Printer) -> None:
    from phm.indicators.strain import INDICATOR
    from phm.measuring.frames import Series, frame_numbers
    from phm.measuring.result_table import writing_table

    frames = list(zip(frame_numbers([job.path for job in jobs]), jobs, strict=True))
    if not out.as_json:  # JSON lines keep the inputs' order
        frames.sort(key=lambda each: each[0])
    series = Series()
    with ExitStack() as stack:
        table = stack.enter_context(writing_table(outputs.table, INDICATOR.csv_columns)) if outputs.table else None
        for frame, job in with_progress(frames, len(frames), "Correlating"):
            result = _measure(meter, job, outputs)
            series.add(frame, None if isinstance(result, PhmError) else result)
            more = {"frame": frame, **series.fields()}
            if isinstance(result, PhmError):
                out.error(result, file=str(job.path))
            else:
                out.result(result.model_dump(mode="json") | more, _describe(result, outputs.several))
            if table:
                table.add(_shown(job), result, **more)
    if outputs.table:
        out.note(f"Table: {outputs.table}")
    if len(series.top) > 1:
        _conclude(series, jobs, outputs, out)


def _shown(job: "Job") -> str:
    from phm.measuring.sources import shown_name

    return shown_name(job.path, Path())


def _measure(meter: "StrainMeter", job: "Job", outputs: Outputs) -> "StrainMeasurement | PhmError":
    """One frame, with its files written. Only its result outlives this call."""
    from image_tools.overlay import as_png
    from phm.core.files import write_file
    from phm.measuring.field_table import write_field
    from phm.measuring.paths import OVERLAY_SUFFIX

    if job.error is not None:
        return job.error
    try:
        measured = meter.measure(job.path, job.page)
        if path := outputs.field_of(job):
            write_field(path, measured.field, measured.strains)
        if outputs.overlays:
            write_file(outputs.overlays / (job.stem + OVERLAY_SUFFIX), as_png(measured.overlay()))
    except PhmError as error:
        return error
    return measured.result


def _describe(found: "StrainMeasurement", brief: bool) -> str:
    name = found.file if found.page is None else f"{found.file}, page {found.page}"
    lines = [f"{name}: shear {found.value:.5f} ± {found.se:.5f} (top {found.top:+.5f}, bottom {found.bottom:+.5f})"]
    if not brief:
        matched = f"{found.valid_points:,} of {found.points:,} points matched, to {found.noise_px:.2g} px"
        lines.append("  {}; moved by {:+.2f}, {:+.2f} px".format(matched, *found.shift_px))
    return "\n".join([*lines, *warning_lines(found.warnings)])


def _conclude(series: "Series", jobs: list["Job"], outputs: Outputs, out: Printer) -> None:
    from phm.core.files import write_file
    from phm.measuring.paths import OVERLAY_SUFFIX

    if outputs.several:
        out.note("Range over the cycle: {:.5f} ± {:.5f}".format(*series.range()))
        if series.doubtful:
            message = f"{len(series.doubtful)} of the {len(jobs)} frames failed or are doubtful, so the range is too"
            out.note(wrapped(message, "  warning (needs_review): "))
        if outputs.overlays:
            stem = CHART_STEM
            while any(job.stem.casefold() == stem for job in jobs):
                stem += "-chart"
            from phm.report.frames import frames_chart

            write_file(outputs.overlays / (stem + OVERLAY_SUFFIX), frames_chart(series))
    if outputs.field:
        out.note(f"Field: {outputs.field.with_stem(outputs.field.stem + '-*') if outputs.several else outputs.field}")
    if outputs.overlays:
        out.note(f"Overlays: {outputs.overlays}")
