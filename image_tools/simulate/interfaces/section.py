"""A simulated section through an interface, with its exact truth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from image_tools.basics import Pixels
from image_tools.layers.phases import CU3SN, CU6SN5, HOLLOW, PAD, PHASES, SOLDER
from image_tools.simulate.interfaces.faults import photograph
from image_tools.simulate.interfaces.layout import lay_out
from image_tools.simulate.interfaces.looks import paint
from image_tools.simulate.interfaces.recipe import Chance, Recipe

# The other materials count as what they lie in: a pore in the layer is layer, and loose Cu6Sn5 is solder.
PHASE_OF = {
    "tin": SOLDER,
    "cu6sn5": CU6SN5,
    "cu3sn": CU3SN,
    "copper": PAD,
    "nickel": PAD,
    "resin": HOLLOW,
    "crack": HOLLOW,
}


@dataclass(frozen=True)
class InterfaceSection:
    """`pixels` is grey or RGB. `shares` is phases × rows × columns, and sums to 1 at each pixel.

    `true_px` is the mean thickness of each layer in the frame. At zero tilt, the upper one comes first.
    """

    pixels: NDArray[np.uint8]
    shares: Pixels
    true_px: tuple[float, ...]


def interface_section(recipe: Recipe, seed: int = 0) -> InterfaceSection:
    """One of the endless sections that fit the recipe."""
    chance = Chance(seed, recipe.shape)
    layout = lay_out(recipe, chance)
    shares = np.zeros((PHASES, *recipe.shape), dtype=np.float32)
    shares[SOLDER] = 1
    for name, share in layout.coats:
        if name in PHASE_OF:
            shares *= 1 - share
            shares[PHASE_OF[name]] += share
    pixels = photograph(*paint(layout, recipe, chance), recipe, chance)
    return InterfaceSection(pixels, shares, tuple(layout.thickness_px))
