"""The shapes of simulated joints and their cracks.

Lengths are in half-widths of a joint. `u` runs along the pads from the joint's centre and `v` runs down from it. A
depth is measured from a pad's face into the solder. The random ranges are judgements, meant to be wider than life.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from image_tools.basics import FloatArray

TOP = -1  # the sign of v at the upper pad
BOTTOM = 1
COURSE_POINTS = 600  # along a crack: finer than the pixels of most images


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    """A number between two limits, with every ratio as likely as another."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def wander(rng: np.random.Generator, count: int, smooth: float) -> FloatArray:
    """A random curve of `count` points with a standard deviation of 1, which bends over about `smooth` points."""
    knots = rng.standard_normal(int(count / smooth) + 3)
    curve = np.interp(np.arange(count) / smooth + rng.random(), np.arange(len(knots)), knots)
    return np.asarray(1.3 * ndimage.uniform_filter1d(curve, max(1, int(smooth * rng.random()))))


@dataclass(frozen=True)
class Pad:
    """The metal at one end of a joint, and the solder mask beside it."""

    neck: float  # the solder's half-width where it ends
    left: float  # how far the metal reaches each way
    right: float
    thickness: float
    wrap: float = 0.0  # how far the solder runs down the pad's sides
    collar: float = 0.0  # the depth of the mask's opening, in which the solder cannot bulge
    imc: float = 0.01
    nickel: float = 0.0
    via: float = 0.0  # the half-width of a via behind the pad


@dataclass(frozen=True)
class Outline:
    """A joint's solder between its two pads."""

    height: float
    top: Pad
    bottom: Pad
    v: FloatArray
    left: FloatArray  # the solder's edges at each v
    right: FloatArray

    def pad(self, side: int) -> Pad:
        """The pad at `TOP` or `BOTTOM`."""
        return self.top if side == TOP else self.bottom

    def ends(self, side: int, depth: float) -> tuple[float, float]:
        """Where the solder begins and ends, at a depth from one pad."""
        v = side * (self.height / 2 - depth)
        return float(np.interp(v, self.v, self.left)), float(np.interp(v, self.v, self.right))


@dataclass(frozen=True)
class Crack:
    """A line through (u, v) that is `opening` wide, and closed where that is 0."""

    u: FloatArray
    v: FloatArray
    opening: FloatArray


@dataclass(frozen=True)
class Joint:
    """A joint with its cracks, its voids (u, v and two radii) and the true cracked share at its top and bottom."""

    outline: Outline
    cracks: tuple[Crack, ...]
    voids: tuple[tuple[float, float, float, float], ...]
    cracked: dict[int, float]


def make_outline(height: float, top: Pad, bottom: Pad, rng: np.random.Generator, bulge: float = 1.0) -> Outline:
    """Solder that bulges between its necks, to a half-width of about 1 if `bulge` is 1. Below 0 it has a waist."""
    v = np.linspace(-height / 2 - top.wrap, height / 2 + bottom.wrap, 300)
    start, stop = v[0] + top.collar, v[-1] - bottom.collar
    along = np.clip((v - start) / (stop - start), 0, 1)
    arc = (1 - np.abs(2 * along - 1) ** rng.uniform(1.9, 2.7)) ** rng.uniform(0.5, 1.0)
    radius = top.neck + (bottom.neck - top.neck) * along + bulge * (1 - (top.neck + bottom.neck) / 2) * arc
    rough = rng.choice([0, 0.003, 0.008]) * arc**0.3
    lean = rng.choice([0, 0.05]) * rng.normal() * np.sin(np.pi * along)
    left, right = (lean + sign * radius + rough * wander(rng, len(v), rng.uniform(4, 30)) for sign in (-1, 1))
    return Outline(height, top, bottom, v, left, right)


