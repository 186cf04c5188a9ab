"""The look of the materials in a simulated section through a joint. Greys run from 0 to 1."""

from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy import ndimage

from image_tools.basics import Pixels
from image_tools.simulate.balls_shapes import log_uniform
from image_tools.simulate.imaging import coverage


@dataclass(frozen=True)
class View:
    """What each pixel of an image sees: its place (u, v) on the section, and its size there."""

    u: Pixels
    v: Pixels
    pixel: float
    rng: np.random.Generator

    def inside(self, distance: np.ndarray) -> Pixels:
        """The share of each pixel within a shape, from its signed distance to the outline."""
        return coverage(distance / self.pixel)

    def line(self, distance: np.ndarray, width: np.ndarray | float) -> Pixels:
        """The share of each pixel on a line, which may be finer than a pixel."""
        return np.minimum(self.inside(np.abs(distance) - width / 2), width / self.pixel).astype(np.float32)

    def cloud(self, size: float, stretch: float = 1.0) -> Pixels:
        """Smooth noise with features of about `size`, and `stretch` times as long across the image."""
        height, width = self.u.shape
        step = max(size / self.pixel, 1.0)
        knots = self.rng.standard_normal((int(height / step) + 4, int(width / step / stretch) + 4), dtype=np.float32)
        x, y = self.rng.uniform(1, 2, 2)
        box = (x, y, x + width / step / stretch, y + height / step)
        return np.asarray(Image.fromarray(knots).resize((width, height), Image.Resampling.BICUBIC, box))

    def blobs(self, size: float, level: float, stretch: float = 1.0) -> Pixels:
        """Islands where a cloud tops `level`. Those finer than a pixel fade."""
        steps = size / self.pixel
        cloud = self.cloud(size, stretch) + 0.45 * self.cloud(0.6 * size, stretch)
        return coverage((level - cloud) * max(0.6 * steps, 1)) * min(steps, 1)

    def fractal(self, size: float) -> Pixels:
        """Noise with features of every size up to `size`, as dirt, stains and broken surfaces have."""
        fall, stretch = self.rng.uniform(0.4, 0.75), log_uniform(self.rng, 0.7, 3)
        octaves = [fall**step * self.cloud(size / 2**step, stretch) for step in range(5)]
        return np.asarray(np.sum(octaves, axis=0) * np.sqrt(1 - fall**2), dtype=np.float32)

    def cells(self, size: float) -> tuple[Pixels, Pixels]:
        """Grains about `size` across: a random number for each, and their boundaries."""
        step = max(size / self.pixel, 3.0)
        seeds = self.rng.random(self.u.shape, dtype=np.float32) > 1 / step**2
        seeds.flat[self.rng.integers(seeds.size)] = False
        rows, columns = ndimage.distance_transform_edt(seeds, return_distances=False, return_indices=True)
        grains = self.rng.standard_normal(self.u.shape, dtype=np.float32)[rows, columns]
        edges = (grains != np.roll(grains, 1, 0)) | (grains != np.roll(grains, 1, 1))
        return grains, edges.astype(np.float32)

    def discs(self, size: float, stretch: float = 1.0) -> Pixels:
        """Round grains of many sizes up to `size`: filler, or glass fibres seen end on."""
        across, down = self.u / (size * stretch), self.v / size
        across = across + 0.5 * (np.floor(down) % 2)
        table = self.rng.random((3, 997), dtype=np.float32)
        radius, dx, dy = table[:, (np.floor(across) * 31 + np.floor(down) * 173).astype(np.int64) % 997]
        radius = 0.48 * radius ** self.rng.uniform(0.1, 1.2)
        play = 1 - 2 * radius
        distance = np.hypot(across % 1 - radius - play * dx, down % 1 - radius - play * dy) - radius
        return self.inside(distance * size) * min(size / self.pixel / 2, 1)


def mix(under: np.ndarray, over: np.ndarray | float, share: np.ndarray) -> Pixels:
    """`over` laid on `under`, covering a share of each pixel."""
    return np.asarray(under + (over - under) * share, dtype=np.float32)


