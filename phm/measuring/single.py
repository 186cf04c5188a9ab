"""Measuring one image file."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from image_tools.basics import Doubt, ImageError, Mask, Pixels
from image_tools.files import Micrograph, read_micrograph
from image_tools.files.masks import read_mask
from image_tools.files.micrograph import require_picture
from image_tools.layers import Layer, layer_from_mask, measure_layer
from image_tools.overlay import draw_overlay
from image_tools.particles import Particles, measure_particles, particles_from_mask
from phm.core.errors import PhmError
from phm.core.files import locate
from phm.core.schema import LABEL, Indicator
from phm.core.text import printable
from phm.measuring.paths import find_mask
from phm.measuring.results import Histogram, ImageInfo, LayerMeasurement, Measurement, PhaseMeasurement, Profile
from phm.measuring.settings import ImageSettings, require_size
from phm.measuring.sources import naming, notices, sha256, shown_name

HISTOGRAM_BINS = 12
PROFILE_POINTS = 100


@dataclass(frozen=True)
class Measured:
    """A result, with the pixels needed to show it."""

    result: Measurement
    image: Micrograph
    window: tuple[slice, slice]
    masks: tuple[Mask, ...]

    def overlay(self) -> Image.Image:
        result = self.result
        caption = f"{LABEL[result.indicator]} {result.value:.4g} +/- {result.se:.2g} um"
        caption += "  NEEDS REVIEW" if result.needs_review else ""
        return draw_overlay(self.image.pixels[self.window], self.masks, result.um_per_px or 1.0, caption)

    def mask(self) -> Image.Image:
        """What was measured, white on black, at the size of the whole image."""
        whole = np.zeros(self.image.pixels.shape, dtype=np.uint8)
        whole[self.window] = self.masks[0] * np.uint8(255)
        return Image.fromarray(whole)


def read_image(path: Path, settings: ImageSettings, folder: Path) -> Micrograph:
    sidecars = None if settings.sidecars is None else locate(settings.sidecars, folder)
    if sidecars is not None and not sidecars.is_dir():
        raise PhmError("file_not_found", f"{settings.sidecars}: no such folder of side-cars")
    return read_micrograph(
        path, um_per_px=settings.um_per_px, scale_bar_um=settings.scale_bar_um, sidecars=sidecars, page=settings.page
    )


def inspect_image(path: Path, settings: ImageSettings) -> ImageInfo:
    with naming(path):
        image = read_image(path, settings, Path())
    return ImageInfo(**_info(str(path), image, ()))


def measure_image(path: Path, indicator: Indicator, settings: ImageSettings, folder: Path = Path()) -> Measured:
    """Measure an image by the built-in rules, a mask or a trained model. `folder` anchors the settings' paths."""
    name = shown_name(path, folder)
    with naming(path):
        image = read_image(path, settings, folder)
        if image.um_per_px is None:
            why = "".join(f"; {doubt.message}" for doubt in image.doubts if doubt.code == "resized")
            raise ImageError(
                "unknown_scale",
                f"the scale is unknown{why}. Give the pixel size (--um-per-px, or um_per_px in a case) "
                "or the length of the drawn scale bar (--scale-bar-um, scale_bar_um)",
            )
        window = image.window(settings.roi)
        found, doubts, source = _segment(path, image, window, indicator, settings, folder)
        try:
            require_size(found.value)
        except ValueError as error:
            raise ImageError("invalid_scale", f"check the scale: {error}") from None
    common = _info(name, image, (*doubts, *found.doubts)) | {
        "indicator": indicator,
        "value": found.value,
        "se": found.se,
        "method": "rules" if source is None else "model" if settings.mask is None else "mask",
        "sha256": sha256(path),
        "method_sha256": None if source is None else sha256(source),
    }
    if isinstance(found, Particles):
        return Measured(_phase_result(found, common), image, window, (found.mask,))
    masks = (found.mask,) if found.cu3sn_mask is None else (found.mask, found.cu3sn_mask)
    return Measured(_layer_result(found, common), image, window, masks)


