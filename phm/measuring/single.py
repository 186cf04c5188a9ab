"""Measuring one image, from a file or an array."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from image_tools.basics import Doubt, ImageError, Mask
from image_tools.files import Micrograph, read_micrograph
from image_tools.files.masks import read_mask
from image_tools.files.micrograph import require_picture
from image_tools.overlay import draw_overlay
from phm.core.errors import PhmError
from phm.core.files import locate
from phm.core.text import printable
from phm.measuring.method import SizeMethod
from phm.measuring.paths import find_mask
from phm.measuring.results import ImageInfo, Measurement
from phm.measuring.settings import ImageSettings, require_size
from phm.measuring.sources import ARRAY_NAME, ImageSource, naming, notices, sha256, shown_name


@dataclass(frozen=True)
class Measured:
    """A result, with the pixels needed to show it."""

    result: Measurement
    label: str
    image: Micrograph
    window: tuple[slice, slice]
    masks: tuple[Mask, ...]

    def overlay(self) -> Image.Image:
        """The measured region with what was found drawn on it, captioned with the size."""
        result = self.result
        caption = f"{self.label} {result.value:.4g} +/- {result.se:.2g} um"
        caption += "  NEEDS REVIEW" if result.needs_review else ""
        return draw_overlay(self.image.pixels[self.window], self.masks, result.um_per_px or 1.0, caption)

    def mask(self) -> Image.Image:
        """What was measured, white on black, at the size of the whole image."""
        whole = np.zeros(self.image.pixels.shape, dtype=np.uint8)
        whole[self.window] = self.masks[0] * np.uint8(255)
        return Image.fromarray(whole)


def read_image(given: ImageSource, settings: ImageSettings, folder: Path) -> Micrograph:
    """The image's pixels, pixel size and data bar. `folder` anchors the path of the side-cars."""
    sidecars = None if settings.sidecars is None else locate(settings.sidecars, folder)
    if sidecars is not None and not sidecars.is_dir():
        raise PhmError("file_not_found", f"{settings.sidecars}: no such folder of side-cars")
    return read_micrograph(
        given, um_per_px=settings.um_per_px, scale_bar_um=settings.scale_bar_um, sidecars=sidecars, page=settings.page
    )


def inspect_image(given: ImageSource, settings: ImageSettings) -> ImageInfo:
    """The image's size in pixels, its pixel size and where that came from, without measuring anything."""
    with naming(given):
        image = read_image(given, settings, Path())
    return ImageInfo(**_info(ARRAY_NAME if isinstance(given, np.ndarray) else str(given), image, ()))


def measure_image(given: ImageSource, method: SizeMethod, settings: ImageSettings, folder: Path = Path()) -> Measured:
    """The size on one image, by the built-in rules, a mask or a trained model. `folder` anchors the settings' paths."""
    name = shown_name(given, folder)
    with naming(given):
        image = read_image(given, settings, folder)
        if image.um_per_px is None:
            why = "".join(f"; {doubt.message}" for doubt in image.doubts if doubt.code == "resized")
            raise ImageError(
                "unknown_scale",
                f"the scale is unknown{why}. Give the pixel size (--um-per-px, or um_per_px in a case) "
                "or the length of the drawn scale bar (--scale-bar-um, scale_bar_um)",
            )
        window = image.window(settings.roi)
        found, doubts, source = _segment(given, image, window, method, settings, folder)
        try:
            require_size(found.value)
        except ValueError as error:
            raise ImageError("invalid_scale", f"check the scale: {error}") from None
    common = _info(name, image, (*doubts, *found.doubts)) | {
        "indicator": method.name,
        "value": found.value,
        "se": found.se,
        "method": "rules" if source is None else "model" if settings.mask is None else "mask",
        "sha256": sha256(given),
        "method_sha256": None if source is None else sha256(source),
    }
    return Measured(method.measurement(found, common), method.label, image, window, method.masks(found))


def _segment(
    given: ImageSource,
    image: Micrograph,
    window: tuple[slice, slice],
    method: SizeMethod,
    settings: ImageSettings,
    folder: Path,
) -> tuple[Any, tuple[Doubt, ...], Path | None]:
    """The measurement, any doubts about its mask, and the mask or model file that was used."""
    pixels, scale = image.pixels[window], image.um_per_px or 1.0
    if settings.mask is not None:
        source = _mask_for(given, locate(settings.mask, folder))
        with naming(source):
            mask, doubts = read_mask(source, image, window)
        return method.by_mask(mask, scale, settings), doubts, source
    require_picture(pixels)
    if settings.model is None:
        return method.by_rules(pixels, scale, settings), (), None
    from image_tools.learned.model import load_segmenter

    with naming(source := locate(settings.model, folder)):
        model = load_segmenter(source)
        if model.target != method.name:
            raise ImageError("invalid_model", f"this model was trained for {model.target}, not {method.name}")
    return method.by_model(model, pixels, scale, settings), (), source


def _mask_for(image: ImageSource, masks: Path) -> Path:
    if not masks.is_dir():
        return masks
    if isinstance(image, np.ndarray):
        raise ImageError("invalid_option", f"it has no name to look for in the folder {masks}; give the mask's file")
    found = find_mask(image, masks)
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
