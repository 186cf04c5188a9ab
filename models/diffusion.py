"""Growth by time at temperature: a history as the hours at one temperature that it is worth.

Diffusion speeds up so steeply with heat that a cycle grows almost only near its hot end. Its mean temperature
says little: 500 one-hour cycles of -40 to 125 °C are worth 150 h at 125 °C, and their mean of 42.5 °C only 3 h.
"""

from dataclasses import dataclass

import numpy as np

from models.arrays import FloatArray, Floats
from models.growth import thermal_beta

USUAL_DWELL_SHARE = 0.25  # a one-hour test cycle with 15-minute dwells

_nodes, _weights = np.polynomial.legendre.leggauss(10)
RAMP_NODES: FloatArray = (_nodes + 1) / 2
"""Places along a steady ramp, from 0 to 1, that integrate an Arrhenius rate over 250 K to within 0.1 %."""
RAMP_WEIGHTS: FloatArray = _weights / 2


@dataclass(frozen=True)
class Heat:
    """The `hours` spent at each `temp_c`. The last axis runs through one history, and the others over histories."""

    temp_c: FloatArray
    hours: FloatArray

    def equivalent(self, energy_ev: float, reference_c: float) -> tuple[FloatArray, FloatArray]:
        """The hours at `reference_c` in which a process of this activation energy gets as far, and its mean `1 / kT`.

        That mean is weighted by the growth. An error in the energy acts as it would at that one temperature.
        """
        beta = thermal_beta(self.temp_c)
        ln_rate = energy_ev * (thermal_beta(reference_c) - beta)
        worth = self.hours * np.exp(ln_rate.clip(-100.0, 100.0))  # the clip serves liquid helium
        hours = worth.sum(-1)
        return hours, (worth * beta).sum(-1) / hours


def cycle_heat(mean_c: FloatArray, swing_c: Floats, cycle_hours: Floats, dwell_share: Floats) -> Heat:
    """The course of a cycle that spends `dwell_share` of its time at the hot end.

    It dwells as long at the cold end, or for all the time that is left if that is less. Steady ramps take the rest.
    A cycle with no swing is storage.
    """
    mean, swing, length, hot = (x[..., None] for x in np.broadcast_arrays(mean_c, swing_c, cycle_hours, dwell_share))
    cold = np.minimum(hot, 1 - hot)
    shares = np.concatenate([hot, cold, (1 - hot - cold) * RAMP_WEIGHTS], axis=-1)
    return Heat(mean + swing * (np.concatenate([[1.0, 0.0], RAMP_NODES]) - 0.5), length * shares)
