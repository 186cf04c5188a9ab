"""Measuring one image, from a file or an array."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from image_tools.basics import Doubt, Mask
from image_tools.files import Micrograph, read_micrograph
from image_tools.overlay import Mark, draw_overlay
from phm.core.errors import PhmError
from phm.core.files import locate
from phm.core.text import printable
from phm.measuring.method import Frame, ImageMethod, Settings
from phm.measuring.results import CRACK_SEEN, MEASUREMENT_DOUBTS, ImageInfo, ImageMeasurement
from phm.measuring.settings import ImageSettings
from phm.measuring.sources import ARRAY_NAME, ImageSource, naming, notices, sha256, shown_name


@dataclass(frozen=True)
class Measured:
    """A result, with the pixels needed to show it."""

    result: ImageMeasurement
    caption: str
    image: Micrograph
    window: tuple[slice, slice]
    masks: tuple[Mask, ...]
    marks: tuple[Mark, ...] = ()

    def overlay(self) -> Image.Image:
        """The measured region with what was found and what was drawn on it, captioned with the value."""
        result, (rows, columns) = self.result, self.window
        cracked = any(warning.code == CRACK_SEEN for warning in result.warnings)
        flag = "  CRACK SEEN" if cracked else "  NEEDS REVIEW" if result.needs_review else ""
        whole = self.image.pixels if self.image.colour is None else self.image.colour
        pixels, origin = whole[self.window], (columns.start, rows.start)
        return draw_overlay(pixels, self.masks, result.um_per_px, self.caption + flag, self.marks, origin)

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
        given,
        um_per_px=settings.um_per_px,
        scale_bar_um=settings.scale_bar_um,
        scale_bar=settings.scale_bar,
        sidecars=sidecars,
        page=settings.page,
    )


def inspect_image(given: ImageSource, settings: ImageSettings) -> ImageInfo:
    """The image's size in pixels, its pixel size and where that came from, without measuring anything."""
    with naming(given):
        image = read_image(given, settings, Path())
    return ImageInfo(**_info(ARRAY_NAME if isinstance(given, np.ndarray) else str(given), image, ()))


def measure_image(
    given: ImageSource, method: ImageMethod[Settings], settings: Settings, folder: Path = Path()
) -> Measured:
    """What the method finds on one image. `folder` anchors the settings' paths."""
    with naming(given):
        image = method.read(given, settings, folder)
        frame = Frame(given, image, image.window(settings.roi), folder)
        found = method.find(frame, settings)
    fields = _info(shown_name(given, folder), image, found.doubts) | found.fields
    settled = [each for each in fields["warnings"] if settings.accepted and each.code in MEASUREMENT_DOUBTS]
    result = method.result_model(
        **fields | {"warnings": [each for each in fields["warnings"] if each not in settled]},
        indicator=method.name,
        sha256=sha256(given),
        settings=settings.model_dump(
            mode="json", include=set(method.settings_model.model_fields), exclude_defaults=True
        ),
        accepted=settings.accepted,
        accepted_doubts=settled,
    )
    return Measured(result, method.caption(result), image, frame.window, found.masks, tuple(found.marks))


def _info(name: str, image: Micrograph, doubts: Iterable[Doubt]) -> dict[str, Any]:
    return {
        "file": printable(name),
        "width": image.pixels.shape[1],
        "height": image.pixels.shape[0],
        "um_per_px": image.um_per_px,
        "scale_source": image.scale_source,
        "data_bar_row": image.data_bar_row,
        "scale_bar": image.scale_bar,
        "warnings": notices((*image.doubts, *doubts)),
    }
