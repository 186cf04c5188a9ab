"""Painting a row of simulated joints between a package and a board."""

from dataclasses import dataclass

import numpy as np

from image_tools.basics import Pixels
from image_tools.simulate.balls_shapes import BOTTOM, TOP, Crack, Joint, Outline, log_uniform, wander
from image_tools.simulate.balls_textures import Palette, View, mix, resin_texture, solder_texture, substrate_texture


@dataclass(frozen=True)
class Scene:
    """An ideal section, and the share of each pixel that is joint (with its cracks and voids), pad, crack or void.

    `contact` is a band along each interface between solder and pad.
    """

    grey: Pixels
    joint: Pixels
    pad: Pixels
    contact: Pixels
    crack: Pixels
    void: Pixels


CONTACT_PX = 3.0  # the width of the band that marks an interface
THINNEST_MARK_PX = 2.0  # a hairline is marked this wide, so that it fills whole pixels


def frame(
    shape: tuple[int, int], width_px: float, centre: tuple[float, float], tilt_deg: float, rng: np.random.Generator
) -> View:
    """A view of the point `centre`, in which a joint is `width_px` wide and is turned clockwise by `tilt_deg`."""
    pixel, (cos, sin) = 2 / width_px, (float(f(np.radians(tilt_deg))) for f in (np.cos, np.sin))
    y, x = ((np.arange(size, dtype=np.float32) - (size - 1) / 2) * pixel for size in shape)
    u, v = centre[0] + x * cos + y[:, None] * sin, centre[1] - x * sin + y[:, None] * cos
    return View(u.astype(np.float32), v.astype(np.float32), pixel, rng)


def paint(view: View, joints: list[Joint], pitch: float, palette: Palette, texture: Pixels | None = None) -> Scene:
    """Joints of one outline, `pitch` apart and centred on u = 0. The solder's `texture` is random if not given."""
    rng, outline = view.rng, joints[0].outline
    place = np.clip(np.rint(view.u / pitch + (len(joints) - 1) / 2), 0, len(joints) - 1)
    u = np.asarray(view.u - (place - (len(joints) - 1) / 2) * pitch, dtype=np.float32)
    distance = _distance(outline, u, view.v)
    body = view.inside(distance)
    grey = _surroundings(view, outline, u, palette)
    if rng.random() < 0.3:  # resin shrinks from the solder, and polishing rounds the edge
        grey = mix(grey, palette.crack * rng.random(), view.inside(distance - log_uniform(rng, 0.004, 0.03)))
    solder = solder_texture(view, palette.solder) if texture is None else texture
    rim = rng.choice([0, 0, rng.uniform(-0.5, 0.4)]) * np.exp(-np.abs(distance) / log_uniform(rng, 0.006, 0.04))
    grey = mix(grey, solder * (1 + rim), body)
    pads, contact = np.zeros_like(grey), np.zeros_like(grey)
    for side in (TOP, BOTTOM):
        depth = outline.height / 2 - side * view.v
        if depth.min() < 0.2:
            grey, metal = _paint_pad(view, grey, outline, side, u, body, palette)
            pads = np.maximum(pads, metal)
            reach = min(outline.pad(side).neck, outline.pad(side).left)
            contact += view.line(depth, CONTACT_PX * view.pixel) * view.inside(np.abs(u) - reach)
    body = body * (1 - pads)
    grey, crack, void = _paint_damage(view, grey, u, [(j, body * (place == i)) for i, j in enumerate(joints)], palette)
    return Scene(grey, body, pads, contact, crack, void)


def _paint_damage(
    view: View, grey: Pixels, u: Pixels, joints: list[tuple[Joint, Pixels]], palette: Palette
) -> tuple[Pixels, Pixels, Pixels]:
    """The picture with the cracks and voids of each joint, within its solder; and where the cracks and voids are."""
    rng = view.rng
    opened, marked, lips, voids, rims = np.zeros((5, *grey.shape), dtype=np.float32)
    glow = 2 * log_uniform(rng, 1, 3) * min(view.pixel, 0.006)
    for joint, solder in joints:
        if not solder.any():
            continue
        for crack in joint.cracks:
            away, width = _across(crack, u, view.v)
            along = solder * (width > 0)
            opened = np.maximum(opened, along * view.line(away, width))
            lips = np.maximum(lips, along * view.line(away, width + glow))
            marked = np.maximum(marked, along * view.line(away, np.maximum(width, THINNEST_MARK_PX * view.pixel)))
        lumpy = 1 + rng.choice([0, 0.03, 0.1]) * view.cloud(0.08) if joint.voids else 1.0
        for at_u, at_v, wide, high in joint.voids:
            away = (np.hypot((u - at_u) / wide, (view.v - at_v) / high) * lumpy - 1) * high
            voids = np.maximum(voids, solder * view.inside(away))
            rims = np.maximum(rims, solder * view.line(away, glow))
    if rng.random() < 0.25:  # secondary electrons light up every edge
        grey = grey + rng.uniform(0.05, 0.35) * np.maximum(lips, rims) * (1 + 0.5 * view.cloud(0.05))
    if opened.any() and rng.random() < 0.3:  # debris, and solder smeared over the crack
        opened *= 1 - rng.uniform(0.4, 0.9) * view.blobs(log_uniform(rng, 0.008, 0.03), rng.uniform(0.6, 1.4))
    filling = palette.resin if palette.resin < 0.6 * palette.solder and rng.random() < 0.25 else palette.crack
    grey = mix(grey, filling * (1 + rng.uniform(0, 0.4) * view.cloud(0.02)), opened)
    if voids.any():
        floor = palette.crack + rng.choice([0, 0, 0.3, 0.8]) * palette.solder * (0.6 + 0.3 * view.cloud(0.12)).clip(0)
        grey = mix(grey, mix(floor, palette.crack, rims * rng.random()), voids)
    return grey, marked * (1 - voids), voids


