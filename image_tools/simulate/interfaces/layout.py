"""Where each material lies in a simulated section."""

from dataclasses import dataclass, field

import numpy as np

from image_tools.basics import FloatArray, Pixels
from image_tools.simulate.imaging import coverage
from image_tools.simulate.interfaces.recipe import Chance, Growth, Recipe

STEP_PX = 0.5  # between the points of a profile along the interface
NECK_PX = 0.6  # a loose particle stays this far from the layer


@dataclass
class Layout:
    """Coats of material, each painted over the last on a ground of tin, and each interface's true thickness."""

    coats: list[tuple[str, Pixels]] = field(default_factory=list)
    thickness_px: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class _Interface:
    """Each pixel's depth below the layer's top, below the top of its Cu3Sn, and below its base."""

    top: Pixels
    middle: Pixels
    base: Pixels
    nickel: bool


def lay_out(recipe: Recipe, chance: Chance) -> Layout:
    """The materials of one section. With two interfaces, the one above the solder comes first."""
    size = recipe.thickness_px
    along, below = chance.axes(np.radians(recipe.tilt_deg))
    below = below - (recipe.offset_px + size / 2)
    if recipe.joint == "none":
        below = below + chance.sign() * 3.0 * max(recipe.shape)
    ends = _ends(recipe, chance)
    beyond = np.maximum(ends[0] - along, along - ends[1])
    wraps = recipe.pad_ends and recipe.joint == "one" and recipe.pad_px is not None and chance.odds(0.3)
    faces = [_interface(recipe, chance, size, along, below, recipe.nickel, beyond if wraps else None)]
    if recipe.joint in ("two", "reacted"):
        other = size * chance.ratio(0.6, 1.5)
        span = (size + other) * (chance.ratio(1.25, 6) if recipe.joint == "two" else chance.ratio(0.6, 3))
        nickel = recipe.nickel != (recipe.joint == "two" and chance.odds(0.2))
        faces.insert(0, _interface(recipe, chance, other, along, -below - span, nickel, None))
    top = np.maximum(faces[0].top, faces[-1].top)
    layout = Layout(_solder(recipe, chance, top))
    if recipe.joint == "reacted":
        layout.coats = [("cu6sn5", np.ones_like(top))]
        if chance.odds(0.5):
            middle = np.abs(faces[0].base - faces[1].base) / size
            layout.coats.append(("tin" if chance.odds(0.3) else "pore", chance.blobs(0.5 * size, 1.1 + middle, 2)))
    for face in faces:
        layout.coats += _layer(recipe, chance, face)
        inside = coverage(beyond) if not wraps else coverage(beyond + 1)
        area = float(((coverage(-face.top) - coverage(-face.base)) * inside).sum())
        length = float((np.clip(1 - np.abs(face.base + size / 2) / 2, 0, 1) * inside).sum()) / 2
        if length and recipe.joint in ("one", "two"):
            layout.thickness_px.append(area / length)
    layout.coats += _surroundings(recipe, chance, faces, along, below, None if wraps else beyond)
    return layout


def _ends(recipe: Recipe, chance: Chance) -> tuple[float, float]:
    """Where the pad stops, along the interface."""
    width = recipe.shape[1]
    if not recipe.pad_ends:
        return -1e6, 1e6
    return -width * chance.even(0.2, 0.6), width * chance.even(0.2, 0.46)


def _interface(
    recipe: Recipe, chance: Chance, size: float, along: Pixels, below: Pixels, nickel: bool, beyond: Pixels | None
) -> _Interface:
    reach = float(np.hypot(*recipe.shape))
    s = np.arange(-reach, reach, STEP_PX)

    def at(profile: FloatArray, place: Pixels) -> Pixels:
        return profile.astype(np.float32).take(((place + reach) / STEP_PX + 0.5).astype(np.intp), mode="clip")

    wave = size * chance.ratio(3, 20)
    base = chance.curve(s, wave) * min(wave * chance.ratio(0.003, 0.06), 0.6 * size)
    if chance.odds(0.15 if nickel else 0.45):
        base += chance.curve(s, size * chance.ratio(0.3, 1.5), smooth=chance.odds(0.5)) * size * chance.even(0.02, 0.12)
    height = size * _relative_height(recipe.growth, chance, s / size)
    if recipe.joint == "bare":
        height[:] = 0
    if recipe.gap:
        height[np.abs(s - chance.even(-0.4, 0.4) * recipe.shape[1]) < chance.even(0.04, 0.25) * recipe.shape[1]] = 0
    uneven = chance.curve(s, size * chance.ratio(0.3, 2)) * chance.ratio(0.01, 0.22)
    lower = np.minimum(size * recipe.cu3sn_share * (not nickel) * (1 + uneven), height)
    if recipe.joint == "reacted":
        height = lower
    depth = below - at(base, along)
    if beyond is not None:  # the solder wets the pad's sides too
        along = along + np.sign(along) * np.maximum(depth + beyond, 0) * (beyond > -size)
        depth = np.minimum(depth, -beyond) - 0.4 * np.maximum(np.minimum(-depth, beyond), 0)
    top = depth + at(height, along)
    if recipe.growth == "needles" and recipe.joint in ("one", "two"):
        for _ in range(2):
            rods = chance.curve(s, size * chance.ratio(0.25, 0.7)) - chance.even(0.7, 1.3)
            length = np.clip(rods * 8, 0, 1) * size * (1.5 + 0.4 * chance.curve(s, size)) * (height > 0)
            top = np.maximum(top, depth + at(length, along + depth * chance.even(-0.7, 0.7)))
    return _Interface(top, depth + at(np.maximum(lower, 0), along), depth, nickel)


