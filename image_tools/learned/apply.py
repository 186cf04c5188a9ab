"""Measuring with a trained segmenter."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy import ndimage

from image_tools.basics import Doubt, ImageError, Pixels, binned, needs_review
from image_tools.layers import Layer
from image_tools.layers.strip import Strip, interface_angle
from image_tools.layers.thickness import SEGMENTS, summarise
from image_tools.learned import features
from image_tools.learned.backbone import load_backbone
from image_tools.learned.band import band_edges, edge_support
from image_tools.learned.model import Segmenter
from image_tools.particles import Particles
from image_tools.particles.likely import particles_from_probability
from image_tools.particles.survey import background, survey

# Thresholds here are judgements, unless a comment gives their origin.
MAX_LAYER_PIXELS = 2_000_000  # in the working image; the features of more would not fit in memory
NEARLY_LEVEL = np.radians(15)  # the features bear this much tilt, so such an image is not resampled
TILE_PX = 1024  # particles are classified in tiles of this side, which bounds the memory of their features
SHADING_PX = 150  # the window of the background that is subtracted: much wider than a particle
PATCH_WEIGHT = 0.55  # DINOv2's share of the vote on a layer; the rest places edges more finely than a patch

SNAP_BASIC = 0.28  # the share of the thickness by which a clear edge in the image may move the classifier's edge
SNAP_DINOV2 = 0.15  # the same with DINOv2 features; it is less, since that classifier is the stronger

MAX_SNAPPED = 0.2  # if the image's edges change the thickness by a larger share, they disagree with the classifier
MAX_MAGNIFICATION_RATIO = 1.5  # of the pixel size to that in training; beyond it, the learned texture may not hold
MAX_UNDECIDED_LAYER = 0.44  # the undecided area over the layer's; more suggests an image unlike those in training
MAX_UNDECIDED_PHASE = 0.6  # the same over the particles' area, of which more lies on an edge
MIN_EDGE_SUPPORT = 0.1  # on the scale of `edge_support`; with less, a side of the band follows no edge in the image
MAX_UNEVEN = 0.15  # the relative scatter of thickness between parts of the band; a grown layer is more even
MAX_GAP_SHARE = 0.1  # of the interface; a grown layer is continuous, so more gaps call for review
MAX_RELATIVE_ERROR = 0.3  # a model with a larger cross-validated error is too rough to use without review

Found = TypeVar("Found", Layer, Particles)


@dataclass(frozen=True)
class Levelled:
    """An image turned so that its layer is level.

    `pixels` is the `strip` with its empty corners filled, and `features` are the classifier's inputs from those pixels.
    """

    strip: Strip
    pixels: Pixels
    features: Pixels


def _squared(angle: float, within: float = NEARLY_LEVEL) -> float:
    square = round(angle / (np.pi / 2)) * np.pi / 2
    return square if abs(angle - square) <= within else angle


def levelled_view(pixels: Pixels, angle: float, binning: int) -> Levelled:
    """The image turned level from `angle` (radians) and binned, with its features.

    `binning` is raised if the image would not fit in memory, and lowered if too few pixels would be left.
    """
    binning = max(binning, int(np.ceil(np.sqrt(pixels.size / MAX_LAYER_PIXELS))))
    binning = min(binning, max(1, min(pixels.shape) // 32))
    strip = Strip.cut(pixels, _squared(angle), binning, every_column=True)
    whole = _mirrored(strip.pixels)
    return Levelled(strip, whole, features.layer_features(whole))


def _mirrored(pixels: Pixels) -> Pixels:
    """Fill a turned image's corners by reflecting each row, which continues its layers and their texture."""
    known = ~np.isnan(pixels)
    if known.all():
        return pixels
    rows = np.flatnonzero(known.any(1))
    source = np.clip(np.arange(len(pixels)), rows[0], rows[-1])
    first, length = known.argmax(1)[source, None], known.sum(1)[source, None]
    phase = (np.arange(pixels.shape[1]) - first) % (2 * length)
    return np.asarray(np.nan_to_num(pixels[source[:, None], first + np.minimum(phase, 2 * length - 1 - phase)]))


def patch_grid(model: Segmenter, pixels: Pixels) -> Pixels | None:
    """The image's grid of DINOv2 patch features, or None if the model uses none."""
    if model.patches is None:
        return None
    backbone = load_backbone(model.patches.backbone)
    if backbone.fingerprint != model.patches.fingerprint:
        raise ImageError("missing_backbone", "these DINOv2 weights are not those that the model was trained with")
    return backbone.patch_features(pixels)


