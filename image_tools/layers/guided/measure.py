"""Measuring a layer from calipers that were drawn on its image, or on another like it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from image_tools.basics import Doubt, ImageError, Pixels, needs_review
from image_tools.layers.guided.band import Picture, cut_band
from image_tools.layers.guided.course import Course, find_courses
from image_tools.layers.guided.lesson import Find, Lesson, find_layer
from image_tools.layers.guided.looks import take_swatches, zones
from image_tools.layers.guided.pins import Pins
from image_tools.layers.guided.recognised import recognised
from image_tools.layers.guided.settling import Settled, settle
from image_tools.layers.guided.tracing import trace_layer
from image_tools.layers.thickness import Layer
from image_tools.layers.views import Viewer

SHAKE_PX = 1.5  # of a steady hand, at one screen pixel to an image pixel
SHAKE_SHARE = 0.02  # of the thickness: a thick layer is drawn on from further away
FOUND_SHAKE = 0.2  # of the thickness, for calipers that a search laid
MAX_LAYERS = 4  # that calipers on one image are traced on
MAX_UNSURE = 0.1  # of the thickness; a larger error from unclear edges calls for review
MAX_TAUGHT_UNSURE = 0.07  # less, where no calipers stand behind the trace
MAX_BARE = 0.1  # of the interface; gaps count as zero thickness, so more of them call for review
MIN_THICKNESS_PX = 4.0  # a thinner layer is mostly blur
SEARCH_STEP_DEG = 15
TURNED = 0.85  # a layer in another direction than the lesson's must match better by this factor
OTHER_IMAGE_LIGHT = 0.6  # brightness and contrast may be set anew for each image
SAME_IMAGE_LIGHT = 0.2
MIN_SECOND_MATCH = 0.25  # of the first layer's, for the interface that faces it
MIN_CLARITY = 0.5  # of an edge that no calipers vouch for
MAX_UNLIKENESS = 0.35  # of the contrast at the fainter edge
MAX_OVERLAP = 0.1  # of a second layer may lie on the first, where scallops have met


@dataclass(frozen=True)
class GuidedLayers:
    """The layers that were seen, the upper or left first. `meant` indexes the one that the calipers stand for."""

    layers: list[Layer]
    meant: int
    lesson: Lesson


def measure_with_calipers(
    pixels: Pixels, um_per_px: float, calipers: Sequence[Sequence[float]], colour: Pixels | None = None
) -> GuidedLayers:
    """The whole layer that the calipers (x1, y1, x2, y2) cross from edge to edge, and any like it that faces it.

    The layer may have any grey, colour or texture. Where an edge cannot be seen, it follows the calipers' ends and the
    error grows. Doubts say so, and name any caliper that disagrees. `colour` is rows by columns by red, green and blue.
    """
    picture, lines = Picture.of(pixels, colour), np.asarray(calipers, dtype=float).reshape(-1, 4)
    courses = find_courses(picture, lines)
    traced = [_trace(picture, um_per_px, course, None) for course in courses[:MAX_LAYERS]]
    viewer = Viewer(pixels, colour)
    layers = [
        recognised(viewer, um_per_px, course, _shake_px(course, SHAKE_SHARE), settled.layer)
        or settled.layer.with_doubts(*_caliper_doubts(settled, course, um_per_px))
        for (settled, _), course in zip(traced, courses, strict=False)
    ]
    lesson = traced[0][1]
    if len(courses) > 1:
        sets = "; ".join(_listed(course.numbers) for course in courses)
        message = (
            f"the calipers lie on different interfaces or layers ({sets}). Keep those of one, or name the interface"
        )
        layers[0] = layers[0].with_doubts(needs_review(message))
    else:
        layers += _facing(lesson.seen_in(len(picture.planes)), picture, um_per_px, layers[0])
    doubtful = len(courses) > 1 or bool(traced[0][0].missed) or traced[0][0].unsure > MAX_UNSURE
    return _in_order(layers, replace(lesson, doubtful=doubtful))


def measure_as_taught(lesson: Lesson, pixels: Pixels, um_per_px: float, colour: Pixels | None = None) -> GuidedLayers:
    """The layer that looks like the lesson's, wherever it lies, and any that faces it.

    Its thickness, tilt, brightness and contrast may differ. With nothing like it in the image, that is refused.
    """
    picture = Picture.of(pixels, colour if len(lesson.profile) > 1 else None)
    lesson, finds = lesson.seen_in(len(picture.planes)), []
    for turn in np.radians(np.arange(0, 360, SEARCH_STEP_DEG)):
        if found := find_layer(lesson, picture, um_per_px, lesson.angle + turn, OTHER_IMAGE_LIGHT):
            finds.append(replace(found, match=found.match * (1 if np.cos(turn) > 0.8 else TURNED)))
    if not finds:
        raise ImageError("no_layer", "no layer here looks like the one that the calipers were drawn on")
    layer, own = _as_taught(lesson, picture, um_per_px, max(finds, key=lambda found: found.match))
    if lesson.doubtful:
        layer = layer.with_doubts(
            needs_review("the image that has the calipers needs review itself, and it taught this one")
        )
    return _in_order([layer, *_facing(own, picture, um_per_px, layer)], lesson)


def _shake_px(course: Course, share: float) -> float:
    return float(np.hypot(SHAKE_PX, share * np.median(course.depths_px)))


def _trace(picture: Picture, um_per_px: float, course: Course, lesson: Lesson | None) -> tuple[Settled, Lesson]:
    thickness = float(np.median(course.depths_px))
    band = cut_band(picture, course.angle, course.ends, thickness)
    strip, shake = band.strip, _shake_px(course, FOUND_SHAKE if lesson else SHAKE_SHARE)
    pins = Pins(band.place(course.ends), shake / strip.row_px, band.values.shape[2], strip.column_px / strip.row_px)
    taught = None
    if lesson is not None:
        rows, columns = thickness / strip.row_px, np.arange(pins.columns)
        parts = zones(band, np.stack([pins.joined(0), pins.joined(1)]), rows, 0.1 * rows)
        parts &= (columns >= pins.at.min()) & (columns <= pins.at.max())
        taught = lesson.lit_as(take_swatches(np.concatenate([band.values, band.texture[None]]), parts))
    trace = trace_layer(band, pins, taught)
    settled = settle(band, pins, trace, um_per_px, drawn=lesson is None)
    return settled, Lesson.of(band, settled, trace.swatches, tuple(edge.clarity for edge in trace.edges))


def _as_taught(lesson: Lesson, picture: Picture, um_per_px: float, found: Find) -> tuple[Layer, Lesson]:
    settled, own = _trace(picture, um_per_px, found.course, lesson)
    doubts = _layer_doubts(settled, um_per_px)
    if lesson.unlikeness(own.swatches) > MAX_UNLIKENESS:
        doubts.append(needs_review("this layer looks unlike the one that the calipers were drawn on; draw some here"))
    elif settled.unsure > MAX_TAUGHT_UNSURE or min(own.clarity) < MIN_CLARITY:
        doubts.append(needs_review("an edge of the layer is unclear, and this image has no calipers; draw some here"))
    return settled.layer.with_doubts(*doubts), own


def _facing(lesson: Lesson, picture: Picture, um_per_px: float, first: Layer) -> list[Layer]:
    """The layer on a thin joint's other interface, if that plainly mirrors the first."""
    own = find_layer(lesson, picture, um_per_px, lesson.angle, SAME_IMAGE_LIGHT)
    mirrored = lesson.seen_in(len(picture.planes), mirrored=True)
    found = find_layer(mirrored, picture, um_per_px, lesson.angle, SAME_IMAGE_LIGHT, first.mask.astype(np.float32))
    if own is None or found is None or found.match < MIN_SECOND_MATCH * own.match:
        return []
    layer, _ = _as_taught(mirrored, picture, um_per_px, found)
    return [] if layer.doubts or np.sum(layer.mask & first.mask) >= MAX_OVERLAP * layer.mask.sum() else [layer]