def random_pad(rng: np.random.Generator, neck: float, height: float) -> Pad:
    """A pad defined by its mask or by its own edges, a bare one, a thin one on a die, or a pillar."""
    kind = rng.choice(["mask", "wrapped", "bare", "thin", "pillar"], p=[0.3, 0.25, 0.25, 0.1, 0.1])
    thickness = {"thin": rng.uniform(0.015, 0.05), "pillar": rng.uniform(0.3, 1.4)}.get(kind, rng.uniform(0.05, 0.22))
    beyond = {"mask": rng.uniform(0.05, 0.4), "wrapped": -rng.uniform(0, 0.06), "bare": rng.uniform(0, 0.2)}
    reach = neck + beyond.get(kind, rng.uniform(-0.01, 0.03))
    left, right = (reach + (9 if kind != "pillar" and rng.random() < 0.13 else 0) for _ in range(2))
    return Pad(
        neck,
        left,
        right,
        thickness,
        wrap=thickness * rng.uniform(0.6, 1) if kind == "wrapped" and max(left, right) < 2 else 0.0,
        collar=min(rng.uniform(0, 0.13), height / 6) if kind == "mask" else 0.0,
        imc=log_uniform(rng, 0.004, 0.04),
        nickel=min(rng.uniform(0.01, 0.04), thickness / 2) if rng.random() < 0.35 else 0.0,
        via=rng.uniform(0.15, 0.45) if rng.random() < 0.15 else 0.0,
    )


def random_outline(rng: np.random.Generator, height: float | None = None) -> Outline:
    """A ball, or less often a flat bump or a column."""
    height = height or (rng.uniform(0.95, 1.8) if rng.random() < 0.75 else rng.uniform(0.4, 2.3))
    least = np.clip(1.03 - 0.38 * height, 0.48, 0.9)
    necks = rng.uniform(least, 0.93) + rng.choice([0, 0.08, 0.08]) * rng.standard_normal(2)
    top, bottom = (random_pad(rng, float(neck), height) for neck in np.clip(necks, 0.45, 0.98))
    column = rng.random() < 0.07 and min(necks) > 0.75
    return make_outline(height, top, bottom, rng, rng.uniform(-1, 0.5) if column else 1.0)


def make_cracks(
    outline: Outline,
    side: int,
    spans: list[tuple[float, float]],
    rng: np.random.Generator,
    *,
    depth: float,
    arch: float,
    roughness: float,
    mouth: float,
    tip: float,
) -> Crack:
    """Cracks along one interface, over `spans`: shares of the solder's width at the `depth` at which they start.

    The course sinks by `arch` into the bulk. Each crack is `mouth` wide at the joint's edge and `tip` wide at its end.
    """
    first, last = outline.ends(side, depth)
    along = np.linspace(-0.03, 1.03, COURSE_POINTS)
    u, inner = first + along * (last - first), np.clip(along, 0, 1)
    hump = np.sin(np.pi * inner ** log_uniform(rng, 0.6, 1.6)) ** rng.uniform(1, 3)
    jagged = sum(
        size * rng.uniform(0.3, 1.3) * wander(rng, COURSE_POINTS, smooth)
        for size, smooth in ((1.5, 70), (0.8, 18), (0.45, 6), (0.15, 2))
    )
    pinned = np.clip(12 * np.minimum(inner, 1 - inner), 0, 1)  # so that both ends lie at `depth`
    depths = np.clip(depth + arch * hump + roughness * jagged * pinned, 0.002, 0.6 * outline.height)
    levels = np.linspace(0, depth, 20)
    edges = np.array([outline.ends(side, level) for level in levels])
    for reach, at in ((-edges[:, 0], -u), (edges[:, 1], u)):  # keep it inside solder that narrows towards the pad
        depths = np.maximum(depths, np.interp(at, np.maximum.accumulate(reach), levels, left=0))
    opening = np.zeros(COURSE_POINTS)
    for start, stop in spans:
        share = np.clip((inner - start) / (stop - start), 0, 1)
        if start <= 0 and stop >= 1:
            taper = np.clip(0.7 + 0.3 * wander(rng, COURSE_POINTS, 200), 0, 1)
        else:
            taper = 1 - share if start <= 0 else share if stop >= 1 else np.sin(np.pi * share).clip(0)
        uneven = np.exp(rng.uniform(0, 0.5) * wander(rng, COURSE_POINTS, rng.uniform(4, 25)))
        width = tip + max(mouth - tip, 0) * taper ** rng.uniform(0.4, 1.5) * uneven
        opening = np.where((inner >= start) & (inner <= stop), width, opening)
    return Crack(u, side * (outline.height / 2 - depths), opening)


