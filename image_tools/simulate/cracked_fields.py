"""High-magnification fields with a crack in them, or with something that might be taken for one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from scipy.spatial import KDTree

from image_tools.basics import FloatArray, Mask, Pixels
from image_tools.simulate.imaging import Imaging, acquire, coverage
from image_tools.simulate.sections import COPPER, CU6SN5, RESIN, TIN, layer_section, particle_section

SHAPE = (480, 640)
IDEAL = Imaging(blur_px=0.0, noise=0.0)
CRACKS = ("open", "wide", "hairline", "on the layer", "in the layer", "across the layer", "ruled")


@dataclass(frozen=True)
class _Scene:
    """An ideal field, with the rows of its layer's top and base in each column."""

    pixels: Pixels
    top: FloatArray
    base: FloatArray
    rng: np.random.Generator

    def darken(self, distance: np.ndarray, share: float) -> None:
        self.pixels[:] *= 1 - share * coverage(distance)

    def along(self, course: FloatArray) -> FloatArray:
        """Each pixel's distance from a course that has one row for each column."""
        slope = np.clip(np.gradient(course), -2, 2)
        return np.asarray(np.abs(np.arange(SHAPE[0])[:, None] - course) / np.hypot(1, slope))

    def noise(self, length: float, shape: tuple[int, ...] = SHAPE[1:]) -> FloatArray:
        values = ndimage.gaussian_filter(self.rng.standard_normal(shape), length)
        return np.asarray((values - values.mean()) / values.std())

    @property
    def solder(self) -> Mask:
        return np.asarray(np.arange(SHAPE[0])[:, None] < self.top)


def crack_field(crack: str | None, look_alike: str | None, seed: int) -> tuple[NDArray[np.uint8], Mask]:
    """A field with one of `CRACKS` and one of `LOOK_ALIKES`, or without either, and the crack's mask.

    The seed also chooses a layer or particles, electron or optical greys, the noise, the blur and the orientation.
    """
    rng = np.random.default_rng(seed)
    on_layer = "layer" in f"{crack} {look_alike}" or look_alike in ("Kirkendall voids", "relief") or rng.random() < 0.6
    scene = _scene(on_layer, rng)
    if look_alike not in (None, "marks"):
        LOOK_ALIKES[look_alike](scene)
    share = coverage(_crack(scene, crack)) if crack else np.zeros(SHAPE, np.float32)
    scene.pixels[:] += share * (rng.uniform(5, 30) - scene.pixels)
    imaging = Imaging(
        blur_px=rng.uniform(0.5, 1.2),
        noise=rng.uniform(2, 12),
        contrast=rng.uniform(0.8, 1.15),
        shading=rng.uniform(0, 0.3),
        scratches=int(rng.choice([0, 3, 12])),
        jpeg_quality=int(rng.uniform(60, 90)) if rng.random() < 0.3 else None,
    )
    scene.pixels[:] = acquire(scene.pixels, imaging, rng)
    if look_alike == "marks":
        _marks(scene)
    turns = int(rng.integers(4))
    return np.rot90(scene.pixels, turns).astype(np.uint8), np.rot90(share > 0.3, turns)


def _scene(on_layer: bool, rng: np.random.Generator) -> _Scene:
    seed, grains = int(rng.integers(1 << 30)), rng.uniform(0, 12)
    if on_layer:
        section = layer_section(
            rng.uniform(1.5, 5),
            shape=SHAPE,
            seed=seed,
            imaging=IDEAL,
            tilt_deg=rng.uniform(-20, 20),
            nickel=rng.random() < 0.3,
            cu3sn_share=rng.choice([0, 0.3]),
            pad_um=rng.choice([12, 40]),
            grain_contrast=grains,
        )
        top, base = section.mask.argmax(0) - 0.5, SHAPE[0] - section.mask[::-1].argmax(0) - 0.5
    else:
        section = particle_section(rng.uniform(1, 2), shape=SHAPE, seed=seed, imaging=IDEAL, grain_contrast=grains)
        top = base = np.full(SHAPE[1], float(SHAPE[0]))
    pixels = section.pixels.astype(np.float32)
    if rng.random() < 0.35:  # in an optical microscope, the layer is darker than both the solder and the copper
        pixels[:] = np.interp(pixels, (RESIN, COPPER, CU6SN5, TIN, 255), (45, rng.uniform(140, 190), 140, 205, 255))
    return _Scene(pixels, top, base, rng)


def _crack(scene: _Scene, kind: str) -> FloatArray:
    """The signed distance to a crack, which either crosses the field or ends in it."""
    rng, x = scene.rng, np.arange(SHAPE[1])
    rough = rng.uniform(1.5, 3) * scene.noise(4) + rng.uniform(2, 10) * scene.noise(30)
    free = rng.uniform(0.3, 0.7) * scene.top.mean() + rng.uniform(-0.3, 0.3) * (x - x.mean())
    course = {
        "on the layer": ndimage.gaussian_filter1d(scene.top, 2),
        "in the layer": ndimage.gaussian_filter1d(scene.top + scene.base, 10) / 2 + rough / 4,
        "across the layer": scene.top.mean() + rng.choice([-0.8, 0.8]) * (x - SHAPE[1] / 4) + rough,
        "ruled": free,
    }.get(kind, free + rough)
    width = rng.uniform(*{"wide": (10, 30), "hairline": (0.9, 1.6)}.get(kind, (2.5, 7)))
    widths = width * np.exp((kind != "ruled") * 0.25 * scene.noise(15))
    if kind == "ruled" or rng.random() < 0.5:
        return np.asarray(scene.along(course) - widths / 2)
    left = 1 - x / (rng.uniform(0.35, 0.8) * SHAPE[1])
    return np.where(left > 0, scene.along(course) - widths / 2 * np.sqrt(np.clip(4 * left, 0, 1)), np.inf)


