"""Calibrate on simulated campaigns, then assess new units: how often the 90 % intervals hold the truth."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.timing import PHM, verdict
from tests import campaign

CAMPAIGNS, UNITS = 20, 200


def study(truth, seed, folder):
    rng = np.random.default_rng(seed)
    growth, lives = campaign.growth_table(folder / "growth.csv", truth, rng), campaign.life_table(folder / "l.csv", rng)
    subprocess.run([PHM, "fit", growth, "--life", lives, "--out", folder / "fit.json"], check=True, capture_output=True)
    age, rul, error, ideal = campaign.assess_returns(truth, folder / "fit.json", rng, UNITS).mean(0)
    return age, rul, error, error / ideal


def main():
    for truth in (campaign.power_law, campaign.two_mechanisms):
        with tempfile.TemporaryDirectory() as folder:
            found = np.array([study(truth, seed, Path(folder)) for seed in range(CAMPAIGNS)])
        print(f"{truth.__name__}: mean (least to most) over {CAMPAIGNS} campaigns of {UNITS} new units")
        targets = {"age held": (0.85, 0.95), "RUL held": (0.85, 0.95), "age error": None, "over true law": (0, 1.3)}
        for (name, target), values in zip(targets.items(), found.T, strict=True):
            line = f"  {name:15}{values.mean():.3f} ({values.min():.3f} to {values.max():.3f})"
            if target is not None:
                inside = (target[0] <= values) & (values <= target[1])
                line += f"  {verdict(target[0] <= values.mean() <= target[1])}; by {inside.sum()} campaigns singly"
            print(line)


if __name__ == "__main__":
    main()
