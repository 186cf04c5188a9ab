"""Train a network of `image_tools.cracks` on simulated joints: `python -m training.balls joints|cracks FOLDER`."""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from image_tools.cracks.networks import CRACK, crack_input, grey_range, joint_input
from training.balls_examples import crack_example, joint_example
from training.unet import Batch, UNet, cross_entropy, train

BATCH = 12
CHUNK = 1000  # examples to a file, so that a second run simulates only what it lacks
CONTACT_WEIGHT = 3.0  # thin classes would otherwise count for little
CRACK_WEIGHT = 14.0  # added on a thin crack, and equally on whatever is mistaken for one
NO_HINT = 0.25  # the share of examples without a hint, as when the user gives a path


def _toned(planes: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The planes from 0 to 1 and flipped at random, with their greys put through a random curve; and that curve."""
    curve = np.linspace(0, 1, 256, dtype=np.float32) ** np.float32(np.exp(rng.normal(0, 0.25)))
    flipped = planes[:: rng.choice([-1, 1]), :: rng.choice([-1, 1])]
    toned = flipped * np.float32(1 / 255)
    toned[..., 0] = curve[flipped[..., 0]]
    return toned, curve


def joint_pair(planes: np.ndarray, rng: np.random.Generator) -> Batch:
    """An input and its target. Some of the frame may be cut away, as where a joint leaves the image."""
    grey, solder, pad, contact = np.moveaxis(_toned(planes, rng)[0], -1, 0)
    seen = np.zeros(grey.shape, dtype=bool)
    top, bottom, left, right = rng.integers(0, (60, 50, 45, 45)) * (rng.random(4) < 0.45)
    seen[top : len(seen) - bottom, left : seen.shape[1] - right] = True
    rest = 1 - contact
    target = np.stack([(1 - solder - pad).clip(0) * rest, solder * rest, pad * rest, CONTACT_WEIGHT * contact], -1)
    return joint_input(grey, seen), target * seen[..., None]


def crack_pair(planes: np.ndarray, rng: np.random.Generator) -> Batch:
    """An input and its target."""
    toned, curve = _toned(planes, rng)
    grey, joint, pad, crack, void, hint, _ = np.moveaxis(toned, -1, 0)
    low, high = grey_range(grey[::2, ::2])
    spread = max(high - low, planes[1, 0, -1] / 255) * np.exp(rng.normal(0.05, 0.2))
    solder = curve[planes[0, 0, -1]] + spread * rng.normal(0, 0.04)
    target = np.stack([(1 - joint - pad).clip(0), (joint - crack - void).clip(0), pad, crack, void], -1)
    return crack_input(grey, solder, spread, None if rng.random() < NO_HINT else hint), target


def crack_loss(scores: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    """The cross-entropy, weighted towards thin lines that are cracks or are taken for them, such as scratches."""
    claimed = 3 * scores.detach().contiguous().softmax(1)[:, CRACK, None]
    disputed = torch.maximum(targets[:, CRACK, None], claimed).clamp(max=1).contiguous()
    thin = 1 - 0.85 * functional.interpolate(functional.avg_pool2d(disputed, 8), scale_factor=8, mode="bilinear")
    return cross_entropy(scores, targets * (1 + CRACK_WEIGHT * disputed * thin))


NETWORKS = {
    "joints": (joint_example, joint_pair, cross_entropy, 4, (16, 24, 40, 56, 64)),
    "cracks": (crack_example, crack_pair, crack_loss, 5, (16, 32, 48, 64)),
}


def _examples(make: Callable[[int], np.ndarray], count: int, stem: Path) -> list[np.ndarray]:
    examples: list[np.ndarray] = []
    for first in range(0, count, CHUNK):
        file = stem.with_name(f"{stem.name}-{first}.npy")
        if not file.exists():
            np.save(file, np.stack([make(index) for index in range(first, first + CHUNK)]))
        examples.extend(np.load(file, mmap_mode="r"))
    return examples


def main() -> None:
    """Simulate the examples into a folder, train on them, and leave the weights there."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", choices=NETWORKS)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--examples", type=int, default=36_000)
    parser.add_argument("--steps", type=int, default=40_000)
    parser.add_argument("--rate", type=float, default=0.008)
    parser.add_argument("--start", type=Path, help="the .pt file of an earlier run, to train further")
    options = parser.parse_args()
    make, pair, loss, classes, widths = NETWORKS[options.network]
    options.folder.mkdir(parents=True, exist_ok=True)
    examples = _examples(make, options.examples, options.folder / options.network)
    rng = np.random.default_rng(options.steps)
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    model = UNet(2, classes, widths)
    if options.start:
        model.load_state_dict(torch.load(options.start, weights_only=True))

    def draw() -> Batch:
        inputs, targets = zip(*(pair(examples[at], rng) for at in rng.integers(len(examples), size=BATCH)), strict=True)
        return np.stack(inputs), np.stack(targets)

    out = options.folder / f"{options.network}.npz"
    train(model, draw, options.steps, out, loss_of=loss, frozen_share=0.1, muon_rate=options.rate)


if __name__ == "__main__":
    main()
