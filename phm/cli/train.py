"""`phm train`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from phm.cli.images import Sidecars, UmPerPx, image_settings
from phm.cli.output import AsJson, printing, warning_lines, with_progress
from phm.core.errors import PhmError


def train(
    indicator: Annotated[Literal["phase", "imc"], typer.Argument(metavar="phase|imc", help="What the masks mark.")],
    images: Annotated[str, typer.Option(metavar="DIR", help="The training images.")],
    masks: Annotated[Path, typer.Option(metavar="DIR", help="Masks or scribbles, named as their images.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to save the model.")],
    features: Annotated[Literal["basic", "dinov2"], typer.Option(help="dinov2 needs the vision extra.")] = "basic",
    backbone: Annotated[str | None, typer.Option(metavar="DIR", help="A local copy of the DINOv2 weights.")] = None,
    specimen_chars: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Names that share their first N characters are one specimen.")
    ] = None,
    um_per_px: UmPerPx = None,
    sidecars: Sidecars = None,
    as_json: AsJson = False,
) -> None:
    """Train a segmenter for images that are misread.

    It learns from masks or scribbles. `phm measure` then takes it as --model.
    """
    from image_tools.learned.backbone import DEFAULT_BACKBONE
    from phm.measuring import training

    with printing(as_json) as printer:
        if backbone is not None and features != "dinov2":
            raise PhmError("invalid_option", "--backbone goes with --features dinov2")
        result = training.train(
            indicator,
            images,
            masks,
            out,
            backbone=(backbone or DEFAULT_BACKBONE) if features == "dinov2" else None,
            specimen_chars=specimen_chars,
            settings=image_settings(um_per_px=um_per_px, sidecars=sidecars),
            progress=with_progress,
        )
        lines = [f"Cross-validated error, in {result.folds} folds:"]
        for image in result.images:
            size = "" if image.size_error is None else f"size {100 * image.size_error:+.1f} %, "
            lines.append(f"  {image.file}: {size}{100 * image.pixel_error:.1f} % of pixels wrong")
        if result.median_error is not None and result.worst_error is not None:
            lines.append(
                f"Size error: median {100 * result.median_error:.1f} %, worst {100 * result.worst_error:.1f} %."
            )
        lines.append(f"Its measurements will carry a further standard error of {100 * result.added_relative_se:.1f} %.")
        lines += [
            *warning_lines(result.warnings),
            f"Saved. Use it with: phm measure {indicator} IMAGE... --model {out}",
        ]
        printer.result(result.model_dump(mode="json"), "\n".join(lines))
