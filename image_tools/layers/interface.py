"""The built-in rules for an IMC layer in a backscatter image: find it, measure it, and doubt it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from image_tools.basics import Doubt, FloatArray, ImageError, Pixels, clipped_share, needs_review, robust_sd
from image_tools.layers.staircase import THICKEST_CU3SN_UM, THICKEST_UM, falling_steps, layer_steps
from image_tools.layers.strip import Strip, cheapest_path, filled, interface_angle, rows_about
from image_tools.layers.thickness import SEGMENTS, Layer, summarise
from image_tools.layers.tracing import Trace, trace_base, trace_layer

# Thresholds here are judgements, unless a comment gives their origin.
WORKING_PX = 1400  # an image with a longer side is binned down to this, to save time and lower the noise
WORKING_ROWS = 14  # the binning is reduced until the layer is at least this many rows thick
MIN_ROWS = 6.0  # in a thinner layer the two blurred edges run into each other, so it calls for review
GRAIN_STEP = 0.65  # a first step this small beside the second may be a dark tin grain, not Cu6Sn5
UNSEEN_CU3SN_ROWS = 0.3  # the standard error from a Cu3Sn that may be too thin to notice
CRACK_UM = 1.5  # dark lines up to this wide are closed before the interface is traced, lest the trace follow a crack
WANDER = 0.07  # how far an interface may stray from a straight line, as a share of its length

MIN_CONTINUITY = 0.85  # the share of the interface along which the layer must be clear, to pass without review
MAX_MISSING = 0.06  # of the interface; a grown layer is continuous, so more gaps suggest a wrong trace
MIN_PAD = 2.5  # layer thicknesses of pad must be in view if no Cu3Sn was seen, since that pad may itself be Cu3Sn
MAX_CRACKED = 0.4  # of the layer's length; cracked columns are left out, so more would leave too few
MAX_ROUGHNESS = 0.5  # root-mean-square over mean thickness; one continuous layer varies less
LAYER_LEVEL = (0.4, 0.87)  # Cu6Sn5 between the pad (0) and the solder (1); copper on resin is lower
EVEN_ROUGHNESS = 0.05  # of the thickness; pads and Cu3Sn are as even as this, while Cu6Sn5 is scalloped
MIN_SIDE = 0.75  # layer thicknesses of solder and of pad must be in view, to be sure where the layer ends
# Thicknesses of solder above an even band, which may be Cu3Sn under Cu6Sn5 that passes for solder.
MIN_SIDE_IF_EVEN = 4.0
MAX_CLIPPED_SHARE = 0.5  # of the solder's or the pad's pixels; saturation hides the grey level that places an edge


def measure_layers(pixels: Pixels, um_per_px: float, colour: Pixels | None = None) -> tuple[Layer, ...]:
    """The IMC at each interface that is found, upper or left first. The rules find one, in the grey image."""
    return (measure_layer(pixels, um_per_px),)


def measure_layer(pixels: Pixels, um_per_px: float) -> Layer:
    """The mean thickness, in µm, of the IMC between solder and pad, at any tilt and either side up.

    The solder must be brighter than the layer, and the layer brighter than the pad.
    """
    angle = interface_angle(pixels)
    row_px = -(-max(pixels.shape) // WORKING_PX)
    while True:
        strip = Strip.cut(pixels, angle, row_px)
        layer = None
        for trace in _traces(strip, um_per_px * row_px):
            found = _measure(pixels, strip, trace, um_per_px)
            if not found.doubts or (trace.ambiguity and trace.continuity >= MIN_CONTINUITY):
                layer = found
                break
            layer = layer or found  # if every trace is doubtful, the first stands
        if layer is not None and (row_px == 1 or layer.value >= WORKING_ROWS * row_px * um_per_px):
            return layer
        if row_px == 1:
            raise ImageError(
                "no_layer",
                "no layer was found between a brighter solder and a darker pad. Both must be in the frame, "
                f"and the layer {MIN_ROWS:g} pixels thick or more. With other contrast, strong shading or wide cracks, "
                "give a region, a mask or a trained model",
            )
        row_px //= 2


def _traces(strip: Strip, um_per_row: float) -> Iterator[Trace]:
    """Candidate traces of the layer: first along the strongest edge, which suits a wavy one, then a straight line."""
    pixels = ndimage.gaussian_filter(strip.pixels, (0.6, 0.7))
    steps = falling_steps(pixels, um_per_row)
    if not steps:
        return
    first = next(step for step in steps if step.size >= 0.4 * max(other.size for other in steps))
    straight = np.full(pixels.shape[1], round(first.row), dtype=float)
    wander = max(12, round(WANDER * pixels.shape[1] * strip.column_px / strip.row_px))
    for guide in (_strongest_edge(pixels, straight, wander, um_per_row), straight):
        yield from _traces_from(pixels, guide, um_per_row)


def _strongest_edge(pixels: Pixels, near: FloatArray, wander: int, um_per_row: float) -> FloatArray:
    # A crack's side is steeper than any interface, and would draw the path to itself if left open.
    window = rows_about(pixels, near, -wander - 1, wander)
    crack_rows = int(np.clip(CRACK_UM / um_per_row, 9, wander)) | 1
    closed = ndimage.grey_closing(np.nan_to_num(window, nan=-np.inf), (crack_rows, 1))
    fall = np.diff(np.where(np.isnan(window), window, closed), axis=0)
    fall /= np.maximum(-np.median(filled(np.fmin.reduce(fall, axis=0))), 1e-20)
    return np.asarray(ndimage.gaussian_filter1d(near - wander + cheapest_path(fall, 0.35), 4.0))


def _traces_from(pixels: Pixels, guide: FloatArray, um_per_row: float) -> Iterator[Trace]:
    """Traces near a guide line. The guide is first moved to the layer's base, where the grey steps are sharpest."""
    for attempt in range(3):
        start = -round(guide.max())
        steps = falling_steps(rows_about(pixels, guide, start, len(pixels) - guide.min()), um_per_row)
        if len(steps) < 2:
            return
        steps, ambiguity = layer_steps(steps, um_per_row)
        shift = steps[-1].row + start
        guide = trace_base(pixels, guide + shift, steps)
        if attempt and abs(shift) < 1.5:
            break
    readings = [(steps, ambiguity)]
    if len(steps) == 3 and steps[0].size < GRAIN_STEP * steps[1].size:
        readings.append((steps[1:], None))
    for reading, doubt in readings:
        if (trace := trace_layer(pixels, guide, reading)) is None:
            return
        yield replace(trace, ambiguity=doubt)
        if trace.continuity >= MIN_CONTINUITY:
            return  # the first step runs the whole way, so it is no grain's edge


