"""Time molecular dynamics beside DSMC and LAMMPS, and measure the reading of a large dump."""

import functools
import math
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

import roughgas
from benchmarks.harness import ONE_THREAD, ROUGHGAS, interleaved, peak_bytes, ratio, spread
from benchmarks.monte_carlo import collision_rate

ROUNDS = 3
BEDS = {"A": (0.95, 0.916, 0.1), "B": (0.9, 0.835, 0.402)}
HEIGHT, GRAINS, FRACTION, GRAVITY, AMPLITUDE, OMEGA = 19.9, 1200, 0.0804, 0.05, 0.1, 20.0
STEPS_PER_CONTACT, CONTACT_SHARE = 25, 0.02  # of the time between a grain's collisions
DUMP_GRAINS, DUMP_BYTES = 200_000, 2e9
LAMMPS_INPUT = """
atom_style sphere
boundary p p f
comm_modify vel yes
newton off
region box block 0 {width} 0 {width} -1 {top} units box
region gas block 0.5 {inner} 0.5 {inner} 1 {height} units box
create_box 1 box
create_atoms 1 random {grains} 1 gas overlap 1.01 maxtry 1000
set group all diameter 1 density {material}
velocity all create 1 2
neighbor 0.3 bin
neigh_modify delay 0
pair_style gran/hooke/history {kn} NULL {damping} 0 {friction} 0
pair_coeff * *
fix 1 all nve/sphere
fix 2 all gravity {gravity} vector 0 0 -1
fix 3 all wall/gran hooke {kn} NULL {wall_damping} 0 0 0 zplane 0 NULL wiggle z {amplitude} {period}
fix 4 all wall/gran hooke {kn} NULL {wall_damping} 0 0 0 zplane NULL {lid}
timestep {step}
run {steps}
"""


def lammps_bed(name: str, end: float = 200.0) -> dict[str, Any]:
    alpha, beta, friction = BEDS[name]
    floor = {"restitution": alpha, "vibration_speed": AMPLITUDE * OMEGA}
    gas = {"alpha": alpha, "beta": beta, "friction": friction, "volume_fraction": FRACTION}
    box = {"unit": "diameter", "length": [HEIGHT], "cells": [20], "gravity": [-GRAVITY]}
    return {
        "gas": gas | {"dense": True, "translational_temperature": 1.0, "reference_state": "driven"},
        "domain": box | {"walls": {"x_min": floor, "x_max": {"restitution": alpha}}},
        "run": {"until_t": end},
    }


def _cube(grains: int, phi: float, end: float) -> dict[str, Any]:
    side = (grains * math.pi / 6 / phi) ** (1 / 3)
    return {
        "gas": {"alpha": 0.95, "beta": 0.5, "friction": 0.1, "volume_fraction": phi, "dense": True},
        "domain": {"unit": "diameter", "length": [side] * 3, "cells": [4] * 3},
        "run": {"until_s": end},
        "output": {"every": end, "series_every": end},
    }


def _seconds_per_collision(grains: int, phi: float) -> float:
    run = roughgas.particles(_cube(grains, phi, 30 if grains < 1e5 else 2), replicas=1, threads=1)
    return float(run.attrs["stepping_seconds"] / run.attrs["collisions_in_all"])


def _peak(case: dict[str, Any], *arguments: object) -> int:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "case.toml").write_text(tomli_w.dumps(case))
        return peak_bytes(ROUGHGAS, *arguments, path, "-o", Path(folder) / "out.nc", "-q")


def collisions() -> None:
    print("| grains | φ | µs a collision | in DSMC's collisions |\n|---|---|---|---|")
    for grains, phi in ((n, phi) for n in (10**4, 10**6) for phi in (0.1, 0.3)):
        contenders: dict[str, Callable[[], float]] = {
            "own": functools.partial(_seconds_per_collision, grains, phi),
            "dsmc": lambda: 1 / collision_rate(),
        }
        own, dsmc = interleaved(ROUNDS if grains < 1e5 else 1, contenders).values()
        print(
            f"| {grains:,} | {phi} | {spread(1e6 * t for t in own)} | {ratio(own, dsmc)} |",
            flush=True,
        )
    small, large = (_peak(_cube(n, 0.1, 0.2), "particles", "--replicas", 1) for n in (10**3, 10**6))
    print(f"\nBytes a grain, at the peak of 10^6: {(large - small) / 10**6:.0f}")