def _layer_doubts(settled: Settled, um_per_px: float) -> list[Doubt]:
    doubts = []
    if settled.bare > MAX_BARE:
        doubts.append(
            needs_review(f"the layer is missing along {settled.bare:.0%} of the interface, which counts as zero")
        )
    if settled.layer.value < MIN_THICKNESS_PX * um_per_px:
        doubts.append(needs_review(f"the layer is under {MIN_THICKNESS_PX:g} pixels thick; use a higher magnification"))
    return doubts


def _caliper_doubts(settled: Settled, course: Course, um_per_px: float) -> list[Doubt]:
    doubts = _layer_doubts(settled, um_per_px)
    if settled.missed:
        which = _listed([course.numbers[index] for index in settled.missed])
        doubts.append(
            needs_review(
                f"the edges that were traced miss the ends of {which}; draw each from edge to edge of the layer"
            )
        )
    if max(settled.seen) < 0.5:
        doubts.append(
            needs_review("no edge was seen at the calipers' ends, so this is little more than their mean length")
        )
    elif settled.unsure > MAX_UNSURE:
        doubts.append(
            needs_review("an edge of the layer is unclear, so the thickness rests on the calipers; draw more")
        )
    return doubts


def _listed(numbers: Sequence[int]) -> str:
    return f"caliper{'s' if len(numbers) > 1 else ''} {', '.join(map(str, numbers))}"


def _in_order(layers: list[Layer], lesson: Lesson) -> GuidedLayers:
    """The first of the layers is the one that is meant."""
    along = 1 if abs(layers[0].tilt_deg) <= 45 else 0
    counts = [layer.mask.sum(along) for layer in layers]
    order = np.argsort([each @ np.arange(len(each)) / max(each.sum(), 1) for each in counts]).tolist()
    return GuidedLayers([layers[index] for index in order], order.index(0), lesson)
