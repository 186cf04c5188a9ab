"""How the default calibration does on simulated joints in everyday service."""

import sys

import pandas as pd

from tests.field import SERVICES, scores

SEED = 2026  # not used while the prior and the thresholds were chosen
JOINTS = 400


def main(seed=SEED, joints=JOINTS):
    for baseline in (True, False):
        table = pd.DataFrame({name: scores(name, seed, joints, baseline) for name in SERVICES}).T
        table.loc["mean"] = table.mean()
        print(f"\n{joints} young and {joints} worn joints a row, {'with' if baseline else 'without'} an as-built joint")
        print(table.round(3).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
