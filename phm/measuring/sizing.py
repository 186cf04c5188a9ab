"""Finding a size in a frame, in the way that the settings ask for, and looking for a crack there too."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from image_tools.basics import Doubt, ImageError, Mask, needs_review
from image_tools.brush import paint
from image_tools.cracks.in_field import find_crack
from image_tools.files.masks import read_mask
from image_tools.files.micrograph import require_picture
from phm.core.files import locate
from phm.measuring.drawings import Stroke
from phm.measuring.guidance import frame_holding
from phm.measuring.marks import crack_marks, drawn_marks, interface_marks
from phm.measuring.method import Finding, Frame
from phm.measuring.paths import mask_for
from phm.measuring.settings import ImageSettings, require_size
from phm.measuring.size_method import Seen, SizeMethod
from phm.measuring.sources import naming, sha256

GUIDES = ("calipers", "examples", "interface")  # settings that would mislead if the wrong size ignored them
LESSONS_KEPT = 8  # so that a batch learns from its guided image once, and not for each image


@dataclass(frozen=True)
class _Segmented:
    """What was seen and by which `way`. `source` is the mask, the model or the image that taught, if there was one."""

    seen: Seen
    way: str
    source: Path | None = None
    doubts: Sequence[Doubt] = ()


def find_size(method: SizeMethod, frame: Frame, settings: ImageSettings) -> Finding:
    """The size, with a warning if a crack runs through the frame. A refusal names such a crack too."""
    for name in GUIDES:
        if getattr(settings, name) and name not in method.own_settings:
            raise ImageError("invalid_option", f"`{name}` is not for the {method.label}, which takes `{method.guide}`")
    crack = find_crack(frame.pixels)
    try:
        segmented = _segment(method, frame, settings)
        each, (meant, doubts) = list(segmented.seen.each), _choose(segmented.seen, settings.interface)
        if settings.brush:
            mask = _brushed(each[meant], frame, settings.brush)
            each[meant] = method.by_brush(each[meant], mask, frame.um_per_px, settings)
    except ImageError as error:
        also = "" if crack is None else f". Note that {crack.doubt.message}"
        raise ImageError(error.code, error.message + also) from None
    found = each[meant]
    try:
        require_size(found.value)
    except ValueError as error:
        raise ImageError("invalid_scale", f"check the scale: {error}") from None
    fields = {
        "value": found.value,
        "se": found.se,
        "method": segmented.way,
        "method_sha256": None if segmented.source is None else sha256(segmented.source),
    }
    marks = drawn_marks(frame, settings, guided_here=segmented.source is None)
    marks += interface_marks(frame, [one.mask for one in each], meant)
    doubts = [*segmented.doubts, *found.doubts, *doubts]
    if crack is not None:
        doubts, marks = [crack.doubt, *doubts], marks + crack_marks(frame, crack.mask)
    return Finding(fields | method.details(each, meant), method.masks(found), doubts, marks)


def _segment(method: SizeMethod, frame: Frame, settings: ImageSettings) -> _Segmented:
    if settings.mask is not None:
        source = mask_for(frame.source, locate(settings.mask, frame.folder))
        with naming(source):
            mask, doubts = read_mask(source, frame.image, frame.window)
        return _Segmented(Seen([method.by_mask(mask, frame.um_per_px, settings)]), "mask", source, doubts)
    require_picture(frame.pixels)
    if settings.model is not None:
        from image_tools.learned.model import load_segmenter

        with naming(source := locate(settings.model, frame.folder)):
            model = load_segmenter(source)
            if model.target != method.name:
                raise ImageError("invalid_model", f"this model was trained for {model.target}, not {method.name}")
        return _Segmented(Seen([method.by_model(model, frame, settings)]), "model", source)
    try:
        if settings.guide_points:
            return _guided(method, frame, settings)
        return _Segmented(method.by_rules(frame, settings), "rules")
    except ImageError as error:
        if not error.code.startswith("no_"):
            raise
        if any(not stroke.erase for stroke in settings.brush or ()):
            return _Segmented(Seen([None]), "mask")  # all that is measured is then painted
        if settings.guide_points and settings.drawn_on is None:
            raise
        raise ImageError(error.code, f"{error.message}. {method.how_to_guide}") from None


def _guided(method: SizeMethod, frame: Frame, settings: ImageSettings) -> _Segmented:
    if settings.drawn_on is not None:
        teacher = locate(settings.drawn_on, frame.folder)
        with naming(teacher):
            if not teacher.is_file():
                raise ImageError("file_not_found", "no such image, on which the drawings were to be (drawn_on)")
        if (digest := sha256(teacher)) != sha256(frame.source):
            given = settings.model_dump_json(include=set(ImageSettings.model_fields) - {"brush", "roi", "accepted"})
            lesson = _lesson_from(method, teacher, digest, given, frame.folder)
            return _Segmented(method.by_lesson(lesson, frame, settings), method.guide, teacher)
    drawn_in = frame_holding(frame, settings.guide_points)
    lesson, seen = method.learn(drawn_in, settings)
    if seen is None or drawn_in.window != frame.window:
        seen = method.by_lesson(lesson, frame, settings)
    return _Segmented(seen, method.guide)


@lru_cache(LESSONS_KEPT)
def _lesson_from(method: SizeMethod, path: Path, _digest: str, given: str, folder: Path) -> Any:
    settings = ImageSettings.model_validate_json(given)
    with naming(path):
        image = method.read(path, settings, folder)
        return method.learn(frame_holding(Frame(path, image, image.window(), folder), settings.guide_points), settings)[
            0
        ]


def _choose(seen: Seen, named: int | None) -> tuple[int, list[Doubt]]:
    """Which of the interfaces is meant, and a doubt if nothing says so."""
    count = len(seen.each)
    if named is not None and named > count:
        was = "only one was" if count == 1 else f"only {count} were"
        raise ImageError(
            "no_layer", f"interface {named} was asked for, but {was} seen. Draw calipers across the one you mean"
        )
    if named is not None or seen.meant is not None or count == 1:
        return named - 1 if named else seen.meant or 0, []
    meant = next((index for index, each in enumerate(seen.each) if not each.doubts), 0)
    values = " and ".join(f"{each.value:.3g}" for each in seen.each)
    message = (
        f"{count} interfaces were seen ({values} µm), and number {meant + 1} was taken. Say which you mean "
        "(--interface N, or interface in a case), or draw calipers or a region on it"
    )
    return meant, [needs_review(message)]


def _brushed(found: Any, frame: Frame, strokes: Sequence[Stroke]) -> Mask:
    mask = np.zeros(frame.pixels.shape, bool) if found is None else np.array(found.mask, bool)
    for stroke in strokes:
        paint(mask, frame.local(stroke.points), stroke.radius, erase=stroke.erase)
    return mask
