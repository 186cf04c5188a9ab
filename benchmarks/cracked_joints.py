"""How well a crack and an age give the life of simulated joints that are unlike the calibration's."""

import pandas as pd

from tests.cracked_joints import SERVICES, scores

SEED = 1224  # not used while the priors were chosen
JOINTS = 300


def main():
    for chord_sd in (0.0, 0.06):
        table = pd.DataFrame({name: scores(each, SEED, JOINTS, chord_sd) for name, each in SERVICES.items()}).T
        print(f"\n{JOINTS} joints a row; a section's chord adds an error of {chord_sd} when half cracked")
        print(table.round(3).to_string())


if __name__ == "__main__":
    main()
