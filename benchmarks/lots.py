"""Simulated lots of 600 units with 8 sectioned: the error in their life, and how often the intervals hold the truth."""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import phm
from benchmarks.timing import verdict
from phm.fleet.lots.simulated import SERVICE, SimulatedLot

LOTS, FIRST_SEED = 300, 10_000  # nothing was tuned on these seeds
KINDS = {
    "Ages 10 to 60 % of the life, shape 4": {"ages": (0.1, 0.6), "shapes": (4, 4)},
    "Ages 10 to 35 % of the life, shape 2.5 to 7": {"ages": (0.1, 0.35), "shapes": (2.5, 7)},
    "Ages 20 to 90 % of the life, shape 2.5 to 7": {"ages": (0.2, 0.9), "shapes": (2.5, 7)},
}


def trial(seed, calibrated, ages, shapes):
    """The error in the life, whether each interval held, whether the lot was doubted, and next year's failures."""
    rng = np.random.default_rng([seed, 1])
    life, shape = calibrated * np.exp(rng.uniform(*np.log([0.3, 2.5]))), np.exp(rng.uniform(*np.log(shapes)))
    lot = SimulatedLot.drawn("lot", life, (ages[0] * life, ages[1] * life), seed, shape=shape)
    found, count = phm.assess_lot(lot.fields(), units=lot.table()), lot.failures_within(365)
    held = [
        each.low <= true <= each.high for each, true in ((found.characteristic_life, life), (found.failures, count))
    ]
    return abs(found.characteristic_life.median / life - 1), *held, found.summary.startswith("Needs review"), count


def main(lots=LOTS, first_seed=FIRST_SEED):
    calibrated = phm.assess_lot({"service": SERVICE}).calibration_life
    with ProcessPoolExecutor() as pool:
        for name, kind in KINDS.items():
            runs = [pool.submit(trial, first_seed + number, calibrated, **kind) for number in range(lots)]
            error, life, failures, doubted, count = np.array([each.result() for each in runs]).T
            print(f"{name}; {lots} lots, with a median of {np.median(count):.0f} failures next year")
            print(f"  Median error in the life {np.median(error):.1%}  ≤ 15 %: {verdict(np.median(error) <= 0.15)}")
            for what, held in (("life", life), ("failures", failures)):
                print(
                    f"  Intervals held the {what} in {held.mean():.1%}  85 to 95 %: "
                    f"{verdict(0.85 <= held.mean() <= 0.95)}"
                )
            print(f"  Needing review: {doubted.mean():.1%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
