"""An optimiser that moves a kernel equally far in every direction of its gradient, and so needs few steps.

It is Keller Jordan's Muon, with each kernel held at a fixed length. The batch norm after it sets the scale.
"""

from collections.abc import Iterable

import torch

MOMENTUM = 0.9
NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)  # Muon's quintic, which takes every singular value to near 1
ITERATIONS = 4


class Muon(torch.optim.Optimizer):
    """Each step moves a kernel by about `rate` of its length."""

    def __init__(self, kernels: Iterable[torch.Tensor], rate: float) -> None:
        super().__init__(kernels, {"lr": rate})

    @torch.no_grad()
    def step(self) -> None:
        """Move every kernel once."""
        for group in self.param_groups:
            for kernel in group["params"]:
                mean = self.state[kernel].setdefault("mean", torch.zeros_like(kernel))
                mean.lerp_(kernel.grad, 1 - MOMENTUM)
                direction = _orthogonal(kernel.grad.lerp(mean, MOMENTUM).flatten(1))
                kernel.mul_(len(kernel) ** 0.5 / kernel.norm()).sub_(direction.view(kernel.shape), alpha=group["lr"])


def _orthogonal(matrix: torch.Tensor) -> torch.Tensor:
    linear, cubic, quintic = NEWTON_SCHULZ
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(ITERATIONS):
        square = matrix @ matrix.T
        matrix = linear * matrix + (cubic * square + quintic * square @ square) @ matrix
    return matrix