def _distance(outline: Outline, u: Pixels, v: Pixels) -> Pixels:
    """The signed distance to the solder's outline, negative inside."""
    beyond = np.maximum(
        outline.v[0] - 0.05 * (outline.top.wrap == 0) - v, v - outline.v[-1] - 0.05 * (outline.bottom.wrap == 0)
    )
    for sign, edge in ((-1, outline.left), (1, outline.right)):
        slant = np.hypot(1, np.gradient(edge, outline.v).clip(-3, 3))
        beyond = np.maximum(beyond, sign * (u - np.interp(v, outline.v, edge)) / np.interp(v, outline.v, slant))
    for side in (TOP, BOTTOM):  # the solder ends within the pad, so that no resin shows between the two
        pad = outline.pad(side)
        beyond = np.maximum(beyond, side * v - outline.height / 2 - max(pad.wrap, pad.thickness / 2))
    return np.asarray(beyond, dtype=np.float32)


def _across(crack: Crack, u: Pixels, v: Pixels) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's distance from a crack's course, and the crack's opening there."""
    at = np.rint((u - crack.u[0]) / (crack.u[1] - crack.u[0])).clip(0, len(crack.u) - 1).astype(np.intp)
    slant = np.hypot(1, np.gradient(crack.v, crack.u).clip(-2.5, 2.5))
    return (v - crack.v.astype(np.float32)[at]) / slant.astype(np.float32)[at], crack.opening.astype(np.float32)[at]


def _surroundings(view: View, outline: Outline, u: Pixels, palette: Palette) -> Pixels:
    """The resin between the joints, the solder masks, the package and the board."""
    rng = view.rng
    grey = resin_texture(view, palette.resin, palette.glass)
    if rng.random() < 0.15:  # bubbles, and gaps that the resin did not fill
        grey = mix(grey, rng.uniform(0, 0.6), view.blobs(rng.uniform(0.3, 0.9), rng.uniform(0.5, 1.5)))
    for side in (TOP, BOTTOM):
        pad, depth = outline.pad(side), outline.height / 2 - side * view.v
        if depth.min() > 0.2:
            continue
        if pad.collar or rng.random() < 0.4:
            clear = 0 if pad.collar else pad.neck + rng.uniform(0.1, 0.4)
            cover = view.inside(np.maximum(depth - (pad.collar or rng.uniform(-0.05, 0.1)), clear - np.abs(u)))
            grey = mix(grey, resin_texture(view, palette.mask, palette.glass), cover * (depth > -0.25))
        behind = -depth - pad.thickness
        if behind.max() > 0:
            grey = mix(grey, substrate_texture(view, behind, palette), view.inside(-behind))
    return grey


def _paint_pad(
    view: View, grey: Pixels, outline: Outline, side: int, u: Pixels, body: Pixels, palette: Palette
) -> tuple[Pixels, Pixels]:
    """The picture with one pad and its intermetallic layer, and where the pad is."""
    rng, pad = view.rng, outline.pad(side)
    along = np.linspace(-2, 2, 800)
    at = np.rint((u + 2) * 200).clip(0, 799).astype(np.intp)
    face = rng.choice([0, 0.001, 0.003]) * wander(rng, len(along), rng.uniform(3, 30))
    if pad.via and rng.random() < 0.5:
        face -= min(rng.uniform(0, 0.1), pad.thickness) * np.exp(-((along / pad.via) ** 4))
    depth = outline.height / 2 - side * view.v - face[at]
    etched = rng.uniform(-0.4, 0.4) * depth.clip(-0.1, 0)
    beside = np.maximum(-pad.left - u, u - pad.right) + etched
    distance = np.maximum(np.maximum(depth, beside), -depth - pad.thickness)
    scallops = 1 + rng.choice([0, 0.3, 0.6]) * np.abs(wander(rng, len(along), rng.uniform(2, 8)))
    grey = mix(grey, palette.imc, body * view.inside(distance - pad.imc * scallops[at]))
    if pad.via:
        sides = np.abs(u) - pad.via - 0.15 * depth
        distance = np.minimum(distance, np.maximum(np.maximum(sides, depth), -depth - pad.thickness - 0.4))
    metal = view.inside(distance)
    copper = palette.copper * (1 + rng.choice([0.005, 0.02, 0.06]) * view.cloud(log_uniform(rng, 0.02, 0.2)))
    if pad.nickel:
        copper = mix(copper, palette.nickel, view.inside(-depth - pad.nickel))
    grey = mix(grey, copper, metal)
    if rng.random() < 0.35:  # Cu3Sn, phosphorus-rich nickel, or the shadow of a step left by polishing
        seam = view.line(depth + rng.choice([0, pad.nickel, -pad.imc]), log_uniform(rng, 0.003, 0.012))
        grey = grey * (1 - rng.uniform(0.08, 0.35) * seam * np.maximum(metal, body) * (beside < 0))
    return grey, metal