@dataclass(frozen=True)
class Palette:
    """The grey of each material."""

    solder: float
    copper: float
    nickel: float
    imc: float
    resin: float
    mask: float
    glass: float
    crack: float


def random_palette(rng: np.random.Generator) -> Palette:
    """Greys as an electron or an optical microscope shows them: the solder may be brighter or darker than the rest."""
    kind = rng.choice(["electron", "optical", "dull"], p=[0.45, 0.35, 0.2])
    solder = rng.uniform(0.25, 0.6) if kind == "dull" else rng.uniform(0.5, 0.92)
    copper = (
        rng.uniform(0.5, 0.95) if kind == "dull" else solder * rng.uniform(0.35, 0.9 if kind == "electron" else 1.3)
    )
    copper = solder * rng.uniform(0.96, 1.04) if rng.random() < 0.15 else min(copper, 1.0)
    resin = solder * rng.uniform(0.02, 0.45 if kind == "electron" else 0.75)
    if kind == "dull" and rng.random() < 0.35:  # dark field, or resin that charges
        resin = solder + rng.uniform(0.12, 0.4)
    return Palette(
        solder=solder,
        copper=copper,
        nickel=copper * rng.uniform(0.8, 1.15),
        imc=(solder + copper) / 2 * rng.uniform(0.72, 1.08),
        resin=resin,
        mask=resin * rng.uniform(0.5, 1.3) + rng.uniform(0, 0.08),
        glass=resin + rng.uniform(-0.08, 0.35),
        crack=solder * (rng.uniform(0, 0.25) if rng.random() < 0.65 else rng.uniform(0.2, 0.55)),
    )


def solder_texture(view: View, grey: float) -> Pixels:
    """Tin with any of grains, dendrites, a lead-rich phase, particles, pits and plates."""
    rng = view.rng
    shade = 1 + rng.uniform(0, 0.05) * view.cloud(log_uniform(rng, 0.08, 0.6))
    if rng.random() < 0.3:
        shade = shade + rng.uniform(0.02, 0.1) * view.fractal(log_uniform(rng, 0.05, 0.6))
    if rng.random() < 0.4:
        grains, edges = view.cells(log_uniform(rng, 0.05, 0.9))
        shade = shade + rng.choice([0.01, 0.04, 0.12]) * grains.clip(-2, 2)
        shade -= rng.uniform(-0.1, 0.3) * min(1, 0.006 / view.pixel) * edges
    if rng.random() < 0.3:
        size = log_uniform(rng, 0.03, 0.12)
        network = np.exp(-((view.cloud(size, rng.uniform(0.6, 1.8)) / rng.uniform(0.15, 0.5)) ** 2))
        shade = shade + rng.uniform(-0.28, 0.25) * network * (0.4 + view.blobs(0.006, 0))
    if rng.random() < 0.3:
        lead = view.blobs(log_uniform(rng, 0.01, 0.06), rng.uniform(0.3, 1.1), log_uniform(rng, 0.6, 2))
        shade = shade + rng.choice([-0.85, 1]) * rng.uniform(0.15, 0.6) * lead
    for _ in range(rng.integers(4)):
        shade = shade + rng.uniform(-0.6, 0.4) * view.blobs(log_uniform(rng, 0.005, 0.04), rng.uniform(1.7, 2.8))
    for _ in range(rng.choice([0, 0, 0, 2, 6])):
        angle, at = rng.uniform(0, np.pi), rng.integers(view.u.size)
        du, dv = view.u - view.u.flat[at], view.v - view.v.flat[at]
        plate = view.line(du * np.sin(angle) - dv * np.cos(angle), log_uniform(rng, 0.005, 0.03))
        shade = shade + rng.uniform(-0.25, 0.3) * plate * (du**2 + dv**2 < rng.uniform(0.05, 0.5) ** 2)
    return np.asarray(grey * shade, dtype=np.float32)


