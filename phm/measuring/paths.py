"""From files, folders and patterns to a list of images."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from image_tools.basics import ImageError
from image_tools.files import IMAGE_SUFFIXES
from phm.core.errors import PhmError
from phm.core.files import locate, reason
from phm.measuring.sources import ImageSource

OVERLAY_SUFFIX = ".overlay.png"  # ends the name of a picture that we wrote, so that it is never measured itself
MASK_SUFFIX = ".mask.png"  # likewise for a saved mask


def find_images(name: str, folder: Path) -> list[Path]:
    """The images that `name` stands for, in natural order. A plain name is returned even if it is missing."""
    path = locate(name, folder)
    try:
        if path.is_dir():
            found = _images(path.iterdir())
        elif glob.has_magic(name) and not path.exists():
            found = _images(folder / match for match in _matches(name, folder))
        else:
            return [path]
    except (OSError, ValueError) as error:
        raise PhmError("unreadable_file", f"{name}: {reason(error)}") from None
    if not found:
        where = "" if folder == Path() else f" (paths are relative to {folder})"
        raise PhmError("file_not_found", f"{name}: no TIFF, PNG, JPEG or BMP image was found there{where}")
    return found


def _matches(pattern: str, folder: Path) -> list[str]:
    """Microscopes write .TIF as often as .tif, so the case of a suffix does not count."""
    stem, suffix = os.path.splitext(os.path.expanduser(pattern.replace("\\", "/")))  # noqa: PTH111, PTH122
    if suffix[1:].isalpha():
        suffix = "." + "".join(f"[{letter.lower()}{letter.upper()}]" for letter in suffix[1:])
    return glob.glob(stem + suffix, root_dir=folder, recursive=True)  # noqa: PTH207 - it may be absolute


def _images(paths: Iterable[Path], skipped: tuple[str, ...] = (OVERLAY_SUFFIX, MASK_SUFFIX)) -> list[Path]:
    """Image files, less hidden ones and this program's own output."""
    return sorted(
        (
            path
            for path in paths
            if path.suffix.lower() in IMAGE_SUFFIXES
            and not path.name.startswith(".")
            and not path.name.endswith(skipped)
            and not path.is_dir()
        ),
        key=natural_order,
    )


def natural_order(path: Path) -> tuple[list[str | int], str]:
    """A sort key that puts field2 before field10."""
    parts = re.split(r"([0-9]+)", str(path).casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], str(path)


def find_mask(image: Path, masks: Path) -> Path | None:
    """In a folder, the mask with the image's name, with or without an ending such as `-mask`."""
    stem = image.stem.casefold()
    names = [stem + mark + word for word in ("mask", "labels", "scribbles") for mark in ".-_"] + [stem]
    found = {path.stem.casefold(): path for path in _images(masks.iterdir(), ()) if not path.samefile(image)}
    return next((found[name] for name in names if name in found), None)


def mask_for(image: ImageSource, masks: Path) -> Path:
    """The image's mask: `masks` itself, or the one of its name in that folder."""
    if not masks.is_dir():
        return masks
    if isinstance(image, np.ndarray):
        raise ImageError("invalid_option", f"it has no name to look for in the folder {masks}; give the mask's file")
    found = find_mask(image, masks)
    if found is None:
        raise ImageError("file_not_found", f"{masks} holds no mask of the same name")
    return found
