"""Check the verdicts of `branches` and of Floquet analysis against runs, on 40 layers each."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

import roughgas
from benchmarks.campaign import of_each_seed
from benchmarks.campaign.random_cases import Case, random_case, random_shaken_layer

SEEDS = range(40)
KEY = "domain.length[0]"
PUSH = 1e-6  # A run starts so far from the state, in thermal speeds and mean temperatures.
E_FOLDS = 16.0  # It lasts for so many e-folds of the fastest mode.
GROWN = 100.0  # A disturbance has grown if it ends at so many times its first size.
LONGEST_RUN = 1e7  # This is in collision times.
ROUND_OFF = 1e-11  # A smaller wave has died away, and only noise is left.
FEWEST_PERIODS, MOST_PERIODS, CELLS_ALONG = 12, 40, 12


class Trial(NamedTuple):
    """A `Trial` counts the verdicts of one random case. One without a first state has none."""

    verdicts: int = 0
    undecided: int = 0
    tried: tuple[str, ...] = ()  # Runs have tried these verdicts.
    wrong: int = 0


def branches_trial(seed: int) -> Trial:
    """Vary a random case's length threefold, and run from two points of each verdict."""
    case = random_case(seed)
    length = case["domain"]["length"][0]
    try:
        diagram = roughgas.branches(case, vary=KEY, between=(length / 2, 1.5 * length))
    except roughgas.RunFailed:
        return Trial()
    points = diagram.isel(point=diagram["kind"].values == "point")
    verdicts, tried, wrong = points["verdict"].values, [], 0
    for verdict in "stable", "unstable":
        alike = np.flatnonzero((verdicts == verdict) & (abs(points["growth_rate"].values) > 1e-6))
        for index in {*alike[len(alike) // 3 :][:1], *alike[-1:]}:
            tried.append(verdict)
            wrong += grows_in_a_run(case, points.isel(point=index), KEY) != (verdict == "unstable")
    return Trial(len(verdicts), int((verdicts == "undecided").sum()), tuple(tried), wrong)


def grows_in_a_run(case: Case, point: xr.Dataset, key: str) -> bool:
    """Return whether a faint disturbance of one point of a diagram grows in a run."""
    random, axes = np.random.default_rng(0), len(case["domain"]["cells"])
    waves = [
        random.integers(0, 3, axes) + np.eye(axes, dtype=int)[each % axes] for each in range(6)
    ]
    pushes = [
        {"field": name, "wave": wave.tolist(), "amplitude": PUSH, "phase": random.uniform(0, 6)}
        for name in ("T", "u_x", "u_y", "u_z")
        if name in point
        for wave in waves
    ]
    end = min(E_FOLDS / abs(float(point["growth_rate"])), LONGEST_RUN)
    tables = {
        "initial": {"modes": pushes},
        "run": {"until_s": end, "tolerance": 1e-7, "stop_volume_fraction": math.inf},
        "output": {"units": "scaled", "every": end / 20},
    }

    def departures(frame: xr.Dataset) -> float:
        names = [name for name in ("n", "T", "u_x", "u_y", "u_z") if name in frame]
        return max(float(abs(frame[name] - first[name]).max()) for name in names)

    def has_grown(frame: xr.Dataset) -> bool:
        frames.append(frame)
        return departures(frame) > GROWN * len(waves) * PUSH

    frames: list[xr.Dataset] = []
    overrides: Case = {key: float(point["value"])}
    while point["limited_fraction"].any():
        # Where the limiter acts, the fields do not tell the solver's state exactly.
        overrides["domain.cells"] = [2 * point.sizes[axis] for axis in "xy"[:axes]]
        point = roughgas.steady(case, initial=point, overrides=overrides)
    at_rest = case | {"run": {"until_s": 1e-9}, "output": {"units": "scaled"}, "initial": {}}
    first = roughgas.run(at_rest, initial=point, overrides=overrides).isel(s=0, drop=True)
    roughgas.run(case | tables, initial=point, overrides=overrides, on_output=has_grown, threads=1)
    return has_grown(frames[-1])


def floquet_trial(seed: int) -> Trial:
    """Judge one wave on a random shaken layer, and run it in 2D from a faint disturbance."""
    case, wavelength = random_shaken_layer(seed)
    try:
        mode = roughgas.modes(case, wavelength=wavelength, threads=1).isel(wavelength=0)
    except roughgas.RunFailed:
        return Trial(1, 1)
    if (verdict := mode["verdict"].item()) == "undecided":
        return Trial(1, 1)
    periods = np.clip(6 / abs(math.log(mode["multiplier"])), FEWEST_PERIODS, MOST_PERIODS)
    sizes = wave_sizes(case, wavelength, int(periods))
    quarter = len(sizes) // 4
    earlier = max(sizes[-3 * quarter : -2 * quarter].max(), ROUND_OFF)
    grows = sizes[-quarter:].max() > earlier
    return Trial(1, 0, (verdict,), int(grows != (verdict == "unstable")))


def wave_sizes(case: Case, wavelength: float, periods: int) -> np.ndarray:
    """Return the size of a faint wave on a 1D shaken case after each period of a 2D run."""
    run = faint_wave_run(case, wavelength, periods, initial=roughgas.steady(case))
    waves = [run[name] - run[name].mean("y") for name in ("n", "T", "u_x", "u_y")]
    return np.asarray(np.sqrt(np.sum([(run["n"] * each**2).mean(("x", "y")) for each in waves], 0)))


def faint_wave_run(
    case: Case, wavelength: float, periods: int, initial: xr.Dataset | None = None
) -> xr.Dataset:
    """Run a 1D shaken case in a box one wavelength wide, with one frame in each period."""
    domain, period = case["domain"], 1 / case["domain"]["shaking"]["frequency"]
    pushes = [{"field": name, "wave": [0.7, 1], "amplitude": 1e-8} for name in ("u_x", "u_y")]
    overrides = {
        "domain.length": [*domain["length"], wavelength],
        "domain.cells": [*domain["cells"], CELLS_ALONG],
        "domain.gravity": [*domain["gravity"], 0.0],
        "domain.shaking.amplitude": [*domain["shaking"]["amplitude"], 0.0],
        "initial.modes": pushes,
        "run": {"until_t": periods * period, "tolerance": 1e-5},
        "output": {"units": "scaled", "every": period, "series_every": period},
    }
    return roughgas.run(case, initial=initial, overrides=overrides, threads=1)


def report(name: str, trials: dict[int, Trial]) -> None:
    verdicts = sum(each.verdicts for each in trials.values())
    undecided = sum(each.undecided for each in trials.values())
    tried = [verdict for each in trials.values() for verdict in each.tried]
    print(f"{name}: {undecided} of {verdicts} verdicts are undecided")
    print(
        f"  runs tried {tried.count('stable')} stable and {tried.count('unstable')} unstable ones"
    )
    print(f"  seeds with a wrong one: {[seed for seed, each in trials.items() if each.wrong]}")
    print(f"  seeds with none: {[seed for seed, each in trials.items() if not each.verdicts]}")


def main() -> None:
    report("branches", of_each_seed(branches_trial, SEEDS))
    report("Floquet", of_each_seed(floquet_trial, SEEDS))
