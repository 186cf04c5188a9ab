"""How each material of a simulated section looks, in each kind of microscope."""

import numpy as np
from scipy import ndimage

from image_tools.basics import Pixels
from image_tools.simulate.interfaces.layout import Layout
from image_tools.simulate.interfaces.recipe import Chance, Look, Recipe

Palette = dict[str, Pixels]
"""Each material's grey, or its red, green and blue, from about 0 to 1."""

LEAST_CONTRAST = 0.07  # between the IMC and each of its neighbours
HARD = ("cu6sn5", "cu3sn", "loose", "ag3sn", "nickel", "phosphide")  # these stand proud after polishing or an etch
TEXTURED = ("cu6sn5", "cu3sn", "copper", "nickel", "resin")


def paint(layout: Layout, recipe: Recipe, chance: Chance) -> tuple[Pixels, float]:
    """The ideal image, as channels × rows × columns, and the contrast between its solder and its IMC."""
    while True:
        palette = _palette(recipe.look, chance)
        steps = [float(np.abs(palette["cu6sn5"] - palette[other]).mean()) for other in ("tin", "copper", "nickel")]
        if min(steps[0], steps[2 if recipe.nickel else 1]) > LEAST_CONTRAST:
            break
    contrast, size = steps[0], recipe.thickness_px
    rough = recipe.look != "backscatter" and chance.odds(0.5)
    image = palette["tin"][:, None, None] + _texture(chance, size, contrast * chance.ratio(0.04, 0.4))
    if rough:
        image += chance.clouds(size * chance.ratio(0.06, 0.5)) * contrast * chance.ratio(0.05, 0.45)
    height = np.zeros(recipe.shape, dtype=np.float32)
    copper_height = chance.even(0.3, 1.1)
    for name, share in layout.coats:
        level = palette[name][:, None, None]
        if name in TEXTURED and chance.odds(0.6):
            strongest = 0.45 * steps[1] if name == "copper" else 0.2 * min(steps[:2])
            level = level + _texture(chance, size, strongest * chance.ratio(0.1, 1))
        image += share * (level - image)
        height += share * ((1.0 if name in HARD else copper_height if name == "copper" else 0.0) - height)
    if chance.odds(0.15 if recipe.look == "backscatter" else 0.55):
        image += _relief(height, recipe, chance) * contrast
    return image, contrast


def _texture(chance: Chance, size: float, strength: float) -> Pixels:
    if chance.odds(0.35):
        return chance.grains(size * chance.ratio(0.6, 8)) * strength
    return chance.clouds(size * chance.ratio(0.15, 5)) * (0.8 * strength)


def _relief(height: Pixels, recipe: Recipe, chance: Chance) -> Pixels:
    """Steps glow in secondary electrons, are dark lines in reflected light, and cast shadows in both."""
    width = max(recipe.thickness_px * chance.ratio(0.02, 0.1), 0.5)
    down, across = np.gradient(ndimage.gaussian_filter(height, width))
    glow = chance.even(-1.6, 0.1) if recipe.look == "optical" else chance.even(-0.6, 1.2)
    shade = chance.even(-0.7, 0.7) * down + chance.even(-0.5, 0.5) * across
    return np.asarray((glow * np.sqrt(down * down + across * across) + shade) * 2.5 * width * chance.even(0.2, 1))


def _palette(look: Look, chance: Chance) -> Palette:
    if look == "optical":
        levels = _optical(chance)
    else:
        greys = _backscatter(chance) if look == "backscatter" else _secondary(chance, look == "etched")
        levels = {name: np.array([grey], dtype=np.float32) for name, grey in greys.items()}
    dark = levels["resin"] * chance.even(0, 1)
    return levels | {
        "loose": levels["cu6sn5"],
        "behind": levels["tin"] + (levels["cu6sn5"] - levels["tin"]) * chance.even(0.15, 0.5),
        "phosphide": levels["nickel"] * chance.even(0.45, 0.9),
        "filler": levels["resin"] + chance.even(0.04, 0.3),
        "crack": dark,
        "pore": dark + (levels["cu6sn5"] - dark) * chance.even(0, 0.5),
        "pit": dark + (levels["copper"] - dark) * chance.even(0, 0.7),
    }


def _backscatter(chance: Chance) -> dict[str, float]:
    """Greys in the order of atomic number, at any brightness and contrast."""
    copper = chance.even(0.03, 0.5)
    span = chance.even(0.25, 0.95 - copper)
    cu6sn5 = span * chance.even(0.35, 0.88)
    return {
        "tin": copper + span,
        "cu6sn5": copper + cu6sn5,
        "cu3sn": copper + cu6sn5 * chance.even(0.22, 0.78),
        "copper": copper,
        "nickel": max(copper + span * chance.even(-0.25, 0.04), 0.02),
        "ag3sn": copper + span * chance.even(0.9, 1.6),
        "lead": copper + span * chance.even(1.25, 2.2),
        "resin": copper * chance.even(0, 0.5),
    }


def _secondary(chance: Chance, etched: bool) -> dict[str, float]:
    """After an etch the tin lies low and dark. Otherwise the greys may come in any order."""
    tin = chance.even(0.1, 0.55 if etched else 0.9)
    cu6sn5 = chance.even(tin + 0.08, 0.95) if etched else chance.even(0.15, 0.9)
    copper = chance.even(0.12, 0.8)
    return {
        "tin": tin,
        "cu6sn5": cu6sn5,
        "cu3sn": copper + (cu6sn5 - copper) * chance.even(0.3, 0.9),
        "copper": copper,
        "nickel": copper + chance.even(-0.12, 0.08),
        "ag3sn": chance.even(tin, 1.0),
        "lead": chance.even(0.1, 1.0),
        "resin": chance.even(0, 0.6) * min(tin, copper) if chance.odds(0.85) else chance.even(0.5, 1),
    }


def _optical(chance: Chance) -> Palette:
    """Orange copper, grey IMC, and tin that is white as polished or dark after an etch."""

    def tinted(grey: float, warmth: float, spread: float = 0.025) -> Pixels:
        tint = warmth * np.array([1.0, -0.1, -1.0]) + chance.rng.normal(0, spread, 3)
        return np.asarray(grey * (1 + tint), dtype=np.float32)

    cu6sn5 = chance.even(0.42, 0.8)
    tin = chance.even(cu6sn5, 0.97) if chance.odds(0.7) else chance.even(0.15, cu6sn5)
    levels = {
        "tin": tinted(tin, chance.even(-0.04, 0.12)),
        "cu6sn5": tinted(cu6sn5, chance.even(-0.1, 0.05)),
        "cu3sn": tinted(cu6sn5 * chance.even(0.55, 0.88), chance.even(-0.16, 0.04)),
        "copper": tinted(chance.even(0.45, 0.8), chance.even(0.14, 0.55), 0.05),
        "nickel": tinted(chance.even(0.55, 0.9), chance.even(0, 0.14)),
        "ag3sn": tinted(chance.even(0.55, 1), 0.0),
        "lead": tinted(tin * chance.even(0.2, 0.75), chance.even(-0.1, 0.1)),
        "resin": tinted(chance.even(0.05, 0.35), 0.0, 0.2),
    }
    if chance.odds(0.15):  # a grey camera
        return {name: colour.mean(keepdims=True) for name, colour in levels.items()}
    balance = tinted(1.0, chance.even(-0.12, 0.15), 0.04)
    return {name: colour * balance for name, colour in levels.items()}
