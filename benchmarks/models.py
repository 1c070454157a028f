"""Compare one temperature and two with event-driven molecular dynamics of spheres."""

import csv
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import roughgas

LAYERS = Path(__file__).parents[1] / "tests" / "reference" / "particle-layers.csv"
MODELS: dict[str, dict[str, Any]] = {
    "one, cooling": {},
    "one, driven": {"reference_state": "driven"},
    "two": {"temperatures": 2},
}
# The particles' values are from an independent code, and good to about 1%. First α, β, μ_f and the
# starting θ, with T_t over its start when the starting ν times t is 5 and 20.
SWITCHED_OFF: dict[tuple[float, ...], tuple[float, float]] = {
    (0.97, 0.44, 0.092, 0.09): (0.603, 0.229),
    (0.9, 0.4, 0.3, 0.0): (0.376, 0.097),
    (0.9, 0.4, 0.1, 0.12): (0.497, 0.151),
}
# The velocity of a sound wave, in thermal speeds and over its start, at s = 2, 4, ... 10.
SOUND = 0.81, 0.41, -0.04, -0.38, -0.55
_SHAKEN = {"vibration_speed": 1.0, "restitution": 0.95}, {"restitution": 0.9}
_EMITTING = {"emitting_temperature": 1.0}, {"emitting_temperature": 2.0}
CONTAINERS = {
    "beads": ((0.97, 0.44, 0.092), 0.08, 0.02, _SHAKEN),
    "rough": ((0.9, 0.4, 0.3), 0.08, 0.02, _SHAKEN),
    "emitting": ((0.9, 0.4, 0.3), 0.1, 0.0, _EMITTING),
}


def _case(grains: tuple[float, ...], phi: float, length: float, cells: int) -> dict[str, Any]:
    gas = dict(zip(("alpha", "beta", "friction"), grains, strict=False))
    return {
        "gas": gas | {"dense": True, "volume_fraction": phi, "translational_temperature": 1.0},
        "domain": {"unit": "diameter", "length": [length], "cells": [cells]},
    }


def _T_t(run: xr.Dataset) -> xr.DataArray:
    return run["T_t"] if "T_t" in run else run.attrs["tau_t"] * run["T"]


def switched_off(start: tuple[float, ...], model: dict[str, Any]) -> str:
    case = _case(start[:3], 0.1, 10.0, 1)
    case["gas"] |= model | ({"theta": start[3]} if "temperatures" in model else {})
    gas = roughgas.Gas(1.0, -1.0, volume_fraction=0.1, dense=True, temperature=0.5)
    nu = gas.collision_frequency
    run = roughgas.run(case | {"run": {"until_t": 20 / nu}})
    errors = _T_t(run).values[[5, 20], 0] / SWITCHED_OFF[start] - 1
    return ", ".join(f"{error:+.0%}" for error in errors)


def sound(model: dict[str, Any]) -> str:
    case = _case((0.9, -0.9), 0.1, 30.0, 32)
    case["gas"] |= model
    case["initial"] = {"modes": [{"field": "u_x", "wave": [1], "amplitude": 1e-4}]}
    run = roughgas.run(case | {"run": {"until_s": 10}, "output": {"every": 2, "units": "scaled"}})
    wave = roughgas.fourier_amplitudes(run, "u_x", [1]).values.real
    return f"{np.abs(wave[1:] / wave[0] - SOUND).max():.2f}"


def layer_case(name: str, model: dict[str, Any], cells: int = 64) -> dict[str, Any]:
    grains, phi, gravity, (lower, upper) = CONTAINERS[name]
    case = _case(grains, phi, 16.0, cells)
    case["gas"] |= model
    case["domain"] |= {"gravity": [-gravity], "walls": {"x_min": lower, "x_max": upper}}
    return case


def layer(name: str, model: dict[str, Any]) -> str:
    state = roughgas.steady(layer_case(name, model))
    table = csv.DictReader(LAYERS.read_text().splitlines())
    rows = [(row["T_t"], row["volume_fraction"]) for row in table if row["case"] == name]
    T_t, fraction = np.array(rows, dtype=float).T
    found = np.average(_T_t(state), weights=state["n"])
    return f"{found / np.average(T_t, weights=fraction) - 1:+.0%}"


def main() -> None:
    print("| |", " | ".join(MODELS), "|\n|---" + "|---" * len(MODELS) + "|")
    rows = {
        f"T_t of {start}": [switched_off(start, m) for m in MODELS.values()]
        for start in SWITCHED_OFF
    }
    rows["largest miss of the sound wave"] = [sound(model) for model in MODELS.values()]
    rows |= {f"mean T_t, {name}": [layer(name, m) for m in MODELS.values()] for name in CONTAINERS}
    for title, cells in rows.items():
        print(f"| {title} |", " | ".join(cells), "|")
