"""Compare small boxes, shaken beds and the heights of open beds with molecular dynamics."""

import math
import tomllib
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

import cases
from closure import Gas
from postprocess import centre_of_mass, compare, energies

Case = dict[str, Any]
DILUTE: Case = {"alpha": 0.95, "beta": -1.0, "dense": True, "volume_fraction": 0.002}
CROWDED: Case = {"alpha": 0.9, "beta": -1.0, "dense": True, "volume_fraction": 0.2}
FREE_PATHS, DIAMETERS = (0.5, 1.0, 2.0, 4.0, 8.0), (0.5, 1.0, 2.0, 3.0, 5.0, 10.0)
OPEN_BEDS = (0.99, 0.5), (0.9, 3.0), (0.8, 1.0), (0.7, 1.0), (0.6, 1.0), (0.5, 0.5)
COOLING = 30.0  # the factor by which the equations' gas has cooled when the two are compared


def between(gas: Case, wall: Case | None, length: float, unit: str = "mean_free_path") -> Case:
    """Return a 1D case between two equal walls, or a periodic case if `wall` is None."""
    walls = {} if wall is None else {"walls": {"x_min": wall, "x_max": wall}}
    return {"gas": gas, "domain": {"unit": unit, "length": [length], "cells": [8]} | walls}


def cooling_error(case: Case) -> float:
    """Return the relative error of a cooling gas's translational energy, against particles."""
    probe = cases.run(case | {"run": {"until_s": 150.0}, "output": {"series_every": 0.02}})
    end = float(np.interp(math.log(COOLING), -probe["log_T_mean"], probe["t_series"]))
    grains = cases.particles(case | {"run": {"until_t": end}}, grains=1000, threads=1)
    energy = energies(grains)
    total = (energy["translational"] + energy["flow"]).values
    return float(total[0] / total[-1] / COOLING - 1)


def steady_error(case: Case) -> float:
    """Return the relative error of a steady state's mean T_t, against particles."""
    grains = cases.particles(case | {"run": {"until_s": 200.0}}, grains=500, replicas=4, threads=1)
    return float(compare(cases.steady(case), grains)["difference"].sel(quantity="T_t"))


def wave_error(length: float) -> float:
    """Return the relative error of a shear wave's amplitude when the equations have halved it."""
    gas: Case = DILUTE | {"alpha": 1.0}
    wave: Case = {"initial": {"modes": [{"field": "u_y", "wave": [1], "amplitude": 0.2}]}}
    case, own = between(gas, None, length) | wave, Gas(**gas)
    case["domain"]["cells"] = [16]
    rate = own.reduced["eta"] * (2 * math.pi / length / own.free_path_ratio) ** 2
    case["run"] = {"until_s": math.log(2) / rate}
    first, second = (
        abs(np.fft.rfft(run["u_y"].values[-1])[1] / np.fft.rfft(run["u_y"].values[0])[1])
        for run in (cases.run(case), cases.particles(case, grains=5000, threads=1))
    )
    return float(first / second - 1)


def shaken(layers: float, alpha: float, amplitude: float, frequency: float, height: float) -> Case:
    """Return a shaken, closed box of smooth spheres, with the diameter and gravity set to 1."""
    walls = {"x_min": {"restitution": alpha, "refine": 4.0}, "x_max": {"restitution": alpha}}
    box = {"unit": "diameter", "length": [height], "cells": [96], "gravity": [-1.0]}
    shaking = {"amplitude": [amplitude], "frequency": frequency}
    return {
        "gas": {"alpha": alpha, "beta": -1.0, "dense": True, "layers": layers},
        "domain": box | {"walls": walls, "shaking": shaking},
        "run": {"until_t": 16 / frequency, "tolerance": 1e-4},
    }


