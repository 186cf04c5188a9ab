"""`phm inspect` and `phm measure`."""

import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from phm.cli.help import App
from phm.cli.options import Scheduler
from phm.cli.output import AsJson, Printer, printing, warning_lines, with_progress
from phm.core.errors import PhmError

if TYPE_CHECKING:
    from phm.core.schema import Model as Settings
    from phm.measuring.batch import Request
    from phm.measuring.method import ImageMethod
    from phm.measuring.results import ImageInfo
    from phm.measuring.settings import ImageSettings

Images = Annotated[list[str], typer.Argument(metavar="IMAGE...", help="Files, folders or patterns.")]
UmPerPx = Annotated[float | None, typer.Option(metavar="X", help="Pixel size in µm; overrides the metadata.")]
ScaleBar = Annotated[float | None, typer.Option(metavar="L", help="Length of the drawn bar, if there is no metadata.")]
Sidecars = Annotated[
    str | None, typer.Option(metavar="DIR", help="Where side-car files are, if not beside the images.")
]
Page = Annotated[int | None, typer.Option(metavar="N", help="Page of a multi-page file, from 1.")]
Roi = Annotated[str | None, typer.Option(metavar="X,Y,W,H", help="Measure only this region, in pixels.")]
MaskPath = Annotated[
    str | None, typer.Option(metavar="PATH", help="Measure this mask instead. In a folder, each is named as its image.")
]
Model = Annotated[str | None, typer.Option(metavar="FILE", help="Segment with a model from `phm train`.")]
Overlay = Annotated[Path | None, typer.Option(metavar="DIR", help="Write an overlay for each image.")]
SaveMasks = Annotated[Path | None, typer.Option(metavar="DIR", help="Write each mask, to correct or to train on.")]
Csv = Annotated[Path | None, typer.Option(metavar="FILE", help="Write a row for each image.")]
Sheet = Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write a contact sheet, doubtful images first.")]
BarEnds = Annotated[
    str | None, typer.Option(metavar="X1,Y1,X2,Y2", help="The scale bar's ends, to go with --scale-bar-um.")
]
Calipers = Annotated[
    list[str] | None,
    typer.Option("--caliper", metavar="X1,Y1,X2,Y2", help="A line across the layer, from edge to edge. Repeat it."),
]
Examples = Annotated[
    list[str] | None, typer.Option("--example", metavar="X,Y", help="A point on a particle that counts. Repeat it.")
]
DrawnOn = Annotated[
    str | None,
    typer.Option(metavar="IMAGE", help="The image that was drawn on, which teaches the rest; by default the first."),
]
Brush = Annotated[
    list[str] | None,
    typer.Option(metavar="add|erase,R,X,Y,...", help="Correct the mask with a stroke of radius R. Repeat it."),
]
Accepted = Annotated[bool, typer.Option("--accepted", help="You checked the overlay: clear the doubts about it.")]
Jobs = Annotated[int | None, typer.Option(min=1, metavar="N", help="Processes to use; by default, all cores.")]

measure = App(
    help="Measure Ag3Sn size, IMC thickness, cracks or shear strain.",
    epilog="phm measure imc phm-demo/returned/imc-1.tif",
)


def inspect(
    images: Images, scale_bar_um: ScaleBar = None, sidecars: Sidecars = None, page: Page = None, as_json: AsJson = False
) -> None:
    """Show each image's pixel size, its source, and the data bar."""
    from phm.measuring.batch import plan
    from phm.measuring.single import inspect_image

    with printing(as_json) as out:
        settings = image_settings(scale_bar_um=scale_bar_um, sidecars=sidecars, page=page)
        jobs = plan(images)
        for job in with_progress(jobs, len(jobs), "Reading"):
            try:
                if job.error is not None:
                    raise job.error
                info = inspect_image(job.path, settings)
            except PhmError as error:
                out.error(error, file=str(job.path))
            else:
                out.result(info.model_dump(mode="json"), _describe_file(info))