def _lammps_seconds(program: str, end: float, free_time: float) -> float:
    (alpha, _, friction), contact = BEDS["A"], CONTACT_SHARE * free_time
    width = math.sqrt(GRAINS * math.pi / 6 / FRACTION / HEIGHT)
    kn, damping = (
        0.5 * (math.pi**2 + math.log(alpha) ** 2) / contact**2,
        -2 * math.log(alpha) / contact,
    )
    script = LAMMPS_INPUT.format(
        width=width, inner=width - 0.5, top=HEIGHT + 3, height=HEIGHT, lid=HEIGHT + 1 + AMPLITUDE,
        grains=GRAINS, material=6 / math.pi, kn=kn, damping=damping, friction=friction,
        wall_damping=damping / math.sqrt(2), gravity=GRAVITY, amplitude=AMPLITUDE,
        period=math.tau / OMEGA, step=contact / STEPS_PER_CONTACT,
        steps=round(end / contact * STEPS_PER_CONTACT),
    )  # fmt: skip
    log = subprocess.run(
        [program, "-log", "none"],
        input=script,
        capture_output=True,
        text=True,
        check=True,
        env=os.environ | ONE_THREAD,
    ).stdout
    return float(re.findall(r"Loop time of (\S+)", log)[0])


def beside_lammps() -> None:
    if not (program := shutil.which("lmp")):
        print("LAMMPS (lmp) is not on the PATH; conda-forge and Debian have it")
        return
    end = 60.0
    case = lammps_bed("A", end) | {"output": {"series_every": end / 20}}

    def ours() -> Any:
        return roughgas.particles(case, grains=GRAINS, replicas=1, threads=1)

    free_time = end / float(ours()["collisions"][-1])
    contenders = {
        "lammps": lambda: _lammps_seconds(program, end, free_time),
        "own": lambda: float(ours().attrs["stepping_seconds"]),
    }
    print(f"Bed A, times as fast as LAMMPS: {ratio(*interleaved(ROUNDS, contenders).values())}")


def large_dump() -> None:
    case, random = _cube(DUMP_GRAINS, 0.1, 1.0), np.random.default_rng(0)
    side = case["domain"]["length"][0]
    columns = (
        random.permutation(DUMP_GRAINS),
        np.ones(DUMP_GRAINS),
        side * random.random((DUMP_GRAINS, 3)),
        random.normal(size=(DUMP_GRAINS, 6)),
    )
    with tempfile.TemporaryDirectory() as folder:
        rows, dump = Path(folder) / "rows", Path(folder) / "large.dump"
        np.savetxt(rows, np.column_stack(columns), "%d %d" + " %g" * 9 + " 0.5 1")
        text = rows.read_text()
        frames = math.ceil(DUMP_BYTES / len(text))
        with dump.open("w") as file:
            for step in range(frames):
                file.write(f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{DUMP_GRAINS}\n")
                file.write("ITEM: BOX BOUNDS pp pp pp\n" + f"0 {side}\n" * 3)
                file.write(
                    "ITEM: ATOMS id type x y z vx vy vz omegax omegay omegaz radius mass\n" + text
                )
        start = time.perf_counter()
        peak = _peak(case, "bin", dump, "--time-step", 0.1, "--case")
        middle = time.perf_counter()
        for _ in range(frames):
            np.loadtxt(rows)
        share = (middle - start) / (time.perf_counter() - middle)
    print(
        f"`bin` of {DUMP_BYTES / 1e9:g} GB: {peak / 1e6:.0f} MB, in {share:.2f} of numpy.loadtxt's "
        "time"
    )


def main() -> None:
    roughgas.particles(_cube(1000, 0.1, 0.1))  # compile
    roughgas.dsmc(0.7, 0.0, effort=0.1, particles=500)
    collisions()
    beside_lammps()
    large_dump()
