"""Automatic measurement of the IMC: find each interface, read it closely, and doubt it."""

from dataclasses import replace

import numpy as np

from image_tools.basics import ImageError, Pixels, needs_review
from image_tools.layers.doubts import NO_TIN, THINNEST_PX, doubts_about
from image_tools.layers.reading import Reading, read_layer
from image_tools.layers.search import Sighting, sightings
from image_tools.layers.strip import Strip, axes, filled
from image_tools.layers.thickness import Layer, summarise
from image_tools.layers.views import Viewer

# Thresholds here are judgements.
MOST_READINGS = 5  # for each round of the search, which bounds the time
WORTH_READING = 0.3  # of the strongest reading's strength; a weaker sighting is passed over
WORTH_REPORTING = 0.45  # likewise, for a second interface or a rival reading of the first
SAME_THICKNESS = 0.5  # a sighting whose ln thickness is within this of a reading's, at its place, is that layer
RIVAL_THICKNESS = 0.05  # two close readings of one place disagree if their ln thicknesses differ by more
PARALLEL = 0.8  # the cosine of the angle between two interfaces that face the same way
CLEAR_LENGTH = 0.3  # of the image's shorter side; with less layer than this found, the search goes on at finer scales
MERE_EDGE_PX = 2.0  # a thinner band is the blur of one edge, and no layer
THICKEST_UM = 14.0  # past any joint's life; a thicker band is usually the pad itself
LEAST_CU3SN_ROWS = 1.5  # a thinner Cu3Sn counts in the layer, but is not reported apart


def measure_layers(pixels: Pixels, um_per_px: float, colour: Pixels | None = None) -> tuple[Layer, ...]:
    """The mean thickness, in µm, of the IMC at each interface between solder and pad, upper or left first.

    The interfaces may have any tilt, and the phases any greys. `colour` is the same image in RGB, if there is one.
    """
    viewer = Viewer(pixels, colour)
    found = _interfaces(viewer, um_per_px)
    across = int(abs(np.cos(found[0][0].angle)) > np.sqrt(0.5))
    return tuple(layer for _, layer in sorted(found, key=lambda each: each[0].base[:, across].mean()))


def measure_layer(pixels: Pixels, um_per_px: float) -> Layer:
    """The mean thickness, in µm, of the clearest IMC layer in a grey image. It needs review if there are others."""
    (_, layer), *others = _interfaces(Viewer(pixels, None), um_per_px)
    if not others:
        return layer
    return layer.with_doubts(needs_review(f"this is one of {1 + len(others)} interfaces in view"))


def _interfaces(viewer: Viewer, um_per_px: float) -> list[tuple[Sighting, Layer]]:
    """The clearest reading of each interface, clearest first."""
    readings = _readings(viewer)
    if not readings:
        raise ImageError(
            "no_layer",
            "no layer was found between solder and pad. Both must be in the frame, and the layer "
            f"{THINNEST_PX:g} pixels thick or more",
        )
    found: list[tuple[Sighting, Layer]] = []
    for place, reading in readings:
        if place.strength < WORTH_REPORTING * readings[0][0].strength:
            break
        rival = next((index for index, (other, _) in enumerate(found) if _clash(other, place)), None)
        own = layer_of(reading, viewer, um_per_px)
        if own.value > THICKEST_UM:
            message = f"{own.value:.1f} µm is very thick for IMC; check the pixel size, and that this is not the pad"
            own = own.with_doubts(needs_review(message))
        if rival is None:
            found.append((place, own))
            continue
        other, layer = found[rival]
        same = abs(np.log(place.thickness_px / other.thickness_px)) <= RIVAL_THICKNESS and _same_base(other, place)
        if not same and not own.doubts:
            doubt = needs_review(f"the image can also be read as a layer of {own.value:.3g} µm")
            found[rival] = other, layer.with_doubts(doubt)
    no_tin = needs_review(NO_TIN)
    if any(no_tin in layer.doubts for _, layer in found):  # the interfaces of one joint share their tin
        return [(place, layer if no_tin in layer.doubts else layer.with_doubts(no_tin)) for place, layer in found]
    return found


def _readings(viewer: Viewer) -> list[tuple[Sighting, Reading]]:
    """A close reading of each distinct sighting, strongest first."""
    readings: list[tuple[Sighting, Reading]] = []
    tried: list[Sighting] = []
    for seen in sightings(viewer):
        left = MOST_READINGS
        for sighting in seen:
            if not left or (readings and sighting.strength < WORTH_READING * readings[0][0].strength):
                break
            if any(_same_layer(other, sighting) for other in (*tried, *(place for place, _ in readings))):
                continue
            tried.append(sighting)
            left -= 1
            if (reading := read_layer(viewer, sighting)) and reading.sighting.thickness_px >= MERE_EDGE_PX:
                readings = sorted([*readings, (reading.sighting, reading)], key=lambda each: -each[0].strength)
        if readings and readings[0][0].strength > CLEAR_LENGTH * min(viewer.shape):
            break
    return readings


def _offsets(first: Sighting, second: Sighting) -> tuple[float, float]:
    """How far the second's base lies below the first's, in pixels, and the share of it that is abreast of that."""
    (along, down), (other_along, other_down) = (axes(first.angle) @ each.base.T for each in (first, second))
    order = np.argsort(along)
    below = np.median(other_down - np.interp(other_along, along[order], down[order]))
    return float(below), float(np.mean((other_along > along.min()) & (other_along < along.max())))


def _same_base(first: Sighting, second: Sighting) -> bool:
    near = abs(_offsets(first, second)[0]) < 0.5 * max(first.thickness_px, THINNEST_PX)
    return bool(near and np.cos(first.angle - second.angle) > PARALLEL)


def _same_layer(first: Sighting, second: Sighting) -> bool:
    return _same_base(first, second) and abs(np.log(second.thickness_px / first.thickness_px)) < SAME_THICKNESS


def _clash(first: Sighting, second: Sighting) -> bool:
    """Whether the two cannot both be right: one is stacked on the other, or they face each other and overlap."""
    below, abreast = _offsets(first, second)
    facing = np.cos(first.angle - second.angle)
    overlap = -0.75 * (first.thickness_px + second.thickness_px) < below < 0.25 * first.thickness_px
    return bool(abreast > 0.5 and (facing > PARALLEL or (facing < -PARALLEL and overlap)))


def layer_of(reading: Reading, viewer: Viewer, um_per_px: float) -> Layer:
    """The reading in µm, with its mask, its error and its doubts."""
    frame, columns = reading.frame, reading.columns
    used, base = columns.used, columns.base
    strip = Strip(reading.phases[0], frame.angle, frame.step, frame.step, frame.corner, viewer.shape)
    # The mask bridges what cracks hide, so that it gives the same thickness if it is saved and measured.
    mask = strip.band(base - filled(np.where(used, columns.depth, np.nan)), base, columns.present)
    layer = summarise(strip, um_per_px, base, columns.depth, used, mask, doubts_about(reading, viewer))
    layer = replace(layer, se=float(np.hypot(layer.se, layer.value * np.hypot(reading.spread, reading.unsure))))
    if (cu3sn := float(columns.cu3sn[used].mean())) < LEAST_CU3SN_ROWS:
        return layer
    lower = strip.band(base - columns.cu3sn, base, used)
    return replace(layer, cu3sn_um=layer.value * cu3sn / reading.rows, cu3sn_mask=lower)
