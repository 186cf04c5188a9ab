"""Fields of particles that are hard to measure: crowded, of two kinds, noisy, streaked, coloured or lettered."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from image_tools.basics import FloatArray, Mask, Pixels
from image_tools.simulate.imaging import coverage

SHAPE = (480, 640)
KINDS = ("dense", "eutectic", "large and faint", "noisy", "streaked", "colour", "lettered", "rimmed")
TAUGHT_KINDS = ("dark", "only the faint", "only the bright", "only the large", "one colour of two")
PLACEMENT_TRIES = 60  # a particle that finds no room in this many is left out, and does not count in the truth


@dataclass(frozen=True)
class ParticleField:
    """A grey or colour image, and the (x, y) centre and diameter in pixels of each particle that should count."""

    pixels: NDArray[np.uint8]
    centres: FloatArray
    diameters_px: FloatArray

    @property
    def true_px(self) -> float:
        """The mean equivalent-circle diameter."""
        return float(self.diameters_px.mean())


@dataclass(frozen=True)
class _Phase:
    """Particles that cover `fraction` of the field, and differ from the tin by `contrast` in grey or in colour."""

    diameter: float
    fraction: float
    contrast: float | FloatArray
    counts: bool = True


def particle_field(kind: str, seed: int) -> ParticleField:
    """A field of one of `KINDS`, or of `TAUGHT_KINDS`, in which only examples can say what counts.

    The seed also chooses the particles' size, spread, shape and contrast, the blur, the noise and the tin's mottle.
    """
    rng = np.random.default_rng(seed)
    contrast, blur = rng.uniform(35, 100), rng.uniform(0.6, 1.2)
    phases = _phases(kind, contrast, rng)
    tin = rng.uniform(130, 150) if kind == "dark" or "colour" in kind else rng.uniform(70, 130)
    mottle = rng.uniform(0, 0.05) * contrast * _noise(SHAPE, 20, rng) + rng.uniform(-15, 15) * np.linspace(-1, 1, 640)
    scene = np.repeat((tin + mottle)[..., None], 3 if "colour" in kind else 1, axis=2).astype(np.float32)
    taken = np.zeros(SHAPE, dtype=bool)
    room = _noise(SHAPE, 25, rng) > 0.2 if kind == "eutectic" else ~taken  # the rest is dendrites of tin
    counted = []
    for phase in phases:
        share, placed = _scatter(phase, taken, room, rng)
        if kind == "rimmed":  # secondary electrons escape more easily from an edge
            share *= 1 - rng.uniform(0.3, 0.55) * ndimage.gaussian_filter(ndimage.minimum_filter(share, 5), 1)
        scene += share[..., None] * phase.contrast
        counted += placed * phase.counts
    if kind == "streaked":
        axis = int(rng.integers(2))
        streaks = _noise((SHAPE[axis],), 1, rng) + _noise((SHAPE[axis],), 5, rng)
        fading = 1 + 0.3 * _noise(SHAPE, 60, rng)
        scene[..., 0] += rng.uniform(0.1, 0.3) * contrast * np.expand_dims(streaks, 1 - axis) * fading
    scene = ndimage.gaussian_filter(scene, (blur, blur, 0))
    noise = contrast * (rng.uniform(0.3, 0.6) if kind == "noisy" else rng.uniform(0.03, 0.14))
    pixels = np.clip(np.rint(scene + noise * rng.standard_normal(scene.shape)), 0, 255).astype(np.uint8).squeeze()
    found = np.array(counted)
    return ParticleField(_lettered(pixels, rng) if kind == "lettered" else pixels, found[:, :2], found[:, 2])


def _phases(kind: str, contrast: float, rng: np.random.Generator) -> list[_Phase]:
    """The phases of a field, largest first."""
    size, fraction = rng.uniform(8, 15), rng.uniform(0.04, 0.1)
    cu6sn5 = _Phase(2.5 * size, 0.01, -0.6 * contrast, counts=False)
    hue = np.array([1.0, -0.2, -1.0]) * rng.choice([-1, 1])
    match kind:
        case "dense" | "eutectic":
            return [_Phase(size, rng.uniform(0.2, 0.4) * (1.0 if kind == "dense" else 0.42), contrast)]
        case "large and faint" | "only the faint" | "only the bright" | "only the large":
            size, dimmed = rng.uniform(6.5, 10), 1.0 if kind == "only the large" else rng.uniform(0.3, 0.6)
            large = _Phase(size * rng.uniform(3, 4.5), 2 * fraction, dimmed * contrast, kind != "only the bright")
            return [large, _Phase(size, rng.uniform(0.01, 0.04), contrast, kind in (KINDS[2], "only the bright"))]
        case "noisy":
            return [cu6sn5, _Phase(1.25 * size, fraction, contrast)]
        case "colour":
            return [cu6sn5, _Phase(size, fraction, contrast * (rng.uniform(0.2, 0.5) * hue + rng.uniform(-0.05, 0.4)))]
        case "one colour of two":
            other = _Phase(1.7 * size, fraction, contrast * (0.4 - 0.4 * hue), counts=False)
            return [other, _Phase(size, fraction, contrast * (0.4 + 0.4 * hue))]
        case "dark":
            return [_Phase(1.6 * size, fraction, -contrast), _Phase(size, fraction, contrast, counts=False)]
    return [cu6sn5, _Phase(size, fraction, contrast)]


def _noise(shape: tuple[int, ...], length: float, rng: np.random.Generator) -> FloatArray:
    """Smooth noise with a deviation of 1."""
    spectrum = ndimage.fourier_gaussian(np.fft.rfftn(rng.standard_normal(shape)), length, shape[-1])
    values = np.fft.irfftn(spectrum)
    return np.asarray((values - values.mean()) / values.std())


def _scatter(
    phase: _Phase, taken: Mask, room: Mask, rng: np.random.Generator
) -> tuple[Pixels, list[tuple[float, float, float]]]:
    """Each pixel's share of lumpy ellipses, which may all but touch, and the x, y and diameter of each."""
    spread, longest, lumpy = rng.uniform(0.15, 0.32), rng.uniform(1.3, 2.6), rng.uniform(0, 0.07)
    count = round(phase.fraction * taken.size / (np.pi / 4 * phase.diameter**2 * np.exp(spread**2)))
    share, placed = np.zeros(SHAPE, np.float32), []
    for diameter in np.sort(phase.diameter * rng.lognormal(-(spread**2) / 2, spread, count))[::-1]:
        stretch = np.sqrt(rng.uniform(1, longest))
        reach = int(0.65 * diameter * stretch) + 3
        y, x = np.ogrid[-reach : reach + 1, -reach : reach + 1]
        z = (x + 1j * y + complex(*rng.uniform(-0.5, 0.5, 2))) * np.exp(1j * rng.uniform(0, np.pi))
        z = z.real / stretch + 1j * z.imag * stretch
        distance = np.abs(z) - diameter / 2 * (1 + lumpy * np.cos(3 * np.angle(z) + rng.uniform(0, 7)))
        near, inside = distance < 1.2, coverage(distance)
        for row, column in rng.integers(0, SHAPE, (PLACEMENT_TRIES, 2)).tolist():
            if taken[row, column] or not room[row, column]:
                continue
            window = np.s_[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1]
            (height, width), top, left = taken[window].shape, max(reach - row, 0), max(reach - column, 0)
            part = np.s_[top : top + height, left : left + width]
            if not (taken[window] & near[part]).any():
                share[window] += inside[part]
                taken[window] |= distance[part] < 0
                placed.append((column, row, 2 * np.sqrt(inside.sum() / np.pi)))
                break
    return share, placed


def _lettered(pixels: NDArray[np.uint8], rng: np.random.Generator) -> NDArray[np.uint8]:
    """The image with labels, arrows and a scale bar in white or black."""
    image = Image.fromarray(pixels)
    draw, ink = ImageDraw.Draw(image), int(rng.choice([255, 255, 0]))
    font = ImageFont.load_default(int(rng.integers(14, 34)))
    for text in ("(b) 1000 h, 125 C", "Ag3Sn", "Sn-rich dendrite", "Cu6Sn5"):
        x, y = rng.uniform(20, 400, 2)
        draw.text((x, y), text, ink, font, stroke_width=int(rng.integers(3)), stroke_fill=int(rng.choice([0, ink])))
        draw.line((x, y + 30, x - 30, y + 60), ink, 3)
        draw.regular_polygon((x - 30, y + 60, 8), 3, 15, ink)
    draw.rectangle((470, 450, 610, 456), ink)
    draw.text((500, 415), "10 um", ink, font)
    return np.array(image)