def measure_trained_layer(model: Segmenter, pixels: Pixels, um_per_px: float) -> Layer:
    """The mean thickness, in µm, of the one band that the model finds, whichever way up the image is."""
    binning = max(1, round(model.binning * (model.um_per_px or um_per_px) / um_per_px))
    # Cracks and pores can outweigh the layer's own edges, so the frame's nearest axis is tried as well.
    seen = interface_angle(pixels)
    best = None
    for angle in dict.fromkeys((_squared(seen), _squared(seen, np.pi / 4))):
        view = levelled_view(pixels, angle, binning)
        for turn, values in ((0.0, view.features), (np.pi, features.upside_down(view.features))):
            # A level layer fills whole rows.
            score = float(np.sum(np.maximum(_vote(model, values) - 0.5, 0).sum(1) ** 2)) / values.shape[1] ** 2
            if best is None or score > best[0]:
                best = score, angle + turn, None if turn else view
    assert best is not None
    view = best[2] or levelled_view(pixels, best[1], binning)
    layer = layer_in(model, view, patch_grid(model, view.pixels), um_per_px)
    return _with_model_error(layer, model, um_per_px * binning / model.binning)


def layer_in(model: Segmenter, view: Levelled, patches: Pixels | None, um_per_px: float) -> Layer:
    """The layer that the model finds in a levelled image, in µm. Its error leaves out the model's own."""
    strip = view.strip
    probability = features.resized(_vote(model, view.features), strip.pixels.shape)
    if model.patches is not None and patches is not None:
        coarse = 1.0 / (1.0 + np.exp(-np.clip(model.patches.projection(patches)[..., 0], -30, 30)))
        probability = (1 - PATCH_WEIGHT) * probability + PATCH_WEIGHT * features.resized(coarse, probability.shape)
    outside = np.isnan(strip.pixels)
    snap = SNAP_BASIC if model.patches is None else SNAP_DINOV2
    top, base, voted = band_edges(np.where(outside, np.float32("nan"), probability), view.pixels, snap)
    rows, row = base - top, np.arange(len(probability))[:, None]
    band = (row >= top) & (row < base)
    rim = np.pad(outside, ((1, 1), (0, 0)), constant_values=True)
    columns = np.arange(len(top))
    used = ~(rim[top.astype(int), columns] | rim[base.astype(int) + 1, columns])
    if used.sum() < 2 * SEGMENTS or rows[used].mean() < 2 or probability[band].mean() < 0.3:
        raise ImageError("no_layer", "the model finds no layer with both its sides in the frame")

    near = (row >= top - rows.mean()) & (row < base + rows.mean()) & used & ~outside
    undecided = float(np.abs(band - probability)[near].sum() / rows[used].sum())
    gaps = float(np.mean(((probability * band).sum(0) < 0.15 * np.median(rows[used]))[used]))
    support = min(edge_support(view.pixels, edge, used) for edge in (top, base))
    uneven = float(np.std([part.mean() for part in np.array_split(rows[used], SEGMENTS)]) / rows[used].mean())
    checks = {
        "the classifier and the image's edges disagree": abs((rows - voted)[used].sum())
        > MAX_SNAPPED * voted[used].sum(),
        "the band swells or narrows along the frame, as it does where a classifier strays": uneven > MAX_UNEVEN,
        f"the classifier is undecided over an area {undecided:.0%} of the layer's": undecided > MAX_UNDECIDED_LAYER,
        f"the layer is missing along {gaps:.0%} of the interface": gaps > MAX_GAP_SHARE,
        "one side of the band follows no edge in the image": support < MIN_EDGE_SUPPORT,
        "much of the layer runs into the edge of the frame": used.mean() < 0.5,
    }
    doubts = [needs_review(reason) for reason, applies in checks.items() if applies]
    return summarise(strip, um_per_px, base, rows, used, strip.band(top, base, used), doubts)


def flattened(pixels: Pixels, bright: bool) -> Pixels:
    """The image less its shading, in units of its particles' contrast, which voids do not disturb."""
    residual = pixels - background(pixels, SHADING_PX)
    try:
        contrast = survey(residual if bright else -residual).contrast
    except ImageError:  # a phase that is told by its texture alone
        contrast = float(np.quantile(np.abs(residual[::2, ::2]), 0.98))
    return np.asarray(residual / max(contrast, 1e-20), dtype=np.float32)