def _relative_height(growth: Growth, chance: Chance, s: FloatArray) -> FloatArray:
    """The layer's profile over its mean, at places `s` that are in thicknesses."""
    if growth == "scallops":
        pitch = chance.ratio(0.7, 3.5)
        widths = pitch * chance.rng.lognormal(0, chance.even(0.15, 0.45), int(2 * np.ptp(s) / pitch) + 8)
        edges = s[0] + np.r_[0, np.cumsum(widths)]
        grain = np.minimum(np.searchsorted(edges, s, side="right") - 1, len(widths) - 1)
        peaks = (widths / pitch) ** chance.even(0, 0.8) * chance.rng.lognormal(0, chance.even(0.05, 0.3), len(widths))
        offset = (2 * (s - edges[grain]) / widths[grain] - 1) / chance.even(1, 1.15)
        floor = chance.even(0.05, 0.8)
        height = floor + (1 - floor) * peaks[grain] * np.maximum(1 - offset**2, 0) ** chance.even(0.45, 1)
    elif growth == "planar":
        height = 1 + chance.curve(s, chance.ratio(0.8, 5)) * chance.ratio(0.03, 0.2)
    else:
        height = 1 + chance.curve(s, chance.ratio(0.35, 1.6), smooth=False) * chance.even(0.12, 0.42)
    if chance.odds(0.4):
        height = height + chance.curve(s, chance.ratio(0.12, 0.4), smooth=False) * chance.even(0.01, 0.09)
    height = np.maximum(height, 0.12)
    return np.asarray(height / height.mean() * (0.85 if growth == "needles" else 1.0))


def _solder(recipe: Recipe, chance: Chance, top: Pixels) -> list[tuple[str, Pixels]]:
    """What lies in the tin: Ag3Sn, lead, loose Cu6Sn5, pits, and the scallops that a deep etch shows behind."""
    size = recipe.thickness_px
    coats = []
    if recipe.look == "etched" and chance.odds(0.3) and recipe.joint in ("one", "two"):
        behind = np.roll(top, int(size * chance.even(1, 4)), axis=1) + size * chance.even(0, 0.5)
        coats.append(("behind", coverage(-behind / 2)))
    if chance.odds(0.8):
        level: float | Pixels = chance.even(1.3, 2.6)
        if chance.odds(0.4):  # a eutectic network between the dendrites
            level = level - 0.9 + 2 * np.minimum(np.abs(chance.clouds(size * chance.ratio(1, 4))), 1)
        coats.append(("ag3sn", chance.blobs(size * chance.ratio(0.08, 0.6), level, chance.ratio(0.7, 1.5))))
    if recipe.tin_lead:
        enriched = chance.even(0, 2.2) * chance.odds(0.4) * np.clip(1.3 + top / size, 0, 1)
        lead = chance.blobs(size * chance.ratio(0.25, 2.5), chance.even(0.2, 1.1) - enriched, chance.ratio(0.7, 2))
        coats.append(("lead", lead))
    if chance.odds(0.35):
        clear = np.clip(1.5 + 2 * top / size, 0, 1) * 2
        coats.append(("loose", chance.blobs(size * chance.ratio(0.3, 1.5), chance.even(1.3, 2.4) + clear)))
    if chance.odds(0.7):
        coats += [(name, _ellipses(chance, top, size)) for name in ("loose", "ag3sn")[: 1 + chance.odds(0.4)]]
    if chance.odds(0.15) or recipe.porous:
        coats.append(("pit", chance.blobs(size * chance.ratio(0.1, 0.7), chance.even(1.2, 2.5), chance.ratio(1, 3))))
    return coats


