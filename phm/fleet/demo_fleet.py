"""A small simulated fleet, for a first look at the service."""

import datetime
from collections.abc import Iterator
from typing import Any

import numpy as np

from models.arrays import FloatArray
from models.growth import DAMAGE_POWER, size_from_damage
from phm.calibration import builtin
from phm.core.indicator_names import SIZES
from phm.duty.power_laws import growth_at
from phm.fleet.lots.simulated import SimulatedLot

CALIBRATION = "sac305-cabga144"
AS_BUILT_UM = {"phase": 1.1, "imc": 1.3}
NOISE = 0.015  # the relative error of a reading
UNIT_SD = 0.08  # of ln growth, between units
CYCLES_PER_DAY = 2
BETWEEN = 300  # cycles from one inspection to the next
# Mean temperature, cycles at the last inspection, inspections, and days since the last.
UNITS = (
    (100, 2800, 4, 10),
    (100, 1900, 3, 150),
    (100, 1750, 3, 20),
    (100, 1000, 3, 35),
    (100, 400, 1, 5),
    (75, 2500, 4, 30),
    (75, 900, 2, 60),
    (50, 1500, 3, 15),
    (0, 2000, 1, 45),
)


def simulated_lot() -> SimulatedLot:
    """Engine controllers that have been on the road for one to four years, and wear out sooner than is typical."""
    return SimulatedLot.drawn("SIM-2021", life=4800, ages=(800, 3000), seed=3)


def simulated_fleet(today: datetime.date) -> Iterator[dict[str, Any]]:
    """Each unit's first case, followed by its later inspections one at a time."""
    rng, laws = np.random.default_rng(7), builtin(CALIBRATION).calibration.power_laws("cycling")
    for number, (temp_c, age, count, days_ago) in enumerate(UNITS, start=1):
        at, factor = np.array([float(temp_c)]), rng.lognormal(0, UNIT_SD)

        def readings(cycles: float, at: FloatArray = at, factor: float = factor) -> dict[str, Any]:
            damage = {name: factor * growth_at(laws[name], at).damage(cycles)[0] for name in SIZES}
            sizes = {name: size_from_damage(damage[name], AS_BUILT_UM[name], DAMAGE_POWER[name]) for name in SIZES}
            noisy = {name: float(size * rng.lognormal(0, NOISE)) for name, size in sizes.items()}
            return {name: {"value": round(size, 3), "se": round(NOISE * size, 3)} for name, size in noisy.items()}

        first = {
            "calibration": CALIBRATION,
            "notes": f"Simulated. The true age at the last inspection is {age:,} cycles.",
            "service": {
                "t_min_c": temp_c - 50,
                "t_max_c": temp_c + 50,
                "cycle_hours": 1,
                "cycles_per_day": CYCLES_PER_DAY,
            },
            "baseline": readings(0),
        }
        for index in range(count):
            before = (count - 1 - index) * BETWEEN
            date = today - datetime.timedelta(days_ago + before // CYCLES_PER_DAY)
            inspection = {"elapsed": index * BETWEEN, "date": date.isoformat(), **readings(age - before)}
            yield {"asset": f"Simulated unit {number}", **(first if index == 0 else {}), "inspections": [inspection]}
