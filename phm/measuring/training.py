"""`phm train`: from folders of images and masks to a saved segmenter."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from image_tools.basics import Pixels
from image_tools.files.masks import read_levels
from image_tools.learned.backbone import DEFAULT_BACKBONE, Backbone, load_backbone
from image_tools.learned.examples import Example, layer_example, phase_example
from image_tools.learned.fit import HeldOut, Recipe, fit, folds, hold_out, hold_out_halves, relative_error
from image_tools.learned.labels import Marks, read_marks
from image_tools.learned.model import Target, load_segmenter
from image_tools.particles.regions import label
from phm.core.errors import PhmError
from phm.core.files import write_file
from phm.core.indicator_names import IndicatorName, SizeName
from phm.core.schema import Notice, Output
from phm.core.text import printable
from phm.measuring.paths import find_images, find_mask
from phm.measuring.settings import ImageSettings
from phm.measuring.single import read_image
from phm.measuring.sources import naming

MAX_IMAGES = 100  # bounds the time that cross-validation takes
MAX_PIXELS = 200_000_000  # in all, since every training image is held in memory
LAYER_WORKING_PX = 512  # an image of a layer is binned until its longer side is about this
LAYER_WORKING_ROWS = 40  # a thinner layer is not binned
PARTICLE_WORKING_PX = 12  # an image of particles is binned until one is about this wide

Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]


class ImageScore(Output):
    """How a model that had not seen this image did on it. Both errors are fractions."""

    file: str
    pixel_error: float
    size_error: float | None


class Training(Output):
    """Where a trained segmenter was saved, and how well it did in cross-validation.

    Errors are fractions, each from a model that had not seen that image or its specimen.
    """

    out: str
    indicator: IndicatorName
    features: Literal["basic", "dinov2"]
    folds: int
    median_error: float | None
    worst_error: float | None
    pixel_error: float
    added_relative_se: float
    images: list[ImageScore]
    warnings: list[Notice]


@dataclass(frozen=True)
class _Pair:
    path: Path
    pixels: Pixels
    marks: Marks
    um_per_px: float | None


def train(
    indicator: SizeName,
    images: str,
    masks: Path,
    out: Path,
    *,
    backbone: str | None,
    specimen_chars: int | None,
    settings: ImageSettings,
    progress: Progress,
) -> Training:
    """Train a segmenter, save it to `out`, and return its cross-validated errors.

    `backbone` is a source of DINOv2 weights, or None for basic features.
    """
    _protect(out)
    warnings: list[Notice] = []
    pairs = _pairs(images, masks, settings, warnings)
    if backbone is not None and backbone != DEFAULT_BACKBONE:
        backbone = str(Path(backbone).absolute())
    with naming("--features dinov2"):
        network = None if backbone is None else load_backbone(backbone)
    scales = [pair.um_per_px for pair in pairs if pair.um_per_px]
    preparation = _PREPARATIONS[indicator]
    recipe = Recipe(
        target=indicator,
        binning=preparation.binning(pairs),
        um_per_px=float(np.median(scales)) if len(scales) == len(pairs) else None,
        bright=sum(p.pixels[p.marks.phase].mean() > p.pixels[p.marks.other].mean() for p in pairs) > len(pairs) / 2,
        from_scribbles=any(pair.marks.sparse for pair in pairs),
        backbone=(backbone, network.fingerprint) if backbone and network else None,
    )
    examples = []
    for pair in progress(pairs, len(pairs), "Reading"):
        with naming(pair.path):
            examples.append(preparation.example(pair, recipe, network))

    split = folds([pair.path.name[:specimen_chars] for pair in pairs])
    independent = len(split)
    if independent == 1:
        message = (
            "All the marks are on one specimen, so the error on another is not known. It is taken as 10 % or more."
        )
        warnings.append(Notice(code="one_specimen", message=message))
        split = folds([pair.path.name for pair in pairs])
    scores: dict[int, HeldOut] = {}
    for held in progress(split, len(split), "Cross-validating"):
        with naming(pairs[held[0]].path):
            found = hold_out(examples, held, recipe) if len(split) > 1 else [hold_out_halves(examples[0], recipe)]
        scores |= dict(zip(held, found, strict=True))
    error = relative_error(list(scores.values()), independent)
    model = fit(examples, recipe).model_copy(update={"relative_error": error})
    write_file(out, model.model_dump_json().encode())

    sizes = [abs(score.size_error) for score in scores.values() if score.size_error is not None]
    return Training(
        out=printable(out),
        indicator=indicator,
        features="basic" if backbone is None else "dinov2",
        folds=max(len(split), 2),
        median_error=float(np.median(sizes)) if sizes else None,
        worst_error=max(sizes, default=None),
        pixel_error=float(np.mean([score.pixel_error for score in scores.values()])),
        added_relative_se=error,
        images=[ImageScore(file=printable(pair.path.name), **vars(scores[i])) for i, pair in enumerate(pairs)],
        warnings=warnings,
    )


def _protect(out: Path) -> None:
    """A model may replace a model, and nothing else."""
    if out.is_dir() or (out.exists() and out.stat().st_size):
        try:
            with naming(out):
                load_segmenter(out)
        except PhmError:
            raise PhmError("cannot_write", f"{out} exists and is not a model; choose another name") from None


def _pairs(images: str, masks: Path, settings: ImageSettings, warnings: list[Notice]) -> list[_Pair]:
    if not masks.is_dir():
        raise PhmError("file_not_found", f"{masks}: no such folder of masks")
    found = {path: find_mask(path, masks) for path in find_images(images, Path())}
    used = {mask.resolve() for mask in found.values() if mask}
    unmarked = [path.name for path, mask in found.items() if mask is None and path.resolve() not in used]
    marked = {path: mask for path, mask in found.items() if mask}
    if not marked:
        raise PhmError("file_not_found", f"{masks} holds no mask with the name of an image in {images}")
    if len(marked) > MAX_IMAGES:
        raise PhmError("too_large", f"{len(marked)} training images is over the limit of {MAX_IMAGES}")
    if unmarked:
        message = f"{len(unmarked)} images have no mask and were left out: {', '.join(unmarked[:5])}"
        warnings.append(Notice(code="no_mask", message=printable(message)))
    pairs: list[_Pair] = []
    for path, mask in marked.items():
        with naming(path):
            image = read_image(path, settings, Path())
            window = image.window()
        with naming(mask):
            marks = read_marks(read_levels(mask, image, window))
        pairs.append(_Pair(path, image.pixels[window], marks, image.um_per_px))
        if sum(pair.pixels.size for pair in pairs) > MAX_PIXELS:
            raise PhmError("too_large", f"the training images are over the limit of {MAX_PIXELS:,} pixels in all")
    return pairs


def _particle_binning(pairs: Sequence[_Pair]) -> int:
    masks = [pair.marks.phase for pair in pairs if not pair.marks.sparse]
    diameters = [2 * np.sqrt(mask.sum() / label(mask)[1] / np.pi) for mask in masks]
    return max(1, int(np.median(diameters) / PARTICLE_WORKING_PX)) if diameters else 1


def _layer_binning(pairs: Sequence[_Pair]) -> int:
    masks = [pair.marks.phase for pair in pairs if not pair.marks.sparse]
    binning = np.median([max(pair.pixels.shape) for pair in pairs]) / LAYER_WORKING_PX
    if masks:
        binning = min(binning, np.median([mask.sum() / max(mask.shape) for mask in masks]) / LAYER_WORKING_ROWS)
    return max(1, round(binning))


def _particle_example(pair: _Pair, recipe: Recipe, network: Backbone | None) -> Example:
    return phase_example(pair.pixels, pair.marks, recipe.binning, network, recipe.bright)


def _layer_example(pair: _Pair, recipe: Recipe, network: Backbone | None) -> Example:
    return layer_example(pair.pixels, pair.marks, recipe.binning, network)


@dataclass(frozen=True)
class _Preparation:
    """How marked images become training examples, for one target of the segmenter.

    `binning` is as coarse as still resolves what was marked: the features then see more of its surroundings.
    """

    binning: Callable[[Sequence[_Pair]], int]
    example: Callable[[_Pair, Recipe, Backbone | None], Example]


_PREPARATIONS: dict[Target, _Preparation] = {
    "phase": _Preparation(_particle_binning, _particle_example),
    "imc": _Preparation(_layer_binning, _layer_example),
}