def _branch(crack: Crack, rng: np.random.Generator, tip: float) -> Crack:
    """A twig that leaves a crack, and reaches no further along the pad than the crack does."""
    start = rng.choice(np.flatnonzero(crack.opening))
    run = rng.choice([-1, 1]) * (crack.u - crack.u[start])
    length = rng.uniform(0.02, 0.15)
    v = crack.v[start] + rng.normal(0, 1.2) * run + 0.006 * wander(rng, COURSE_POINTS, 6)
    width = np.maximum(tip, min(crack.opening[start], 0.02) * 0.7 * (1 - run / length))
    return Crack(crack.u, v, np.where((run >= 0) & (run < length) & (crack.opening > 0), width, 0.0))


def _random_spans(rng: np.random.Generator) -> list[tuple[float, float]]:
    share, kind = rng.uniform(0.05, 0.95), rng.random()
    if kind < 0.2:
        return [(0.0, 1.0)]
    left = share * rng.choice([0, 1, rng.uniform(0.15, 0.85), rng.uniform(0.15, 0.85)])
    spans = [(0.0, left), (1 - (share - left), 1.0)]
    if kind > 0.9 and share < 0.6:  # a stretch that began outside the plane of the section
        start = left + rng.uniform(0.06, 0.15)
        spans.append((start, start + rng.uniform(0.1, 0.2)))
    return [(start, stop) for start, stop in spans if stop - start > 1e-6]


def random_voids(outline: Outline, rng: np.random.Generator, count: int) -> list[tuple[float, float, float, float]]:
    """Voids inside the solder, half of them against a pad, where real ones gather."""
    voids = []
    for _ in range(count):
        radius, side = min(log_uniform(rng, 0.012, 0.3), 0.3 * outline.height), int(rng.choice([TOP, BOTTOM]))
        depth = radius * rng.uniform(0.5, 1.6) if rng.random() < 0.5 else rng.uniform(radius, outline.height / 2)
        first, last = outline.ends(side, max(depth - radius / 2, 0))
        room = max((last - first) / 2 - radius - 0.04, 0)
        u = (first + last) / 2 + room * rng.uniform(-1, 1)
        voids.append((u, side * (outline.height / 2 - depth), radius * rng.uniform(0.9, 1.3), radius))
    return voids


def random_joint(outline: Outline, rng: np.random.Generator, pixel: float, chance: float) -> Joint:
    """Voids, and at each interface a `chance` of cracks. No crack is finer than 0.6 of `pixel`."""
    cracks, cracked = [], {TOP: 0.0, BOTTOM: 0.0}
    for side in (TOP, BOTTOM):
        if rng.random() >= chance:
            continue
        spans, tip, brittle = _random_spans(rng), pixel * rng.uniform(0.6, 1.5), rng.random() < 0.12
        mouth = pixel * rng.uniform(0.7, 2.5) if rng.random() < 0.35 else log_uniform(rng, 0.006, 0.1)
        if spans == [(0.0, 1.0)] and rng.random() < 0.2:  # the two halves have come apart
            tip = mouth = min(rng.uniform(0.03, 0.14), outline.height / 5)
        depth = outline.pad(side).imc * rng.uniform(0.3, 1) if brittle else log_uniform(rng, 0.015, 0.16)
        arch = rng.uniform(0.05, 0.3) * outline.height if not brittle and rng.random() < 0.3 else 0.0
        crack = make_cracks(
            outline,
            side,
            spans,
            rng,
            depth=min(depth + mouth / 3, outline.height / 4),
            arch=arch,
            roughness=rng.uniform(0, 0.003) if brittle else log_uniform(rng, 0.003, 0.022),
            mouth=mouth,
            tip=tip,
        )
        cracks += [
            crack,
            *(_branch(crack, rng, min(tip, 1.5 * pixel)) for _ in range(0 if brittle else rng.choice([0, 0, 2, 5]))),
        ]
        cracked[side] = sum(stop - start for start, stop in spans)
    voids = random_voids(outline, rng, int(rng.choice([0, 0, 1, 2, 4, 9])))
    return Joint(outline, tuple(cracks), tuple(voids), cracked)