def beds() -> dict[str, Case]:
    own = {
        "3.8 layers, alpha 0.9, 2.8 g": shaken(3.8, 0.9, 2.0, 0.19, 40.0),
        "6.1 layers, alpha 0.8, 3.0 g": shaken(6.1, 0.8, 3.0, 0.158, 40.0),
        "4 layers, alpha 0.95, 8 g": shaken(4.0, 0.95, 2.0, 0.318, 40.0),
        "4.6 layers, alpha 0.87, 5 g": shaken(4.62, 0.87, 0.81, 0.395, 21.7),
        "4.6 layers, alpha 0.87, 15 g": shaken(4.62, 0.87, 0.81, 0.685, 21.7),
        "4.6 layers, alpha 0.87, 30 g": shaken(4.62, 0.87, 1.62, 0.685, 21.7),
        "`faraday`, flat": shaken(6.0, 0.7, 15.5, 0.07, 70.0),
    }
    bundled = tomllib.loads(cases.bundled()["shaken-bed"])
    return own | {"`shaken-bed`": bundled | {"run": {"until_t": 16 / 30, "tolerance": 1e-4}}}


def pull_and_errors(case: Case) -> tuple[float, float, float, float]:
    """Return the floor's largest and mean pull, and the errors of the mean height and T_t.

    A pull is a negative normal force, and is given as a share of the bed's weight.
    """

    def late(series: xr.DataArray) -> np.ndarray:
        return series.values[series.size // 2 + 1 :]

    run, grains = cases.run(case), cases.particles(case, grains=300, replicas=2, threads=1)
    weight = float(run["mass"][0]) * abs(run.attrs["gravity_x"])
    pull = np.maximum(-late(run["normal_force_x_min"]), 0) / weight
    height = late(centre_of_mass(run)).mean() / late(centre_of_mass(grains)).mean() - 1
    T_t = compare(run, grains)["difference"].sel(quantity="T_t")
    return pull.max(), pull.mean(), height, float(T_t)


def open_bed_heights(alpha: float, layers: float) -> tuple[float, bool]:
    """Return the error of an open bed's centre of mass, and whether `centre_of_mass` warns."""
    walls = {"x_min": {"emitting_temperature": 1.0}, "x_max": {"open": True}}
    box = {"unit": "diameter", "length": [30.0], "cells": [96], "gravity": [-0.05], "walls": walls}
    case = {"gas": {"alpha": alpha, "beta": -1.0, "dense": True, "layers": layers}, "domain": box}
    state = cases.steady(case)
    grains = cases.particles(case | {"run": {"until_t": 2000.0}}, grains=300, replicas=2, threads=1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        height = centre_of_mass(state).item()
    return height / float(centre_of_mass(grains)[100:].mean()) - 1, bool(caught)


def print_row(title: str, errors: Iterable[float]) -> None:
    print(f"| {title} | " + " | ".join(f"{error:+.0%}" for error in errors) + " |", flush=True)


def main() -> None:
    print("Mean free paths:", FREE_PATHS)
    for title, wall, error_of in (
        ("cooling, e = 1", {"restitution": 1.0}, cooling_error),
        ("cooling, e = 0.9", {"restitution": 0.9}, cooling_error),
        ("cooling, e = 0.7", {"restitution": 0.7}, cooling_error),
        ("cooling, e = 0.4", {"restitution": 0.4}, cooling_error),
        ("cooling, periodic", None, cooling_error),
        ("emitting", {"emitting_temperature": 1.0}, steady_error),
        ("vibrating", {"vibration_speed": 0.3, "restitution": 0.9}, steady_error),
    ):
        print_row(title, (error_of(between(DILUTE, wall, size)) for size in FREE_PATHS))
    print_row("shear wave, periodic", map(wave_error, FREE_PATHS))
    print("Diameters:", DIAMETERS)
    for fraction in 0.05, 0.2:
        gas = CROWDED | {"volume_fraction": fraction}
        slits = (between(gas, {"restitution": 1.0}, size, "diameter") for size in DIAMETERS)
        print_row(f"cooling, e = 1, volume fraction {fraction}", map(cooling_error, slits))
    print("Beds: the largest and the mean pull, and the errors of the height and of T_t")
    for title, case in beds().items():
        print("| {} | {:.3f} | {:.4f} | {:+.0%} | {:+.0%} |".format(title, *pull_and_errors(case)))
    print("Open beds: alpha, layers, the error of the centre of mass, and whether it warns")
    for bed in OPEN_BEDS:
        print("| {} | {} | {:+.0%} | {} |".format(*bed, *open_bed_heights(*bed)))