def rubble(view: View, grey: np.ndarray, size: float, low: float, high: float) -> Pixels:
    """`grey` under ragged, shaded patches up to `size` across, whose greys lie between `low` and `high`."""
    rng = view.rng
    for _ in range(rng.integers(1, 4)):
        height = view.fractal(size * rng.uniform(0.3, 1)) + rng.choice([0, 0, 2 / size]) * (view.v - view.v.mean())
        height = np.abs(height) if rng.random() < 0.3 else height
        patch = rng.uniform(low, high) * (1 + rng.uniform(0, 0.25) * view.fractal(size / 2))
        grey = mix(grey, patch, coverage((rng.uniform(0, 1.2) - height) * log_uniform(rng, 2, 20)))
    return grey


def resin_texture(view: View, grey: float, filler: float) -> Pixels:
    """Mounting resin, underfill or solder mask: plain, cloudy or filled."""
    rng = view.rng
    resin = grey * (1 + rng.choice([0.02, 0.06, 0.2]) * view.cloud(log_uniform(rng, 0.02, 0.8)))
    kind = rng.random()
    if kind < 0.15:
        return mix(resin, filler, view.discs(log_uniform(rng, 0.02, 0.15)))
    if kind < 0.35:
        return mix(resin, filler, view.blobs(log_uniform(rng, 0.01, 0.15), rng.uniform(0.6, 2.2)))
    if kind < 0.45:
        return rubble(view, resin, log_uniform(rng, 0.2, 1.5), 0.3 * grey, max(filler, 1.3 * grey))
    return np.asarray(resin, dtype=np.float32)


def substrate_texture(view: View, behind: Pixels, palette: Palette) -> Pixels:
    """A die, a ceramic, a moulding or a laminate with its inner copper. `behind` is the distance from its face."""
    rng = view.rng
    kind = rng.choice(["weave", "blobs", "moulding", "die"], p=[0.4, 0.2, 0.15, 0.25])
    base = palette.resin * rng.uniform(0.6, 1.3)
    grey = np.asarray(base * (1 + 0.08 * view.cloud(0.3)), dtype=np.float32)
    begun = view.inside(rng.uniform(0, 0.15) - behind)
    if kind == "die":
        grey = mix(grey, rng.uniform(0.1, 0.95) + rng.choice([0.003, 0.03]) * view.cloud(0.02), begun)
    elif kind == "moulding":
        grey = mix(grey, palette.glass, view.discs(log_uniform(rng, 0.05, 0.35)))
    elif kind == "blobs":
        grey = mix(grey, palette.glass, begun * view.blobs(log_uniform(rng, 0.02, 0.08), rng.uniform(0, 1)))
    else:
        ply = rng.uniform(0.2, 0.6)
        wave = np.sin(view.u * rng.uniform(1.5, 4) + rng.uniform(0, 7) + 2 * np.floor(behind / ply))
        level = behind / ply % 1 - 0.5 - 0.2 * wave
        fibres = mix(view.discs(rng.uniform(0.02, 0.05)), view.blobs(0.015, -0.2, 15), np.abs(level) < 0.13)
        bundles = (np.abs(level) < 0.13) | (np.abs(level + 0.3 * wave) < 0.25 * np.abs(wave))
        grey = mix(grey, palette.glass, begun * bundles * np.maximum(fibres, rng.uniform(0, 0.7)))
    if rng.random() < 0.15:
        grey = rubble(view, grey, log_uniform(rng, 0.2, 1.5), 0, palette.copper)
    at = 0.0
    for _ in range(rng.choice([0, 0, 1, 2, 3])):
        thickness = rng.uniform(0.04, 0.2)
        at += thickness + rng.uniform(0.08, 0.5)
        traces = np.sin(view.u * log_uniform(rng, 0.8, 12) + rng.uniform(0, 7)) > rng.uniform(-1.6, 0.4)
        grey = mix(grey, palette.copper, view.line(behind - at, thickness) * traces)
    return grey
