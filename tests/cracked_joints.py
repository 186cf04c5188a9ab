"""Simulated joints whose lives are unlike the calibration's, sectioned part of the way through them."""

import numpy as np

import phm

SERVICES = {
    "Test, -40 to 125 °C": {"t_min_c": -40, "t_max_c": 125},
    "Test, 0 to 100 °C": {"t_min_c": 0, "t_max_c": 100},
    "Cabinet, 5 to 65 °C": {"t_min_c": 5, "t_max_c": 65, "cycles_per_day": 1},
}
READING_SE = 0.03
STARTS = (0.005, 0.12)  # the shares of life at which Darveaux's cracks began


def assessed(crack, service, **fields):
    return phm.assess({"service": service, "inspections": [{"crack": crack}], **fields})


def calibrated_life(service):
    """The calibration's characteristic life, as an assessment of a new joint with no crack reading gives it."""
    return phm.assess({"service": service | {"cycles": 0}, "inspections": [{"imc": 1.5}]}).characteristic_life


def scores(service, seed, joints, chord_sd=0.0):
    """Each joint's life is about half or twice the calibration's. `chord_sd` is a section's error when half cracked."""
    rng, nominal, rows = np.random.default_rng(seed), calibrated_life(service), []
    for _ in range(joints):
        build = nominal * 2.0 ** rng.choice([-1, 1]) * np.exp(0.1 * rng.normal())
        life = build * (0.5 + 0.5 * rng.weibull(2.6))  # Darveaux, Eq. 15 and 17
        used, start = rng.uniform(0.3, 0.8), rng.uniform(*STARTS)
        true = (used - start) / (1 - start)
        read = np.clip(true + np.hypot(READING_SE, chord_sd * 4 * true * (1 - true)) * rng.normal(), 0.01, 0.98)
        found = assessed({"value": read, "se": READING_SE}, service | {"cycles": used * life})
        own, ends = found.indicators["crack"].life, found.characteristic_life_interval
        rows.append(
            (
                abs(own.median / life - 1),
                found.rul.low <= (1 - used) * life <= found.rul.high,
                abs(found.characteristic_life / build - 1),
                ends.low <= build <= ends.high,
                abs(nominal / life - 1),
            )
        )
    error, held, build_error, build_held, without = np.array(rows).T
    return {
        "life_error": np.median(error),
        "rul_held": held.mean(),
        "build_error": np.median(build_error),
        "build_held": build_held.mean(),
        "error_without_crack": np.median(without),
    }
