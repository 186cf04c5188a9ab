"""Ideal sections through bulk solder and through its interface with a pad."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray, Mask, Pixels
from image_tools.simulate.imaging import Imaging, Section, acquire, coverage

# Grey levels from 0 to 255, in the order of backscatter yield. The values are chosen, not measured.
AG3SN = 182.0  # drawn brighter than tin, as after an etch
TIN = 140.0
CU6SN5 = 110.0
CU3SN = 88.0
COPPER = 62.0
NICKEL = 52.0
RESIN = 14.0
AG3SN_AREA_FRACTION = 0.045  # roughly that of a solder with 3 % silver
PLACEMENT_TRIES = 200  # a particle that finds no room in this many is left out, and does not count in the truth
NICKEL_UM = 4.5  # the thickness of the plating: a usual one for ENIG

CLEAN = Imaging()


def particle_section(
    size_um: float,
    um_per_px: float = 0.125,
    shape: tuple[int, int] = (768, 1024),
    *,
    seed: int = 0,
    imaging: Imaging = CLEAN,
    spread: float = 0.25,
    grain_contrast: float = 0.0,
    voids: int = 0,
    cracks: int = 0,
    touching: float = 0.0,
) -> Section:
    """Bulk solder whose Ag3Sn sections have a mean equivalent diameter of exactly `size_um`.

    `spread` is the deviation of ln diameter, and `touching` the share of particles that touch another.
    """
    rng = np.random.default_rng(seed)
    scene = _tin(shape, grain_contrast, rng)
    taken = np.zeros(shape, dtype=bool)
    diameter = size_um / um_per_px
    y, x = np.ogrid[: shape[0], : shape[1]]
    for _ in range(voids):
        distance = np.hypot(y - rng.uniform(0, shape[0]), x - rng.uniform(0, shape[1])) - rng.uniform(15, 50)
        _paint(scene, coverage(distance - 2.5), AG3SN + 10)
        _paint(scene, coverage(distance), RESIN)
        taken |= distance < 3
    for _ in range(cracks):
        path = rng.uniform(0.1, 0.9) * shape[0] + rng.uniform(-0.4, 0.4) * (x - shape[1] / 2)
        distance = np.abs(y - path - _waves(x, 6, 90, rng)) - rng.uniform(1, 3)
        _paint(scene, coverage(distance), RESIN)
        taken |= distance < 1
    _scatter(scene, taken, _diameters(2.5 * diameter, 0.3, 0.012, scene.size, rng), CU6SN5 - TIN, rng)
    diameters = _diameters(diameter, spread, AG3SN_AREA_FRACTION, scene.size, rng)
    mask, placed = _scatter(scene, taken, diameters, AG3SN - TIN, rng, touching)
    return Section(acquire(scene, imaging, rng), um_per_px, float(np.mean(placed)) * um_per_px, mask)


def layer_section(
    thickness_um: float,
    um_per_px: float = 0.1,
    shape: tuple[int, int] = (768, 1024),
    *,
    seed: int = 0,
    imaging: Imaging = CLEAN,
    tilt_deg: float = 0.0,
    cu3sn_share: float = 0.0,
    nickel: bool = False,
    pad_um: float | None = None,
    crack_um: float | None = None,
    loose: int = 4,
    grain_contrast: float = 0.0,
    gaps: Sequence[tuple[float, float]] = (),
) -> Section:
    """A scalloped IMC layer between solder and pad, of mean thickness `thickness_um` in the frame.

    At zero tilt the solder is on top. Resin shows below a pad of `pad_um`. A crack runs half the way at
    `crack_um` above the layer. `loose` Cu6Sn5 particles lie just clear of it. `gaps` are stretches with
    no layer, as fractions of the interface's length.
    """
    rng = np.random.default_rng(seed)
    thickness = thickness_um / um_per_px
    cos, sin = np.cos(np.radians(tilt_deg)), np.sin(np.radians(tilt_deg))
    y, x = np.ogrid[: shape[0], : shape[1]]
    y, x = y - (shape[0] - 1) / 2, x - (shape[1] - 1) / 2
    along, depth = x * cos + y * sin, y * cos - x * sin
    half = min(shape[1] / max(abs(cos), 1e-9), shape[0] / max(abs(sin), 1e-9)) / 2
    s = np.arange(-np.hypot(*shape) / 2, np.hypot(*shape) / 2, 0.5)
    base = _waves(s, 0.2 / um_per_px, 25 / um_per_px, rng) + thickness / 2
    height = _scallops(s, thickness, rng)
    height *= thickness / height[np.abs(s) <= half].mean()
    for start, stop in gaps:
        height[(s > (2 * start - 1) * half) & (s < (2 * stop - 1) * half)] = 0.0
    below_base = depth - np.interp(along, s, base)
    below_top = below_base + np.interp(along, s, height)

    scene = _tin(shape, grain_contrast, rng)
    taken = below_top > -2
    if crack_um is not None:
        path = (base - height).min() - crack_um / um_per_px - 4 + _waves(along, 3, 70, rng)
        distance = np.maximum(np.abs(depth - path) - 2.5, -along)
        _paint(scene, coverage(distance), RESIN)
        taken |= distance < 1
    far = below_top < -2.5 / um_per_px
    _scatter(scene, taken | far, rng.uniform(1.2, 2.2, loose) / um_per_px, CU6SN5 - TIN, rng, taken_too=taken)
    _scatter(scene, taken, _diameters(2.5 / um_per_px, 0.3, 0.006, scene.size, rng), CU6SN5 - TIN, rng)
    _scatter(scene, taken, _diameters(1.1 / um_per_px, 0.25, 0.015, scene.size, rng), AG3SN - TIN, rng)
    _paint(scene, coverage(-below_top), CU6SN5)
    if cu3sn_share:
        _paint(scene, coverage(-np.minimum(below_base + cu3sn_share * thickness, below_top)), CU3SN)
    _paint(scene, coverage(-below_base), NICKEL if nickel else COPPER)
    if nickel:
        _paint(scene, coverage(NICKEL_UM / um_per_px - below_base), COPPER)
    if pad_um is not None:
        _paint(scene, coverage(thickness / 2 + pad_um / um_per_px - depth), RESIN)
    true_um = float(height[np.abs(s) <= half].mean()) * um_per_px
    return Section(acquire(scene, imaging, rng), um_per_px, true_um, (below_top > 0) & (below_base <= 0))


def _paint(scene: Pixels, share: Pixels, level: float) -> None:
    scene += share * (np.float32(level) - scene)


def _tin(shape: tuple[int, int], grain_contrast: float, rng: np.random.Generator) -> Pixels:
    """Tin, in a few grains that differ by up to `grain_contrast` grey levels either way."""
    scene = np.full(shape, TIN, dtype=np.float32)
    if grain_contrast:
        for sign in (-1, 1):
            field = ndimage.zoom(rng.standard_normal((5, 6)), (shape[0] / 5, shape[1] / 6), order=3)
            scene += np.float32(sign * grain_contrast) * (field > 0.4)
    return scene


def _waves(s: np.ndarray, amplitude: float, length: float, rng: np.random.Generator) -> FloatArray:
    parts = [np.sin(2 * np.pi * s / (length * rng.uniform(0.5, 2)) + rng.uniform(0, 7)) for _ in range(3)]
    return np.asarray(amplitude * np.sum(parts, axis=0) / 2)


def _scallops(s: FloatArray, thickness: float, rng: np.random.Generator) -> FloatArray:
    """Relative height of a row of rounded grains on a continuous floor."""
    widths = np.maximum(thickness * rng.uniform(0.9, 2.2, len(s)), 8.0)
    edges = s[0] + np.concatenate([[0.0], np.cumsum(widths)])
    grain = np.searchsorted(edges, s, side="right") - 1
    offset = 2 * (s - edges[grain]) / widths[grain] - 1
    return np.asarray(0.65 + rng.uniform(0.25, 0.6, len(s))[grain] * (1 - offset**2))


def _diameters(mean: float, spread: float, fraction: float, area: int, rng: np.random.Generator) -> FloatArray:
    """Lognormal diameters of exactly this mean that fill about `fraction` of the area, largest first."""
    count = max(1, round(fraction * area / (np.pi / 4 * mean**2 * np.exp(spread**2))))
    diameters = np.sort(rng.lognormal(0.0, spread, count))[::-1]
    return np.asarray(diameters * mean / diameters.mean())


def _scatter(
    scene: Pixels,
    taken: Mask,
    diameters: FloatArray,
    contrast: float,
    rng: np.random.Generator,
    touching: float = 0.0,
    taken_too: Mask | None = None,
) -> tuple[Mask, list[float]]:
    """Add ellipses where nothing is `taken`. Returns their mask and the diameters that found room."""
    mask = np.zeros_like(taken)
    placed: list[float] = []
    last = None
    for diameter in diameters:
        partner = last if rng.random() < touching / 2 else None
        for attempt in range(PLACEMENT_TRIES):
            stretch, angle = np.sqrt(rng.uniform(1.0, 1.8)), rng.uniform(0, np.pi)
            centre, clearance = rng.uniform(0, 1, 2) * scene.shape - 0.5, 2.0
            if partner is not None and attempt < PLACEMENT_TRIES // 2:
                heading = rng.uniform(0, 2 * np.pi)
                reach = (partner[1] + diameter) / 2 * rng.uniform(0.85, 1.0)
                centre, clearance = partner[0] + reach * np.array([np.sin(heading), np.cos(heading)]), -0.3
            window, distance = _ellipse(scene.shape, centre, diameter, stretch, angle)
            inside = np.all((centre >= -0.5) & (centre <= np.array(scene.shape) - 0.5))
            if inside and not taken[window][distance < clearance].any():
                scene[window] += np.float32(contrast) * coverage(distance) * ~mask[window]
                for marked in (taken, mask, taken_too):
                    if marked is not None:
                        marked[window] |= distance < 0
                placed.append(diameter)
                last = (centre, diameter)
                break
    return mask, placed


def _ellipse(
    shape: tuple[int, ...], centre: FloatArray, diameter: float, stretch: float, angle: float
) -> tuple[tuple[slice, slice], FloatArray]:
    """A window about an ellipse, and the signed distance to its outline there."""
    reach = diameter / 2 * stretch + 4
    rows, columns = (
        slice(int(np.clip(c - reach, 0, n)), int(np.clip(c + reach + 1, 0, n)))
        for c, n in zip(centre, shape, strict=True)
    )
    y = np.arange(rows.start, rows.stop)[:, None] - centre[0]
    x = np.arange(columns.start, columns.stop) - centre[1]
    u = (x * np.cos(angle) + y * np.sin(angle)) / stretch
    v = (y * np.cos(angle) - x * np.sin(angle)) * stretch
    radius = np.hypot(u, v) + 1e-9
    slope = np.hypot(u / stretch, v * stretch) / radius + 1e-9
    return (rows, columns), (radius - diameter / 2) / slope
