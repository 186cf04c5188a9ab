"""A simulated lot whose true life is known, for the demo, the tests and the benchmark."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from models.arrays import FloatArray

SERVICE = {"t_min_c": 20, "t_max_c": 105, "cycles_per_day": 2, "cycle_hours": 2}
CRACK_STARTS = (0.005, 0.12)  # shares of a joint's life: the range in Darveaux's tests
CHORD_SD = 0.06  # of the width, in a half-cracked joint
READING_SD = 0.02


@dataclass(frozen=True)
class SimulatedLot:
    """`age` and `life` are each unit's, in cycles, whether or not it has failed. The `cut` units were sectioned."""

    name: str
    true_life: float
    age: FloatArray
    life: FloatArray
    cut: np.ndarray
    cracks: FloatArray

    @classmethod
    def drawn(
        cls,
        name: str,
        life: float,
        ages: tuple[float, float],
        seed: int,
        *,
        units: int = 600,
        samples: int = 8,
        shape: float = 4.0,
    ) -> "SimulatedLot":
        """Weibull lives, ages that are even over a range, and samples drawn at random from the survivors."""
        rng = np.random.default_rng(seed)
        age, lives = rng.uniform(*ages, units).round(), np.ceil(life * rng.weibull(shape, units))
        cut = rng.choice(np.flatnonzero(lives > age), samples, replace=False)
        start = rng.uniform(*CRACK_STARTS, samples)
        true = np.clip((age[cut] / lives[cut] - start) / (1 - start), 0, 1)
        noise = rng.normal(0, np.hypot(READING_SD, 4 * CHORD_SD * true * (1 - true)))
        return cls(name, life, age, lives, cut, np.clip(true + noise, 0, 0.99).round(2))

    @property
    def names(self) -> np.ndarray:
        """Of its units."""
        return np.array([f"{self.name}-{number:04}" for number in range(1, len(self.age) + 1)], dtype=object)

    def table(self, days_ago: float = 0.0) -> pd.DataFrame:
        """Its units as a register has them, or had them."""
        age = np.maximum(self.age - days_ago * SERVICE["cycles_per_day"], 0)
        status = np.where(self.life > age, "in service", "failed")
        return pd.DataFrame({"asset": self.names, "cycles": np.minimum(age, self.life).astype(int), "status": status})

    def fields(self) -> dict[str, Any]:
        """Its own file, without the units."""
        samples = [
            {"asset": name, "cycles": age, "crack": {"value": crack, "se": READING_SD}}
            for name, age, crack in zip(
                self.names[self.cut], self.age[self.cut].tolist(), self.cracks.tolist(), strict=True
            )
        ]
        return {
            "lot": self.name,
            "notes": f"Simulated. The true characteristic life is {self.true_life:,.0f} cycles.",
            "finish": "OSP",
            "service": SERVICE,
            "samples": samples,
        }

    def failures_within(self, days: float) -> int:
        """The true number, among the units in service."""
        left = np.delete(self.life - self.age, self.cut)
        return int(((left > 0) & (left <= days * SERVICE["cycles_per_day"])).sum())
