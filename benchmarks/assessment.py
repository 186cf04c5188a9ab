"""An assessment of numbers, and the start of the command line."""

import subprocess
import sys

import numpy as np
from scipy.optimize import least_squares

import phm
from benchmarks.timing import PHM, seconds, verdict

ELAPSED = np.array([0.0, 250.0, 500.0, 750.0])
IMC = 1 + 0.0069 * (500 + ELAPSED) ** 0.91
BOTH = {
    "calibration": "sac305-cabga144",
    "service": {"t_min_c": 50, "t_max_c": 150},
    "baseline": {"phase": {"value": 1.0, "se": 0.01}, "imc": {"value": 1.0, "se": 0.02}},
    "inspections": [{"phase": {"value": 1.072, "se": 0.01}, "imc": {"value": 4.7, "se": 0.1}}],
}
FIELD = BOTH | {"calibration": "sac305", "service": {"t_min_c": 20, "t_max_c": 105, "cycles_per_day": 2}}
MIX = [FIELD["service"] | {"cycle_hours": 2}, {"temp_c": 60, "hours_per_day": 8}]
CASES = {
    "field cycle": FIELD | {"service": MIX[0] | {"years": 3}},
    "of unknown length": FIELD,
    "and no baseline": FIELD | {"baseline": {}},
    "only its peak known": FIELD | {"service": {"t_max_c": 105, "cycles_per_day": 2}},
    "a mix": FIELD | {"service": {"mix": MIX}},
    "one indicator": BOTH | {"inspections": [{"imc": {"value": 4.7, "se": 0.1}}]},
    "two indicators": BOTH,
    "four inspections": BOTH | {"inspections": [{"elapsed": n, "imc": y} for n, y in zip(ELAPSED, IMC, strict=True)]},
    "storage, then a mission": BOTH | {"calibration": "sac305", "service": {"temp_c": 125}, "mission": BOTH["service"]},
    "unknown temperature": BOTH | {"service": {}},
}


def four_point_fit():
    """The baseline: the published Levenberg-Marquardt inversion (Mirza, Eq. 4.22), which gives no interval."""
    return least_squares(
        lambda p: p[0] + p[1] * np.abs(p[3] + ELAPSED) ** p[2] - IMC, [1.1, 0.01, 0.8, 400], method="lm"
    )


def main():
    baseline = seconds(four_point_fit, 30)
    print(f"{'four-point fit (baseline)':28}{1e3 * baseline:6.1f} ms")
    for name, case in CASES.items():
        taken = seconds(lambda case=case: phm.assess(case), 50)
        print(f"{name:28}{1e3 * taken:6.1f} ms  {taken / baseline:4.1f} × baseline  < 20 ms: {verdict(taken < 0.02)}")
    bare, taken = (
        seconds(lambda command=command: subprocess.run(command, capture_output=True, check=True), 10)
        for command in ([sys.executable, "-c", "pass"], [PHM, "--help"])
    )
    print(f"{'phm --help':28}{1e3 * taken:6.1f} ms  {taken / bare:4.1f} × bare Python  < 0.5 s: {verdict(taken < 0.5)}")


if __name__ == "__main__":
    main()
