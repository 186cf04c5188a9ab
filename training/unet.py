"""The PyTorch twin of `image_tools.network`: the same U-Net, its training loop, and its export."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from image_tools.network import FOLD
from training.muon import Muon

WIDTHS = (16, 24, 40, 56, 64)  # channels at 1/2, 1/4, ... 1/32 of the image's size
WARM_UP = 0.04  # of the steps, over which the learning rate rises
COOL_DOWN = 0.5  # of the steps, over which it falls to nothing
WEIGHT_DECAY = 0.02
LARGEST_GRADIENT = 2.0  # one odd batch must not undo the rest
REPORT_STEPS = 200

Batch = tuple[np.ndarray, np.ndarray]
"""Images (batch, rows, columns, channels) and targets (batch, rows, columns, classes), both float32.

Rows and columns are multiples of `2 ** len(widths)`. A target is each class's share of the pixel, times the
pixel's weight in the loss. So all zeros leaves a pixel out.
"""


class UNet(nn.Module):
    """Scores (batch, classes, rows, columns) from images (batch, channels, rows, columns)."""

    def __init__(self, channels: int, classes: int, widths: Sequence[int] = WIDTHS) -> None:
        super().__init__()
        self.levels = len(widths)
        parts: dict[str, nn.Module] = {"head": nn.Conv2d(widths[0], classes * FOLD**2, 1)}
        for level, (before, width) in enumerate(zip((channels * FOLD**2, *widths), widths, strict=False)):
            parts[f"down{level}a"], parts[f"down{level}b"] = _block(before, width), _block(width, width)
            if level:
                parts[f"narrow{level - 1}"] = nn.Conv2d(width, before, 1)
                parts[f"up{level - 1}"] = _block(before, before)
        self.parts = nn.ModuleDict(parts)

    def forward(self, images: torch.Tensor) -> torch.Tensor:
        cells = functional.pixel_unshuffle(images, FOLD).contiguous(memory_format=torch.channels_last)
        skipped = []
        for level in range(self.levels):
            if level:
                skipped.append(cells)
                cells = functional.max_pool2d(cells, 2)
            cells = self.parts[f"down{level}b"](self.parts[f"down{level}a"](cells))
        for level in reversed(range(self.levels - 1)):
            coarse = functional.interpolate(self.parts[f"narrow{level}"](cells), scale_factor=2)
            cells = self.parts[f"up{level}"](skipped.pop() + coarse)
        return functional.pixel_shuffle(self.parts["head"](cells), FOLD)


def _block(inputs: int, outputs: int) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, 3, padding=1, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs, momentum=0.03), nn.ReLU(inplace=True))


def cross_entropy(scores: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    """The weighted mean over the pixels. Both arguments are (batch, classes, rows, columns)."""
    # Softmax over a short last axis is slow, so the classes are laid out as planes.
    return -(functional.log_softmax(scores.contiguous(), 1) * targets).sum() / targets.sum()


def train(
    model: UNet,
    draw: Callable[[], Batch],
    steps: int,
    out: Path,
    learning_rate: float = 4e-3,
    loss_of: Callable[[torch.Tensor, torch.Tensor], torch.Tensor] = cross_entropy,
    frozen_share: float = 0.0,
    muon_rate: float = 0.0,
) -> None:
    """Minimise the loss on `steps` batches from `draw`.

    As it goes, it exports the network to `out`, and saves the state beside that as `.pt`, to train further from.
    Over the last `frozen_share` of the steps the batch norms are fixed, as they will be in use. That matters when
    a batch holds only a few unlike images. With a `muon_rate`, of about 0.02, `Muon` trains the 3 × 3 kernels.
    """
    model.to(memory_format=torch.channels_last)
    kernels = [each for each in model.parameters() if muon_rate and each.shape[2:] == (3, 3)]
    others = [each for each in model.parameters() if not any(each is kernel for kernel in kernels)]
    optimisers = [torch.optim.AdamW(others, learning_rate, weight_decay=WEIGHT_DECAY, fused=True)]
    optimisers += [Muon(kernels, muon_rate)] if kernels else []

    def pace(step: int) -> float:
        if kernels:  # kernels of a fixed length do not slow down by growing
            return (1 - step / steps) ** 1.5
        return min((step + 1) / (WARM_UP * steps), 1.0, (steps - step) / (COOL_DOWN * steps))

    schedules = [torch.optim.lr_scheduler.LambdaLR(optimiser, pace) for optimiser in optimisers]
    losses = []
    for step in range(1, steps + 1):
        model.train(step <= (1 - frozen_share) * steps)
        images, targets = (torch.from_numpy(part).permute(0, 3, 1, 2) for part in draw())
        loss = loss_of(model(images), targets)
        model.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(model.parameters(), LARGEST_GRADIENT)
        for each in (*optimisers, *schedules):
            each.step()
        losses.append(loss.item())
        if step % REPORT_STEPS == 0 or step == steps:
            print(f"step {step}: loss {np.mean(losses):.4f}, {time.process_time():.0f} s of processor time", flush=True)
            losses.clear()
            export(model, out)
            torch.save(model.state_dict(), out.with_suffix(".pt"))


def export(model: UNet, path: Path) -> None:
    """Write the weights for `load_network`, in half precision, with each batch norm folded into its convolution."""
    arrays = {}
    with torch.no_grad():
        for name, part in model.parts.items():
            if isinstance(part, nn.Sequential):
                convolution, norm, _ = part
                gain = norm.weight / torch.sqrt(norm.running_var + norm.eps)
                kernel, bias = convolution.weight * gain[:, None, None, None], norm.bias - norm.running_mean * gain
            else:
                kernel, bias = part.weight, part.bias
            arrays[f"{name}.kernel"] = kernel.detach().permute(2, 3, 1, 0).numpy().astype(np.float16)
            arrays[f"{name}.bias"] = bias.detach().numpy().astype(np.float32)
    np.savez_compressed(path, **arrays)
