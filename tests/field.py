"""Simulated joints in everyday service, each with a growth rate, an activation energy and a life of its own.

Nothing here uses the product's code. The cycles have rounded ramps, where the product assumes straight ones.
"""

from dataclasses import dataclass

import numpy as np

import phm

BOLTZMANN = 8.617333e-5
# Lowest and highest temperature, hours a cycle, hours at the hot end, and cycles a day.
SERVICES = {
    "test, -40 to 125 °C": (-40, 125, 1, 0.25, 24),
    "test, 0 to 100 °C": (0, 100, 0.67, 0.17, 35),
    "engine bay": (15, 110, 2, 0.7, 2),
    "server": (30, 75, 12, 8, 1),
    "outdoor cabinet": (5, 65, 24, 5, 1),
}
NOISE = 0.04
LONGEST_YEARS = 25


def hours_at_125(temp_c, energy_ev):
    """What an hour at this temperature is worth."""
    return np.exp(energy_ev / BOLTZMANN * (1 / 398.15 - 1 / (temp_c + 273.15)))


def cycle_worth(low, high, hours, dwell, per_day, energy_ev):
    cold = min(dwell, hours - dwell)
    ramp = low + (high - low) * (1 - np.cos(np.pi * (np.arange(200) + 0.5) / 200)) / 2
    worth = dwell * hours_at_125(high, energy_ev) + (hours - dwell - cold) * hours_at_125(ramp, energy_ev).mean()
    return worth + (cold + 24 / per_day - hours) * hours_at_125(low, energy_ev)


def typical_life(low, high, hours):
    """Mirza's pooled life at a mean of 50 °C, carried by Osterman's whole equation."""
    by_mean = np.exp(1602 * (1 / ((low + high) / 2 + 273.15) - 1 / 323.15))
    return 5915 * by_mean * ((high - low) / 100) ** -2.728 * hours**-0.345


@dataclass(frozen=True)
class Joint:
    case: dict
    cycles: float
    life: float

    def assessed(self, logged=False):
        return phm.assess(self.case | {"service": self.case["service"] | ({"cycles": self.cycles} if logged else {})})


def joint(service, rng, used, baseline=True):
    """A joint that has used a share of its life in the range `used`. It runs some 5 K off its stated hot end."""
    low, stated, hours, dwell, per_day = SERVICES[service]
    high = stated + 5 * rng.normal()
    life = typical_life(low, high, hours) * rng.lognormal(0, 0.3)
    # A young joint is also young by the calendar. An old one is old by its life, however long that takes.
    cycles = rng.uniform(*used) * (life if used[0] > 0.5 else min(life, LONGEST_YEARS * 365.25 * per_day / used[1]))
    worth = cycles * cycle_worth(low, high, hours, dwell, per_day, rng.uniform(0.57, 0.87))
    built = rng.uniform(0.8, 2.5)
    found = built + 0.15 * rng.lognormal(0, 0.45) * np.sqrt(worth)
    before, after = (
        {"imc": {"value": v, "se": NOISE * v}} for v in np.array([built, found]) * rng.lognormal(0, NOISE, 2)
    )
    names = "t_min_c", "t_max_c", "cycle_hours", "dwell_hours", "cycles_per_day"
    case = {"service": dict(zip(names, SERVICES[service], strict=True)), "inspections": [after]}
    return Joint(case | ({"baseline": before} if baseline else {}), cycles, life)


def scores(service, seed, count, baseline=True):
    """How the default calibration does on young and on worn joints in one service."""
    rng, rows = np.random.default_rng([seed, list(SERVICES).index(service)]), []
    for _ in range(count):
        young, worn = joint(service, rng, (0.03, 0.3), baseline), joint(service, rng, (0.8, 1.1), baseline)
        blind, logged = young.assessed(), young.assessed(logged=True)
        lives = logged.characteristic_life_interval
        rows.append(
            {
                "age held": blind.equivalent.low <= young.cycles <= blind.equivalent.high,
                "factor": np.exp(abs(np.log(blind.equivalent.median / young.cycles))),
                "life held": lives.low <= young.life <= lives.high,
                "log doubted": logged.urgency == "review",
                "young urgent": "urgent" in (blind.urgency, logged.urgency),
                "young routine": blind.urgency == "routine",
                "logged routine": logged.urgency == "routine",
                "worn routine": worn.assessed().urgency == "routine",
                "extrapolated": any(each.code == "extrapolated" for each in (*blind.warnings, *logged.warnings)),
            }
        )
    return {name: (np.median if name == "factor" else np.mean)([row[name] for row in rows]) for name in rows[0]}