@measure.command(epilog='phm measure phase "phm-demo/returned/phase-*.tif" --csv sizes.csv')
def phase(
    images: Images,
    um_per_px: UmPerPx = None,
    scale_bar_um: ScaleBar = None,
    scale_bar: BarEnds = None,
    sidecars: Sidecars = None,
    page: Page = None,
    roi: Roi = None,
    particles: Annotated[str, typer.Option(metavar="bright|dark", help="How they look beside the tin.")] = "bright",
    min_size_um: Annotated[float | None, typer.Option(metavar="D", help="Leave out smaller particles.")] = None,
    examples: Examples = None,
    drawn_on: DrawnOn = None,
    brush: Brush = None,
    mask: MaskPath = None,
    model: Model = None,
    accepted: Accepted = False,
    overlay: Overlay = None,
    save_masks: SaveMasks = None,
    csv: Csv = None,
    report: Sheet = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Measure the Ag3Sn particles' mean equivalent-circle diameter."""
    _measure_size("phase", locals())


@measure.command(epilog='phm measure imc "phm-demo/returned/imc-*.tif" --overlay overlays')
def imc(
    images: Images,
    um_per_px: UmPerPx = None,
    scale_bar_um: ScaleBar = None,
    scale_bar: BarEnds = None,
    sidecars: Sidecars = None,
    page: Page = None,
    roi: Roi = None,
    calipers: Calipers = None,
    interface: Annotated[
        int | None, typer.Option(metavar="N", help="Which of several: 1 is the upper or left.")
    ] = None,
    drawn_on: DrawnOn = None,
    brush: Brush = None,
    mask: MaskPath = None,
    model: Model = None,
    accepted: Accepted = False,
    overlay: Overlay = None,
    save_masks: SaveMasks = None,
    csv: Csv = None,
    report: Sheet = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Measure the intermetallic layer's thickness, normal to the pad."""
    _measure_size("imc", locals())


@measure.command(epilog="phm measure crack phm-demo/cracked-ball.png --overlay overlays")
def crack(
    images: Images,
    page: Page = None,
    roi: Roi = None,
    path: Annotated[
        list[str] | None,
        typer.Option(metavar="X,Y", help="If it is no ball: a point along a crack's course, end to end. Repeat it."),
    ] = None,
    accepted: Accepted = False,
    overlay: Overlay = None,
    csv: Csv = None,
    report: Sheet = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Measure the cracked share of each joint's width. It needs no scale."""
    options = dict(locals())
    from phm.indicators.crack import INDICATOR

    run_measure(INDICATOR, options)


def image_settings(**options: Any) -> "ImageSettings":
    """The options that are image settings, checked as they would be in a case."""
    from phm.measuring.settings import ImageSettings

    return settings_from(ImageSettings, options)


def settings_from(model: "type[Settings]", options: dict[str, Any]) -> "Settings":
    """Those of a command's options that are fields of `model`."""
    from phm.library.arguments import options_as

    return options_as(model, **{name: value for name, value in options.items() if name in model.model_fields})


def _measure_size(indicator: str, options: dict[str, Any]) -> None:
    from phm.indicators import SIZE_INDICATORS

    run_measure(SIZE_INDICATORS[indicator], options)


def run_measure(method: "ImageMethod[Any]", options: dict[str, Any]) -> None:
    """Run a `phm measure` command. `options` are its arguments: the method's settings, and those that all share."""
    from phm.core.files import require_output, require_report
    from phm.measuring.batch import Request

    with printing(options["as_json"]) as out:
        csv, report = options["csv"], options["report"]
        require_output(csv, ".csv")
        require_report(report)
        settings = settings_from(method.settings_model, options)
        request = Request(method, settings, options["overlay"], options.get("save_masks"), report is not None)
        _run(options["images"], request, options["jobs"], options["scheduler"], csv, report, out)


def _run(
    images: list[str],
    request: "Request",
    workers: int | None,
    scheduler: str | None,
    csv: Path | None,
    report: Path | None,
    out: Printer,
) -> None:
    from phm.measuring.batch import plan, run_batch, with_own_settings
    from phm.measuring.result_table import writing_table

    jobs, mask = with_own_settings(plan(images), request), getattr(request.settings, "mask", None)
    if mask is not None and len(jobs) > 1 and not Path(mask).is_dir():
        raise PhmError("invalid_option", f"--mask {mask}: for several images, give a folder of masks")
    if mask is not None and any(job.error is None and job.stem != job.path.stem for job in jobs):
        raise PhmError("invalid_option", "--mask finds masks by name, but some images share one; measure those apart")
    table = sheet = None
    with ExitStack() as for_sheet:
        if report is not None:
            from phm.report.contact_sheet import ContactSheet

            sheet = ContactSheet(for_sheet.enter_context(tempfile.TemporaryFile()))
        with ExitStack() as for_table:
            if csv is not None:
                table = for_table.enter_context(writing_table(csv, request.method.csv_columns))
            for outcome in with_progress(
                run_batch(jobs, request, workers, scheduler=scheduler), len(jobs), "Measuring"
            ):
                if isinstance(outcome.result, PhmError):
                    out.error(outcome.result, file=outcome.file)
                else:
                    lines = [f"{outcome.file}: {outcome.result.summary()}", *warning_lines(outcome.result.warnings)]
                    out.result(outcome.result.model_dump(mode="json"), "\n".join(lines))
                if table is not None:
                    table.add(outcome.file, outcome.result)
                if sheet is not None:
                    sheet.add(outcome)
        if sheet is not None and report is not None:
            sheet.write(report, request.method.label)
    for label, path in (
        ("Overlays", request.overlays),
        ("Masks", request.masks),
        ("Table", csv),
        ("Contact sheet", report),
    ):
        if path is not None and path.exists():
            out.note(f"{label}: {path}")


def _describe_file(info: "ImageInfo") -> str:
    scale = f"{info.um_per_px:.5g} µm per pixel ({info.scale_source})" if info.um_per_px else "scale unknown"
    bar = "no data bar" if info.data_bar_row is None else f"data bar from row {info.data_bar_row}"
    return "\n".join([f"{info.file}: {info.width} × {info.height}, {scale}, {bar}", *warning_lines(info.warnings)])
