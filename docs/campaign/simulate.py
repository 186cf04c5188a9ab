"""Write growth.csv and lives.csv, the simulated thermal-cycling tests of docs/guide-calibration.md.

The joints follow the laws below, so the guide can set what `phm fit` finds beside the truth.
"""

from pathlib import Path

import numpy as np
import pandas as pd

CYCLES_C = ((20, 95), (0, 100), (0, 125))  # each takes an hour, in four equal ramps and dwells
READ_OUTS = (0, 500, 1000, 1500, 2500, 4000)
SECTIONS = 4  # at each read-out
BOARDS = 20  # cycled to failure, under each cycle
LAST_CYCLE = 8000

AS_BUILT_UM = 1.3
RATE_AT_125_C = 0.02  # in µm² an hour: the layer gains the square root of rate × time
ACTIVATION_EV = 0.8
BOLTZMANN_EV_PER_K = 8.617333e-5
GROWTH_SCATTER = 0.15  # between joints, of the logarithm of the rate
READING_SCATTER = 0.02

LIFE_AT_100_K = 4000.0  # the characteristic life, in cycles
SWING_POWER = 2.0
WEIBULL_SHAPE = 6.0


def growth_per_cycle(t_min_c: float, t_max_c: float) -> float:
    """Rate × time for one cycle, in µm²: the Arrhenius rate, averaged over the hour."""
    temps_c = np.interp(np.linspace(0, 4, 400), range(5), [t_min_c, t_max_c, t_max_c, t_min_c, t_min_c])
    return RATE_AT_125_C * np.exp(ACTIVATION_EV / BOLTZMANN_EV_PER_K * (1 / 398.15 - 1 / (temps_c + 273.15))).mean()


def simulate() -> dict[str, pd.DataFrame]:
    """The two tables, by the names of their files."""
    rng, growth, lives = np.random.default_rng(0), [], []
    for low, high in CYCLES_C:
        for cycles in np.repeat(READ_OUTS, SECTIONS):
            grown = growth_per_cycle(low, high) * cycles * rng.lognormal(0, GROWTH_SCATTER)
            imc_um = (AS_BUILT_UM + np.sqrt(grown)) * rng.lognormal(0, READING_SCATTER)
            growth.append((low, high, 1, cycles, round(imc_um, 2)))
        for life in LIFE_AT_100_K * (100 / (high - low)) ** SWING_POWER * rng.weibull(WEIBULL_SHAPE, BOARDS):
            lives.append((low, high, 1, min(round(life), LAST_CYCLE), "failed" if life < LAST_CYCLE else "survived"))
    columns = ["t_min_c", "t_max_c", "cycle_hours", "cycles"]
    return {
        "growth.csv": pd.DataFrame(growth, columns=[*columns, "imc_um"]),
        "lives.csv": pd.DataFrame(lives, columns=[*columns, "status"]),
    }


if __name__ == "__main__":
    for name, table in simulate().items():
        table.to_csv(Path(__file__).with_name(name), index=False, lineterminator="\n")
