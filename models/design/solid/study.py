"""What a run is given and what it finds. These need none of the solver's heavy libraries."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray
from models.design.solid.mesh import Mesh, Side

RAMP_STEPS, DWELL_STEPS = 12, 5
DWELL_GROWTH = 2.5  # from one step of a dwell to the next, since the stress relaxes fastest at first
SETTLED = 0.015  # the change in energy from one cycle to the next
SIDES = (Side.BOARD, Side.PACKAGE)

Step = tuple[float, float]  # its length in seconds, and the temperature at its end


@dataclass(frozen=True)
class Cycle:
    """`seconds` are those of the ramp up, the hot dwell, the ramp down and the cold dwell."""

    t_min_c: float
    t_max_c: float
    seconds: tuple[float, float, float, float]

    @property
    def mean_c(self) -> float:
        """Midway between the extremes."""
        return (self.t_min_c + self.t_max_c) / 2

    def steps(self, ramp: int = RAMP_STEPS, dwell: int = DWELL_STEPS) -> tuple[list[Step], list[Step]]:
        """Those from the mean temperature to the end of the hot dwell, and those of each whole cycle from there."""
        up, hot, down, cold = self.seconds
        shares, levels = DWELL_GROWTH ** np.arange(dwell), np.linspace(self.t_min_c, self.t_max_c, ramp + 1).tolist()
        heat, cool = [(up / ramp, each) for each in levels[1:]], [(down / ramp, each) for each in levels[-2::-1]]
        at_top, at_foot = (
            [(time * each / shares.sum(), at) for each in shares] for time, at in ((hot, levels[-1]), (cold, levels[0]))
        )
        return heat[ramp // 2 :] + at_top, cool + at_foot + heat + at_top


@dataclass(frozen=True)
class Averaging:
    """Over the most damaged `fraction` of a `layer` of this thickness beside a pad."""

    layer: float
    fraction: float


@dataclass(frozen=True)
class Cycled:
    """`survey` has each site's energy at its two interfaces, on the coarse mesh. The rest is of the fine one.

    `energies` is the worst interface's energy in each cycle. `element_energy` is each solder element's in the last.
    `loop` has a row for each step of that: the seconds, the temperature, and the interface's mean shear strain and
    stress along the line from the package's centre. `displacement` is from the hot dwell's end to the cold one's.
    """

    survey: FloatArray
    site: int
    side: Side
    energies: list[float]
    other_side: float
    mesh: Mesh
    element_energy: FloatArray
    displacement: FloatArray
    loop: FloatArray
    cuts: int

    @property
    def change(self) -> float:
        """The energy's relative change over the last cycle."""
        return last_change(self.energies)


def last_change(energies: Sequence[float]) -> float:
    """The relative change from the last energy but one to the last."""
    return abs(energies[-1] - energies[-2]) / max(energies[-1], 1e-9) if len(energies) > 1 else np.inf
