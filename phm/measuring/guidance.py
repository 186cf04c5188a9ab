"""Which image an analyst's drawings belong to, and the frame in which they are learnt from."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from phm.core.errors import PhmError
from phm.core.files import locate
from phm.measuring.drawings import as_option
from phm.measuring.method import Frame
from phm.measuring.settings import ImageSettings

EDGE_SLACK_PX = 5  # a line to a layer at the frame's edge may end just outside it


def assign_drawings(images: Sequence[tuple[Path, ImageSettings]], folder: Path) -> list[ImageSettings]:
    """Each image's own settings, where several were given the same drawings.

    A drawing is on one image: `drawn_on`, or else the first. Its calipers and examples teach the others, and its brush
    strokes leave them alone.
    """
    drawn = [(repr((each.calipers, each.examples)), repr(each.brush)) for _, each in images]
    teachers: dict[str, Path] = {}
    brushed: dict[str, Path] = {}
    for (path, settings), (guides, strokes) in zip(images, drawn, strict=True):
        teachers.setdefault(guides, path)
        if settings.drawn_on is not None and locate(settings.drawn_on, folder).resolve() == path.resolve():
            brushed[strokes] = path
        brushed.setdefault(strokes, path)
    assigned = []
    for (path, settings), (guides, strokes) in zip(images, drawn, strict=True):
        changes: dict[str, object] = {"brush": None} if settings.brush and path != brushed[strokes] else {}
        if settings.guide_points and settings.drawn_on is None and (teacher := teachers[guides]) != path:
            changes["drawn_on"] = (
                teacher.relative_to(folder) if teacher.is_relative_to(folder) else teacher
            ).as_posix()
        assigned.append(settings.model_copy(update=changes) if changes else settings)
    return assigned


def holds(frame: Frame, points: Sequence[tuple[float, float]]) -> bool:
    """Whether all the points lie in the frame's window."""
    height, width = frame.pixels.shape
    slack = EDGE_SLACK_PX
    return all(-slack <= x <= width + slack and -slack <= y <= height + slack for x, y in frame.local(points))


def frame_holding(frame: Frame, points: Sequence[tuple[float, float]]) -> Frame:
    """The frame, or the whole picture if the points are not all in it, or else the whole image with any data bar."""
    height, width = frame.image.pixels.shape
    for window in (frame.window, frame.image.window(), (slice(0, height), slice(0, width))):
        if holds(wider := replace(frame, window=window), points):
            return wider
    from phm.measuring.sources import shown_name

    stray = next(point for point in points if not holds(wider, [point]))
    message = (
        f"the point {as_option(stray)} is outside the {width} × {height} image; x runs right and y down, in pixels"
    )
    raise PhmError("invalid_option", f"{shown_name(frame.source, frame.folder)}: {message}")