def tile_features(flat: Pixels, rows: slice, columns: slice, extra: Pixels | None) -> Pixels:
    """Particle features of a part of the image, with `extra` ones from a coarse grid over all of it."""
    reach = features.PHASE_REACH_PX
    top, left = max(rows.start - reach, 0), max(columns.start - reach, 0)
    found = features.phase_features(flat[top : rows.stop + reach, left : columns.stop + reach])
    found = found[rows.start - top : rows.stop - top, columns.start - left : columns.stop - left]
    if extra is None:
        return found
    y, x = np.mgrid[rows.start : rows.start + found.shape[0], columns.start : columns.start + found.shape[1]]
    return np.concatenate([found, from_grid(extra, flat.shape, y, x)], axis=-1)


def from_grid(grid: Pixels, shape: tuple[int, ...], y: np.ndarray, x: np.ndarray) -> Pixels:
    """A coarse grid of features, interpolated at these pixels of the image that it spans."""
    at = np.stack([(y + 0.5) * grid.shape[0] / shape[0] - 0.5, (x + 0.5) * grid.shape[1] / shape[1] - 0.5])
    planes = np.moveaxis(grid, -1, 0)
    return np.stack([ndimage.map_coordinates(plane, at, order=1, mode="nearest") for plane in planes], axis=-1)


def measure_trained_particles(
    model: Segmenter, pixels: Pixels, um_per_px: float, *, min_size_um: float | None = None
) -> Particles:
    """The mean diameter, in µm, of the particles that the model finds."""
    binning = max(1, round(model.binning * (model.um_per_px or um_per_px) / um_per_px))
    binning = min(binning, max(1, min(pixels.shape) // 32))
    flat = flattened(binned(pixels, binning), model.bright)
    found = particles_in(model, flat, patch_grid(model, flat), um_per_px * binning, min_size_um)
    mask = features.resized(found.mask, pixels.shape) > 0.5
    return _with_model_error(replace(found, mask=mask), model, um_per_px * binning / model.binning)


def particles_in(
    model: Segmenter, flat: Pixels, patches: Pixels | None, um_per_px: float, min_size_um: float | None
) -> Particles:
    """The particles that the model finds in a flattened image, in µm. Their error leaves out the model's own."""
    extra = None if model.patches is None or patches is None else model.patches.projection(patches)
    probability = np.empty_like(flat)
    for y in range(0, flat.shape[0], TILE_PX):
        for x in range(0, flat.shape[1], TILE_PX):
            tile = slice(y, y + TILE_PX), slice(x, x + TILE_PX)
            probability[tile] = _vote(model, tile_features(flat, *tile, extra))
    # Scribbles say nothing of where an edge lies, so then the image has to.
    found = particles_from_probability(probability, flat if model.from_scribbles else None, um_per_px, min_size_um)
    undecided = float(np.sum(np.abs(probability - 0.5) < 0.3) / np.sum(probability > 0.5))
    if undecided <= MAX_UNDECIDED_PHASE:
        return found
    doubt = needs_review(f"the classifier is undecided over an area {undecided:.0%} of the particles'")
    return replace(found, doubts=(*found.doubts, doubt))


def _vote(model: Segmenter, values: Pixels) -> Pixels:
    return np.asarray(np.mean([network.probability(values) for network in model.networks], axis=0))


def _with_model_error(found: Found, model: Segmenter, um_per_px: float) -> Found:
    """The measurement with the model's cross-validated error added, and a doubt if that may not hold."""
    doubts: list[Doubt] = []
    ratio = um_per_px / (model.um_per_px or um_per_px)
    if max(ratio, 1 / ratio) > MAX_MAGNIFICATION_RATIO:
        doubts.append(needs_review(f"the model was trained at {model.um_per_px:.3g} µm per pixel, far from this"))
    if model.relative_error > MAX_RELATIVE_ERROR:
        doubts.append(needs_review(f"the model's cross-validated error is {model.relative_error:.0%}"))
    se = float(np.hypot(found.se, model.relative_error * found.value))
    return replace(found, se=se, doubts=(*found.doubts, *doubts))
