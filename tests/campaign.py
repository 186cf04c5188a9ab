"""A simulated calibration campaign and simulated returns from the field, with their truth."""

import csv
from dataclasses import dataclass, replace

import numpy as np

import phm

BOLTZMANN = 8.617333e-5
AS_BUILT = {"phase": 1.1, "imc": 1.4}
POWER = {"phase": 4, "imc": 1}
CYCLES = (250, 500, 1000, 1500, 2000, 3000)
TESTED_C, UNTESTED_C = (50, 75, 100), (62, 88, 108)
UNIT_SD, NOISE, SHAPE = 0.08, 0.02, 3.0


def arrhenius(at_75_c, energy_ev, temp_c):
    return at_75_c * np.exp(energy_ev / BOLTZMANN * (1 / 348.15 - 1 / (temp_c + 273.15)))


def power_law(name, temp_c, cycles):
    """Of the published form, with other constants than the built-in ones."""
    a, b = {"phase": (4e-4, 0.7), "imc": (6e-3, 0.65)}[name]
    return arrhenius(a, 0.2, temp_c) * cycles ** arrhenius(b, 0.07, temp_c)


def two_mechanisms(name, temp_c, cycles):
    """A quick start that saturates, beside a diffusion that takes over when hot. No fitted form holds it."""
    scale = {"phase": 0.08, "imc": 1.0}[name]
    start = arrhenius(0.45, 0.1, temp_c) * -np.expm1(-cycles / 500)
    return scale * (start + arrhenius(6e-4, 0.6, temp_c) * cycles**0.9)


def life(temp_c):
    return arrhenius(4200, -0.12, temp_c)


def size(truth, name, temp_c, cycles, rng, noise=NOISE, unit_sd=UNIT_SD):
    damage = truth(name, temp_c, cycles) * np.exp(unit_sd * rng.normal())
    return AS_BUILT[name] * (1 + damage) ** (1 / POWER[name]) * np.exp(noise * rng.normal())


def write_rows(path, header, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return path


def growth_table(path, truth, rng, joints=5, names=("phase", "imc"), temps=TESTED_C, **scatter):
    rows = [
        (name, temp_c - 50, temp_c + 50, cycles, size(truth, name, temp_c, cycles, rng, **scatter))
        for name in names
        for temp_c in temps
        for cycles in (0, *CYCLES)
        for _ in range(joints)
    ]
    return write_rows(path, "indicator,t_min_c,t_max_c,cycles,value_um", rows)


def life_table(path, rng, specimens=40, stop=6000, temps=TESTED_C):
    rows = [
        (temp_c - 50, temp_c + 50, min(cycles, stop), "failed" if cycles < stop else "survived")
        for temp_c in temps
        for cycles in life(temp_c) * rng.weibull(SHAPE, specimens)
    ]
    return write_rows(path, "t_min_c,t_max_c,cycles,status", rows)


@dataclass(frozen=True)
class Returned:
    """A survivor, its case, and the age that the true law reads from its better indicator."""

    case: dict
    age: float
    rul: float
    by_true_law: float = np.nan


def returned(truth, calibration, rng):
    temp_c = rng.choice([*TESTED_C, *UNTESTED_C])
    while (age := rng.uniform(0.1, 0.9) * life(temp_c)) > (lasts := life(temp_c) * rng.weibull(SHAPE)):
        pass
    before, after = ({name: size(truth, name, temp_c, n, rng) for name in AS_BUILT} for n in (0, age))
    readings = [{name: {"value": v, "se": NOISE * v} for name, v in sizes.items()} for sizes in (before, after)]
    service = {"t_min_c": temp_c - 50.0, "t_max_c": temp_c + 50.0}
    unit = Returned(
        {"calibration": str(calibration), "service": service, "baseline": readings[0], "inspections": readings[1:]},
        age,
        lasts - age,
    )
    ages = np.geomspace(1, 1e5, 2000)
    return replace(unit, by_true_law=np.interp(after["imc"] / before["imc"] - 1, truth("imc", temp_c, ages), ages))


def assess_returns(truth, calibration, rng, units):
    """For each unit: whether the intervals hold its age and its life, and the two relative errors of age."""
    rows = []
    for unit in (returned(truth, calibration, rng) for _ in range(units)):
        found = phm.assess(unit.case)
        held = found.equivalent.low <= unit.age <= found.equivalent.high, found.rul.low <= unit.rul <= found.rul.high
        rows.append((*held, abs(found.equivalent.median / unit.age - 1), abs(unit.by_true_law / unit.age - 1)))
    return np.array(rows, dtype=float)