def _ellipses(chance: Chance, top: Pixels, size: float) -> Pixels:
    """Round and long particles, many of them just clear of the layer."""
    shares = np.zeros_like(top)
    near = np.flatnonzero((top < 0) & (top > -1.5 * size))
    usual = size * chance.ratio(0.12, 0.8)
    for _ in range(int(chance.even(2, 14))):
        place = int(
            near[chance.rng.integers(len(near))] if near.size and chance.odds(0.5) else chance.even(0, top.size)
        )
        row, column = divmod(place, top.shape[1])
        radius, stretch = usual * chance.ratio(0.6, 1.6), chance.ratio(1, 4 if chance.odds(0.2) else 1.5)
        reach, angle = int(radius * stretch) + 2, chance.even(0, np.pi)
        window = np.s_[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1]
        y, x = chance.y[window[0], None] - chance.y[row], chance.x[window[1]] - chance.x[column]
        cos, sin = float(np.cos(angle)), float(np.sin(angle))
        inside = coverage((np.hypot((x * cos + y * sin) / stretch, (y * cos - x * sin) * stretch) - radius) / stretch)
        if not (inside[top[window] > -NECK_PX] > 0.5).any():
            shares[window] = np.maximum(shares[window], inside)
    return shares


def _layer(recipe: Recipe, chance: Chance, face: _Interface) -> list[tuple[str, Pixels]]:
    """One interface, from its IMC down into the pad."""
    size = recipe.thickness_px
    layer, pad = coverage(-face.top), coverage(-face.base)
    coats = [] if recipe.joint == "bare" else [("cu6sn5", layer)]
    if recipe.cu3sn_share and not face.nickel and recipe.joint != "bare":
        coats.append(("cu3sn", coverage(-face.middle)))
    coats.append(("nickel" if face.nickel else "copper", pad))
    if face.nickel:
        if chance.odds(0.5):
            coats.append(("phosphide", pad * coverage(face.base - size * chance.ratio(0.06, 0.5))))
        if chance.odds(0.85):
            coats.append(("copper", coverage(size * chance.ratio(0.7, 7) - face.base)))
    if recipe.kirkendall:
        away = np.abs(face.base + size * chance.even(0.02, 0.15)) / (size * chance.even(0.08, 0.2))
        coats.append(("pore", chance.blobs(size * chance.ratio(0.08, 0.25), chance.even(0, 1.3) + away**2, 1.4)))
    if recipe.porous:
        pores = chance.blobs(size * chance.ratio(0.05, 0.2), chance.even(1, 2.2), chance.ratio(0.3, 4))
        coats.append(("pore", pores * (layer - pad)))
    if chance.odds(0.5 if recipe.porous else 0.12):
        coats.append(("pit", pad * chance.blobs(size * chance.ratio(0.1, 0.5), chance.even(1.9, 2.8))))
    return coats


def _surroundings(
    recipe: Recipe, chance: Chance, faces: list[_Interface], along: Pixels, below: Pixels, beyond: Pixels | None
) -> list[tuple[str, Pixels]]:
    """Laminate, resin and solder mask, and a crack."""
    size, face = recipe.thickness_px, faces[-1]
    outside = np.full_like(below, 1e6)
    if recipe.pad_px is not None:
        tooth = chance.clouds(size * chance.ratio(0.3, 2)) * recipe.pad_px * chance.ratio(0.01, 0.1) * chance.odds(0.5)
        outside = recipe.pad_px + tooth - (face.base if beyond is not None and chance.odds(0.3) else below)
    if recipe.solder_px is not None:
        outside = np.minimum(outside, below + size + recipe.solder_px - along**2 * (chance.even(0, 1) / len(along.T)))
    if recipe.pad_ends and beyond is not None:
        rise = np.maximum(-np.maximum(faces[0].base, face.base) - size * chance.even(0, 3), 0)
        side = rise * chance.even(-0.3, 1.2) - beyond
        outside = np.minimum(outside, np.maximum(side, face.base) if chance.odds(0.35) else side)
    coats = []
    if outside.min() < 1:
        coats.append(("resin", resin := coverage(outside)))
        if chance.odds(0.6):
            filler = chance.blobs(max(size * chance.ratio(0.2, 2), 2), chance.even(0.4, 1.8))
            coats.append(("filler", resin * filler * coverage(outside + 2)))
    if recipe.crack:
        half = max(size * chance.ratio(0.03, 0.4), 0.4) * (1 + 0.3 * chance.clouds(2 * size))
        wander = chance.clouds(size * chance.ratio(0.7, 3)) * size * chance.ratio(0.03, 0.25)
        if chance.odds(0.15):
            distance = np.maximum(np.abs(along + wander - chance.even(-0.4, 0.4) * len(along.T)) - half, face.base)
        else:
            path = face.top + half if chance.odds(0.2) else face.base + size * chance.even(0, 3.5) + wander
            distance = np.maximum(np.abs(path) - half, chance.sign() * along - chance.even(-0.3, 0.6) * len(along.T))
        coats.append(("crack", coverage(distance)))
    return coats