def _discs(scene: _Scene, rows: np.ndarray, columns: np.ndarray, radii: np.ndarray, share: float) -> None:
    image = Image.new("1", SHAPE[::-1])
    for y, x, radius in zip(rows, columns, radii, strict=True):
        ImageDraw.Draw(image).ellipse((x - radius, y - radius, x + radius, y + radius), 1)
    scene.pixels[np.array(image)] *= 1 - share


def _voids(scene: _Scene) -> None:
    rng = scene.rng
    _discs(scene, rng.uniform(0, scene.top.mean(), 10), rng.uniform(0, SHAPE[1], 10), rng.uniform(3, 35, 10), 0.9)


def _kirkendall_voids(scene: _Scene) -> None:
    rng = scene.rng
    columns = rng.integers(0, SHAPE[1], rng.integers(30, 110))
    rows = scene.base[columns] - rng.uniform(0, 5, len(columns))
    _discs(scene, rows, columns, rng.uniform(0.8, 2.5, len(columns)), 0.85)


def _dark_particles(scene: _Scene) -> None:
    rng = scene.rng
    rows, columns = rng.uniform(0, scene.top.mean(), 400), rng.uniform(0, SHAPE[1], 400)
    _discs(scene, rows, columns, rng.uniform(2, 6, 400), rng.uniform(0.3, 0.7))


def _streaks(scene: _Scene) -> None:
    streaks = scene.noise(1) + scene.noise(4)
    scene.pixels[:] += scene.rng.uniform(3, 9) * streaks * (1 + 0.3 * scene.noise(40, SHAPE[:1])[:, None])


def _grain_boundaries(scene: _Scene) -> None:
    """A few faint boundaries, or many that an etch has darkened."""
    rng = scene.rng
    count, share = (12, rng.uniform(0.1, 0.25)) if rng.random() < 0.5 else (70, rng.uniform(0.2, 0.55))
    points = np.moveaxis(np.indices(SHAPE), 0, -1) + 3 * scene.noise(12, SHAPE)[..., None]
    nearest = KDTree(rng.uniform(0, 1, (count, 2)) * SHAPE).query(points, 2)[0]
    scene.darken(np.where(scene.solder, np.diff(nearest)[..., 0] / 2 - 0.8, np.inf), share)


def _relief(scene: _Scene) -> None:
    scene.darken(scene.along(scene.top) - scene.rng.uniform(0.6, 1.5), scene.rng.uniform(0.2, 0.5))


def _dark_layer(scene: _Scene) -> None:
    half = scene.rng.uniform(1, 4)
    scene.darken(scene.along(scene.base + half) - half, scene.rng.uniform(0.15, 0.45))


def _tin_lead(scene: _Scene) -> None:
    rng = scene.rng
    lead = scene.solder & (scene.noise(rng.uniform(3, 9), SHAPE) > rng.uniform(0, 0.6))
    scene.pixels[lead] = rng.choice([240, 70])  # bright to electrons, dark to light


def _marks(scene: _Scene) -> None:
    """Lettering, an arrow, a box and a scale bar."""
    rng, image = scene.rng, Image.fromarray(scene.pixels.astype(np.uint8))
    draw, ink, width = ImageDraw.Draw(image), int(rng.choice([0, 0, 255])), int(rng.integers(2, 6))
    font = ImageFont.load_default(int(rng.integers(14, 40)))
    draw.text(
        tuple(rng.uniform(10, 90, 2)), "(a) Cu6Sn5 and Ag3Sn, 1000 h", ink, font, stroke_width=int(rng.integers(2))
    )
    tail, heading = rng.uniform(180, 300, 2), np.exp(1j * rng.uniform(0, 7))
    tip = complex(*tail) + rng.uniform(50, 170) * heading
    draw.line((*tail, tip.real, tip.imag), ink, width)
    draw.polygon([(z.real, z.imag) for z in tip + heading * np.array([8, -12 + 7j, -12 - 7j])], ink)
    draw.rectangle((480, 150, 480 + rng.uniform(50, 130), 150 + rng.uniform(50, 130)), outline=ink, width=2)
    left = 610 - rng.uniform(80, 220)
    draw.line((left, 440, 610, 440), ink, 2 * width)
    for x in (left, 610):
        draw.line((x, 430, x, 450), ink, 2)
    scene.pixels[:] = np.array(image)


LOOK_ALIKES: dict[str, Callable[[_Scene], None]] = {
    "voids": _voids,
    "Kirkendall voids": _kirkendall_voids,
    "dark particles": _dark_particles,
    "streaks": _streaks,
    "grain boundaries": _grain_boundaries,
    "relief": _relief,
    "dark layer": _dark_layer,
    "tin-lead": _tin_lead,
    "marks": _marks,
}
