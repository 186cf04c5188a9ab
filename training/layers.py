"""Trains the network that finds IMC layers, on simulated sections alone: `python -m training.layers OUT.npz`."""

import argparse
from collections import deque
from pathlib import Path

import numpy as np
import torch
from scipy import ndimage

from image_tools.layers.phases import CHANNELS, CU3SN, CU6SN5, PAD, PHASES, SOLDER, network_input
from image_tools.simulate.interfaces import Recipe, interface_section
from image_tools.simulate.interfaces.recipe import Chance
from training.unet import Batch, UNet, train

FIRST_SEED = 10**6  # tests and benchmarks use the seeds below this
BATCHES = (((96, 96), 10), ((96, 128), 8), ((96, 192), 6), ((128, 128), 6), ((160, 160), 4))  # shapes, and counts
FRESH = 2  # new sections in a batch; the rest were seen before, since simulating costs as much as learning
KEPT = 400  # sections of each shape
FAR_WEIGHT = 0.12  # of a pixel far from any interface, where solder and pad often cannot be told apart
UPSIDE_DOWN = 0.12  # of the sections; the search looks both ways up, so the network need only know one well
FROZEN_SHARE = 0.15
WIDTHS = (16, 32, 48, 64, 80)


def random_recipe(chance: Chance) -> Recipe:
    """Most layers are level and near the thickness that they are measured at. The rest teach the search."""

    def one_of(**odds: float):
        return str(chance.rng.choice(list(odds), p=list(odds.values())))

    height = chance.shape[0]
    size = chance.ratio(
        *{"usual": (8, 21), "thin": (2, 8), "thick": (21, 42)}[one_of(usual=0.72, thin=0.23, thick=0.05)]
    )
    joint = one_of(one=0.72, two=0.13, reacted=0.06, bare=0.06, none=0.03)
    if joint in ("two", "reacted"):
        size = min(size, height / 6)
    nickel = joint != "reacted" and chance.odds(0.25)
    pad_ends = chance.odds(0.15)
    cu3sn = chance.even(0.08, 0.5) if chance.odds(0.8) else chance.even(0.5, 0.72)
    return Recipe(
        thickness_px=size,
        shape=chance.shape,
        tilt_deg=chance.even(-1, 1) * (5 if chance.odds(0.6 if size < 8 else 0.88) else 48),
        offset_px=height * (chance.even(0.05, 0.35) if joint in ("two", "reacted") else chance.even(-0.25, 0.25)),
        look=one_of(backscatter=0.52, etched=0.16, optical=0.25, any=0.07),
        joint=joint,
        growth=one_of(scallops=0.52, facets=0.22, needles=0.1, planar=0.16),
        cu3sn_share=cu3sn if joint == "reacted" or chance.odds(0.55) else 0.0,
        nickel=nickel,
        pad_px=max(size * chance.ratio(2, 14), chance.even(5, 20))
        if chance.odds(0.7 if pad_ends or joint == "bare" else 0.4)
        else None,
        solder_px=size * chance.ratio(1.5, 12) if joint in ("one", "bare") and chance.odds(0.07) else None,
        pad_ends=pad_ends,
        tin_lead=chance.odds(0.22),
        kirkendall=joint != "bare" and chance.odds(0.2),
        porous=chance.odds(0.1),
        gap=chance.odds(0.05),
        crack=chance.odds(0.17),
        curtains=chance.odds(0.14),
        lettering=chance.odds(0.22),
        noise=chance.ratio(0.02, 0.4),
        blur_px=chance.ratio(0.35, 1.1) if chance.odds(0.7) else chance.even(0.6, 0.8 + min(size, 20) / 9),
        jpeg_quality=int(chance.even(35, 92)) if chance.odds(0.15) else None,
    )


class Lessons:
    """An endless supply of batches."""

    def __init__(self, first_seed: int) -> None:
        self.seed = first_seed
        self.rng = np.random.default_rng(first_seed)
        self.kept = {shape: deque(maxlen=KEPT) for shape, _ in BATCHES}

    def __call__(self) -> Batch:
        shape, count = BATCHES[self.rng.integers(len(BATCHES))]
        kept = self.kept[shape]
        kept.extend(self._section(shape) for _ in range(FRESH if kept else 10 * count))
        chosen = [*range(-FRESH, 0), *self.rng.integers(len(kept), size=count - FRESH)]
        images, targets = zip(*(self._varied(*kept[index]) for index in chosen), strict=True)
        return np.stack(images), np.moveaxis(np.stack(targets), 1, -1)

    def _section(self, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        self.seed += 2
        recipe = random_recipe(Chance(self.seed, shape))
        section = interface_section(recipe, self.seed + 1)
        reach = 2 * int(3 + 0.3 * recipe.thickness_px) + 1
        layer, solder, pad = (
            ndimage.maximum_filter1d(share > 0.2, reach, axis=0)
            for share in (section.shares[CU6SN5] + section.shares[CU3SN], section.shares[SOLDER], section.shares[PAD])
        )
        weight = np.where(layer | (solder & pad), np.float32(255), np.float32(255 * FAR_WEIGHT))
        return np.moveaxis(np.atleast_3d(section.pixels), -1, 0), (section.shares * weight + 0.5).astype(np.uint8)

    def _varied(self, planes: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Flipped, with another gamma and gain, and sometimes with a corner outside the frame."""
        chance = Chance(int(self.rng.integers(2**62)), planes.shape[1:])
        flips = np.s_[:, :: -1 if chance.odds(UPSIDE_DOWN) else 1, :: chance.sign()]
        tones = np.linspace(0, 1, 256, dtype=np.float32) ** chance.ratio(0.7, 1.4)
        seen = np.ones(chance.shape, dtype=bool)
        if chance.odds(0.2):
            angle = chance.even(0, 2 * np.pi) if chance.odds(0.6) else np.pi * chance.odds(0.5)
            below = chance.axes(angle)[1]
            seen = below < below.max() * chance.even(0.35, 0.95)
        image = network_input(tones[planes[flips]], seen) * chance.ratio(0.75, 1.3)
        image[..., 0] += chance.even(-0.3, 0.3) * seen
        return image, target[flips] * (seen / np.float32(255))


def main() -> None:
    """Train from the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--steps", type=int, default=40_000)
    parser.add_argument("--rate", type=float, default=0.02)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--start", type=Path, help="the .pt file of an earlier run, to train further from")
    options = parser.parse_args()
    torch.manual_seed(options.seed)
    torch.set_flush_denormal(True)
    model = UNet(CHANNELS, PHASES, WIDTHS)
    if options.start:
        model.load_state_dict(torch.load(options.start))
    lessons = Lessons(FIRST_SEED * (1 + options.seed))
    train(model, lessons, options.steps, options.out, frozen_share=FROZEN_SHARE, muon_rate=options.rate)


if __name__ == "__main__":
    main()
