"""`phm life simulate`: against Darveaux's and Mirza's tests, beside CalculiX, and on large arrays.

Name parts to run only those.
"""

import itertools
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import phm
from benchmarks.timing import peak_mb, verdict
from models.design.solid.mesh import mesh_of
from phm.core.notes import Notes
from phm.life.simulated.job import prepare
from phm.life.simulated.results import SimulateRequest
from tests import calculix
from tests.designs import MIRZA, SETS, crack_life, darveaux, plastic_bga


def accuracy(_):
    ratios = {}
    for number in SETS:
        found = phm.life_job("simulate", darveaux(number))
        ratios[number] = found.joint.characteristic_life / crack_life(number)
        lives = f"{found.joint.characteristic_life:,.0f} cycles for {crack_life(number):,.0f}, {ratios[number]:.2f} ×"
        print(f"Darveaux {number}: {found.energy_mpa:.3f} MPa, {lives}: {verdict(0.5 <= ratios[number] <= 2)}")
    for anchor, number in ((1, 3), (1, 4), (5, 6), (5, 8)):
        print(f"Set {number} anchored on set {anchor}: {ratios[number] / ratios[anchor]:.2f} ×")
    others = [
        abs(np.log(ratios[a] / ratios[b])) for a, b in itertools.combinations(SETS, 2) if SETS[a][0] != SETS[b][0]
    ]
    print(f"Anchored on another assembly: nine in ten within {np.exp(np.quantile(others, 0.9)):.1f} ×")


def mirza(_):
    for name, (side, body_mm, height_mm, tests) in MIRZA.items():
        found = {cold: phm.life_job("simulate", plastic_bga(side, body_mm, height_mm, cold)) for cold in tests}
        for cold, (life, energy) in tests.items():
            own, hottest = (found[each].characteristic_life.value for each in (cold, 50))
            print(
                f"{name} from {cold} °C: {found[cold].energy_mpa:.3f} MPa for {energy}; life {own / life:.2f} ×, "
                f"or {own / hottest * tests[50][0] / life:.2f} × anchored on 50 to 150 °C"
            )


def peer(folder):
    own, _ = prepare(SimulateRequest(**darveaux(1)), Notes())
    mesh = mesh_of(own.assembly, [len(own.assembly.quarter) - 2], own.method.averaging.layer)
    start_c, steps = own.cycle.mean_c, list(itertools.chain(*own.cycle.steps()))
    calculix.own_work(mesh, start_c, steps[:1])  # compiles
    times = [time.perf_counter()]
    ours = calculix.own_work(mesh, start_c, steps)
    times.append(time.perf_counter())
    theirs = calculix.peer_work(mesh, start_c, steps, folder)
    mine, its = np.diff([*times, time.perf_counter()])
    print(f"{len(steps)} steps: {mine:.1f} s, CalculiX {its:.0f} s, {its / mine:.0f} ×: {verdict(its > 15 * mine)}")
    print(
        f"The work differs by {ours.sum() / theirs.sum() - 1:+.2%}, and at most "
        f"{abs(ours / theirs - 1).max():.1%} in an element"
    )


def sizes(folder):
    for balls, design, seconds, megabytes in (
        (68, darveaux(1), 30, 1000),
        (256, plastic_bga(16, 17), 60, 1000),
        (1156, plastic_bga(34, 35), 300, 4000),
    ):
        (path := folder / "design.json").write_text(json.dumps(design))
        start = time.perf_counter()
        peak = peak_mb("life", "simulate", path)
        taken = time.perf_counter() - start
        print(
            f"{balls:,} balls: {taken:.0f} s, {peak:.0f} MB: {verdict(taken < seconds and peak < megabytes)}",
            flush=True,
        )


def main():
    with tempfile.TemporaryDirectory() as folder:
        for part in (accuracy, mirza, peer, sizes):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(Path(folder))


if __name__ == "__main__":
    main()
