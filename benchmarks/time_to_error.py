"""Measure the stepping time that reaches a given error on `vortex`, beside Dedalus."""

import functools
import json
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import cases
import postprocess
from benchmarks.harness import command_seconds, install_peer, interleaved, ratio, run_peer, spread
from closure import Gas
from postprocess.plots.figures import BLUE, ORANGE, new_figure, save_figure

TARGETS = {"kinetic_ratio": 1e-4, "peak": 0.02}  # relative; the peak counts only at s = 15
# Cells and tolerance; the first is taken as converged.
OURS = {
    10: [(128, 1e-9), *((cells, 1e-4) for cells in (12, 16, 20, 24, 32)), (48, 1e-6), (64, 1e-7)],
    15: [(512, 1e-6), *((cells, 1e-4) for cells in (64, 96, 112, 128, 144, 160, 192)), (256, 1e-5)],
}
# Modes, step, dealiasing, the weight of implicit diffusion, and the stepper.
THEIRS = {
    10: [
        *(
            (modes, step, 1, 1, "RK443")
            for modes, step in ((6, 1), (8, 1), (8, 0.8), (8, 0.5), (12, 0.25))
        ),
        (8, 0.12, 1, 1, "RK222"),
    ],
    15: [
        *((modes, 0.1, 1.5, 1, "RK443") for modes in (32, 64)),
        *((modes, 0.1, 1, 1.25, "RK443") for modes in (64, 72, 80, 88, 96)),
        *((modes, 0.08, 1, 1.25, "RK443") for modes in (80, 96)),
        (128, 0.05, 1, 1.5, "RK443"),
        (80, 0.04, 1, 1.25, "RK222"),
        (80, 0.025, 1, 2, "SBDF3"),
    ],
}
FINE = 2048  # points a side, on which the peak is looked for
PICTURE = Path("time-to-error.png")

Result = dict[str, float]


class Trial(NamedTuple):
    setting: tuple[Any, ...]
    seconds: float
    errors: dict[str, float]

    @property
    def passes(self) -> bool:
        return all(error <= TARGETS[name] for name, error in self.errors.items())


def overrides(end: int, cells: int, tolerance: float) -> dict[str, Any]:
    run = {"run.until_s": end, "run.tolerance": tolerance, "domain.cells": [cells, cells]}
    return run | {"output.every": end, "output.series_every": end}


def peak_of(run: xr.Dataset) -> float:
    """Return the peak of the density's Fourier series, since cell averages lie below the peak."""
    waves = postprocess.fourier_amplitudes(run.isel(s=-1), "n").values / run.attrs["n_mean"]
    padded = np.fft.ifftshift(np.pad(waves, (FINE - len(waves)) // 2))
    return float(np.fft.ifft2(padded, norm="forward").real.max())


def ours(end: int, cells: int, tolerance: float, threads: int | None = 1) -> Result:
    run = cases.run("vortex", overrides=overrides(end, cells, tolerance), threads=threads)
    flow = float(run["kinetic_ratio"][-1])
    return {"seconds": run.attrs["stepping_seconds"], "kinetic_ratio": flow, "peak": peak_of(run)}


def theirs(end: int, *setting: Any) -> Result:
    given = dict(zip(("modes", "step", "dealias", "implicit", "stepper"), setting, strict=True))
    given |= Gas(0.7, 0.0).reduced | {"until_s": end, "peak": end == 15}
    start = time.perf_counter()
    result = run_peer("dedalus_vortex.py", json.dumps(given))
    return result | {"command": time.perf_counter() - start}


def trials_of(
    solve: Callable[..., Result], end: int, settings: Any, converged: Result
) -> list[Trial]:
    trials = []
    for setting in settings:
        result = solve(end, *setting)
        names = TARGETS if end == 15 else ["kinetic_ratio"]
        errors = {name: abs(result[name] / converged[name] - 1) for name in names}
        trials.append(Trial(setting, result["seconds"], errors))
        shown = ", ".join(f"{error:.1e}" for error in errors.values())
        print(f"| {solve.__name__} | {setting} | {result['seconds']:.3g} | {shown} |", flush=True)
    return trials


def race(end: int, our_best: Trial, their_best: Trial) -> None:
    commands: list[float] = []

    def dedalus() -> float:
        result = theirs(end, *their_best.setting)
        commands.append(result["command"])
        return result["seconds"]

    settings = [f"--set={key}={value}" for key, value in overrides(end, *our_best.setting).items()]
    times = interleaved(
        5,
        {
            "ours": lambda: ours(end, *our_best.setting)["seconds"],
            "theirs": dedalus,
            "command": functools.partial(
                command_seconds, "run", "vortex", "--threads=1", *settings
            ),
        },
    )
    print(f"\nroughgas {our_best.setting}: {spread(times['ours'])} s")
    print(f"Dedalus {their_best.setting}: {spread(times['theirs'])} s")
    print(f"Whole commands: {spread(times['command'])} s and {spread(commands)} s")
    print(f"Dedalus over roughgas: {ratio(times['theirs'], times['ours'])}\n")


def main() -> None:
    install_peer("dedalus")
    figure = new_figure(12.5, 3.9)
    panels = iter(figure.subplots(1, 3))
    for end in OURS:
        finest, *settings = OURS[end]
        converged = ours(end, *finest, threads=None)
        print(f"At s = {end}: {converged}\n")
        print("| solver | setting | seconds | errors |\n|---|---|---|---|")
        both = (
            trials_of(ours, end, settings, converged),
            trials_of(theirs, end, THEIRS[end], converged),
        )
        race(end, *(min((t for t in side if t.passes), key=lambda t: t.seconds) for side in both))
        for name, ax in zip(both[0][0].errors, panels, strict=False):
            for side, label, style, colour in zip(
                both, ("roughgas", "Dedalus"), ("o-", "s"), (BLUE, ORANGE), strict=True
            ):
                points = [(t.seconds, t.errors[name]) for t in side if math.isfinite(t.seconds)]
                ax.loglog(*zip(*points, strict=True), style, color=colour, label=label)
            ax.axhline(TARGETS[name], color="0.4", linestyle="--", label="target")
            what = "peak density" if name == "peak" else name
            ax.set(
                xlabel="stepping time (s)", ylabel=f"relative error of {what}", title=f"$s$ = {end}"
            )
            ax.legend(fontsize="small")
    save_figure(figure, PICTURE)
    print(f"Saved {PICTURE}")