def _segment(
    path: Path,
    image: Micrograph,
    window: tuple[slice, slice],
    indicator: Indicator,
    settings: ImageSettings,
    folder: Path,
) -> tuple[Particles | Layer, tuple[Doubt, ...], Path | None]:
    """The measurement, any doubts about its mask, and the mask or model file that was used."""
    pixels, scale = image.pixels[window], image.um_per_px or 1.0
    if settings.mask is not None:
        source = _mask_for(path, locate(settings.mask, folder))
        with naming(source):
            mask, doubts = read_mask(source, image, window)
    else:
        require_picture(pixels)
        if settings.model is not None:
            source = locate(settings.model, folder)
            return _by_model(source, indicator, pixels, scale, settings.min_size_um), (), source
        if indicator == "imc":
            return measure_layer(pixels, scale), (), None
        bright = settings.particles == "bright"
        return measure_particles(pixels, scale, bright=bright, min_size_um=settings.min_size_um), (), None
    if indicator == "imc":
        return layer_from_mask(mask, scale), doubts, source
    return particles_from_mask(mask, scale, min_size_um=settings.min_size_um), doubts, source


def _by_model(
    path: Path, indicator: Indicator, pixels: Pixels, um_per_px: float, min_size_um: float | None
) -> Particles | Layer:
    from image_tools.learned.apply import measure_trained_layer, measure_trained_particles
    from image_tools.learned.model import load_segmenter

    with naming(path):
        model = load_segmenter(path)
        if model.target != indicator:
            raise ImageError("invalid_model", f"this model was trained for {model.target}, not {indicator}")
    if indicator == "imc":
        return measure_trained_layer(model, pixels, um_per_px)
    return measure_trained_particles(model, pixels, um_per_px, min_size_um=min_size_um)


def _mask_for(image: Path, masks: Path) -> Path:
    found = find_mask(image, masks) if masks.is_dir() else masks
    if found is None:
        raise ImageError("file_not_found", f"{masks} holds no mask of the same name")
    return found


def _info(name: str, image: Micrograph, doubts: Iterable[Doubt]) -> dict[str, Any]:
    return {
        "file": printable(name),
        "width": image.pixels.shape[1],
        "height": image.pixels.shape[0],
        "um_per_px": image.um_per_px,
        "scale_source": image.scale_source,
        "data_bar_row": image.data_bar_row,
        "warnings": notices((*image.doubts, *doubts)),
    }


def _phase_result(found: Particles, common: dict[str, Any]) -> PhaseMeasurement:
    share, edges = np.histogram(found.diameters_um, HISTOGRAM_BINS, weights=found.weights)
    return PhaseMeasurement(
        **common,
        count=len(found.diameters_um),
        area_fraction=found.area_fraction,
        d10_um=found.percentile(10),
        d50_um=found.percentile(50),
        d90_um=found.percentile(90),
        distribution=Histogram(edges_um=edges.round(5).tolist(), share=share.round(5).tolist()),
    )


def _layer_result(found: Layer, common: dict[str, Any]) -> LayerMeasurement:
    points = min(PROFILE_POINTS, len(found.position_um))
    position, thickness = (
        [round(float(part.mean()), 5) for part in np.array_split(values, points)]
        for values in (found.position_um, found.thickness_um)
    )
    return LayerMeasurement(
        **common,
        min_um=found.thickness_um.min(),
        max_um=found.thickness_um.max(),
        roughness_um=found.roughness_um,
        length_um=found.position_um[-1],
        tilt_deg=found.tilt_deg,
        cu3sn_um=found.cu3sn_um,
        cu6sn5_um=None if found.cu3sn_um is None else found.value - found.cu3sn_um,
        profile=Profile(position_um=position, thickness_um=thickness),
    )