def _measure(image: Pixels, strip: Strip, trace: Trace, um_per_px: float) -> Layer:
    rows = np.maximum(trace.base - trace.top, 0.0)
    sound = trace.framed & ~trace.cracked
    used = sound if sound.sum() >= max(0.2 * trace.framed.sum(), SEGMENTS) else trace.framed
    # The mask bridges what cracks hide, so that it gives the same thickness if it is saved and measured.
    top = trace.base - filled(np.where(used, rows, np.nan))
    layer = summarise(strip, um_per_px, trace.base, rows, used, strip.band(top, trace.base, trace.framed), [])
    layer = replace(layer, doubts=tuple(_doubts(layer, trace, strip, image, float(rows[used].mean()))))
    if trace.middle is None:
        unseen = max(trace.hidden_rows / 2, UNSEEN_CU3SN_ROWS) * um_per_px * strip.row_px
        return replace(layer, se=float(np.hypot(layer.se, unseen)))
    share = float((trace.base - trace.middle)[used].sum() / max(rows[used].sum(), 1e-9))
    return replace(layer, cu3sn_um=share * layer.value, cu3sn_mask=strip.band(trace.middle, trace.base, used))


def _doubts(layer: Layer, trace: Trace, strip: Strip, image: Pixels, rows: float) -> list[Doubt]:
    row = np.arange(len(strip.pixels))[:, None]
    seen = ~np.isnan(strip.pixels)
    sides = [np.median((seen & side).sum(0)[trace.framed]) for side in (row < trace.top, row > trace.base)]
    cracked = float(np.mean(trace.cracked[trace.framed]))
    solder = rows_about(strip.pixels, trace.top, -10, -4)[:, trace.framed]
    pad = rows_about(strip.pixels, trace.base, 4, 10)[:, trace.framed]
    clipped = [clipped_share(solder, image.max()), clipped_share(pad, image.min())]
    even = layer.roughness_um < EVEN_ROUGHNESS * layer.value
    # Until the pad goes on for longer than Cu3Sn would, it may be Cu3Sn.
    least_pad = MIN_SIDE if trace.middle is not None else min(MIN_PAD, THICKEST_CU3SN_UM / max(layer.value, 1e-9))
    missing = float(np.mean(layer.thickness_um < 0.3 * layer.value))
    checks = {
        str(trace.ambiguity): trace.ambiguity is not None,
        f"the layer is missing along {missing:.0%} of the interface": missing > MAX_MISSING,
        f"the layer is broken or unclear along {1 - trace.continuity:.0%} of the interface": (
            trace.continuity < MIN_CONTINUITY
        ),
        f"cracks or voids touch {cracked:.0%} of the layer": cracked > MAX_CRACKED,
        f"the layer is only {rows:.1f} pixels thick; raise the magnification": rows < MIN_ROWS,
        f"{layer.value:.1f} µm is very thick for IMC; check the pixel size, and that this is not the pad": (
            layer.value > THICKEST_UM
        ),
        "the layer's grey is unusual for IMC; check that the band lies between solder and pad": not (
            LAYER_LEVEL[0] < trace.level < LAYER_LEVEL[1]
        ),
        "the band is even and lies on black, as a pad does on resin; check that it is the IMC": (
            trace.on_black and even
        ),
        "the thickness varies too much for one continuous layer": layer.roughness_um > MAX_ROUGHNESS * layer.value,
        "too little solder is in the frame to be sure where the layer ends": sides[0]
        < rows * (MIN_SIDE_IF_EVEN if even else MIN_SIDE),
        "too little pad is in the frame to be sure where the layer ends": sides[1] < least_pad * rows,
        "the solder or the pad is saturated, which moves the edges; lower the contrast": (
            max(clipped) > MAX_CLIPPED_SHARE and robust_sd(image[layer.mask]) > 0
        ),
    }
    return [needs_review(reason) for reason, applies in checks.items() if applies]
