"""The cases of the reference tables with two temperatures, and random ones."""

import copy
import math

import numpy as np

from tests.hydro.layers import SHAKEN, emits, layer, point_values, shaken
from tests.hydro.theory import table

TWO = {"temperatures": 2}
MODES = [
    {"field": "u_x", "wave": [0, 1], "amplitude": 0.3},
    {"field": "u_y", "wave": [1, 0], "amplitude": 0.2, "phase": 0.5},
    {"field": "n", "wave": [1, 1], "amplitude": 0.1, "phase": 1.0},
    {"field": "T_r", "wave": [1, 0], "amplitude": 0.5},
]
_GASES = {
    "beads": {"alpha": 0.9, "beta": 0.4, "friction": 0.1, "volume_fraction": 0.15, "theta": 0.1},
    "bath": {"shape": "disks", "alpha": 0.8, "beta": 0.0, "volume_fraction": 0.3, "theta": 2.0}
    | {"bath": {"power": 0.2, "spin_share": 0.25, "drag": 0.02, "spin_drag": 0.05}},
}


def flow(name, cells=64, until_t=40.0):
    return {
        "gas": _GASES[name] | TWO | {"dense": True, "translational_temperature": 1.0},
        "domain": {"unit": "diameter", "length": [24.0, 24.0], "cells": [cells, cells]},
        "initial": {"modes": MODES},
        "run": {"until_t": until_t},
        "output": {"every": 2.0, "series_every": 2.0},
    }


def _slides(speed):
    return {"restitution": 0.7, "accommodation": 0.5, "velocity": [0.0, speed]}


_ROUGH = {"alpha": 0.9, "beta": 0.5} | TWO
_BATH = {"bath": {"power": 0.8, "spin_share": 0.2, "drag": 0.02}}
LAYERS = {
    "beads": layer({"alpha": 0.97, "beta": 0.44, "friction": 0.092} | TWO, 0.08, 16, *shaken(1.0)),
    "emitting": layer({"alpha": 0.9, "beta": -0.9} | TWO, 0.1, 16, emits(1.0), emits(2.0)),
    "held": layer(_ROUGH, 0.05, 12, {"temperature": 1.0}, {}, 0.03),
    "bath": layer(_ROUGH | _BATH, 0.2, 14, _slides(-1.0), _slides(1.0), 0.05),
}
SHAKEN_DISKS = SHAKEN | {
    "gas": SHAKEN["gas"] | TWO | {"alpha": 0.995, "beta": 0.4, "friction": 0.01}
}


def layer_error(name, result):
    """The largest, over each field's largest value."""
    rows = [row for row in table("two-layers.csv") if row["case"] == name]
    last = result.isel(s=-1).assign(volume_fraction=np.pi / 6 * result["n"][-1])
    x, errors = [float(row["x"]) for row in rows], []
    for key in "volume_fraction", "T_t", "T_r", "u_y":
        wanted = np.array([float(row[key]) for row in rows])
        found = point_values(last[key].values, x[-1], x)
        errors.append(abs(found - wanted).max() / (abs(wanted).max() or 1))
    return max(errors)


def mean_temperatures(run):
    """⟨T_t⟩ and ⟨T_r⟩ along the series."""
    T_t = run.T_mean * run.tau_t * np.exp(run.log_T_t_mean.values)
    return T_t, T_t * run.theta_mean.values


def with_two_temperatures(random, case, fields):
    """A random case and its start, with any θ and friction, and in half the cases a bath."""
    case, fields = copy.deepcopy(case), dict(fields)
    gas = case["gas"]
    gas.pop("reference_state", None)
    gas |= TWO | {"alpha": max(gas["alpha"], random.choice([0.0, 0.6, 0.7, 0.8]))}
    if random.integers(2):
        gas["friction"] = float(10 ** random.uniform(-2, 0.5))
    is_rough = gas["beta"] > -1 and gas["kappa"] > 0
    if is_rough and (kind := random.integers(3)):
        gas["theta"] = 0.0 if kind == 1 else float(10 ** random.uniform(-2, 1))
    if is_rough and gas.get("theta") != 0:
        fields["T_r"] = np.roll(fields["n"], 1, -1) ** random.uniform(-1, 1)
    if random.integers(2):
        # The collision frequency, to within the factors that do not matter here.
        nu = 10 * gas["volume_fraction"]
        keys = "power", "drag", "spin_drag"
        bath = {key: float(random.integers(2) * nu * 10 ** random.uniform(-2, 0)) for key in keys}
        bath["spin_share"] = float(random.choice([0.0, 1.0, random.random()]))
        gas["bath"] = bath if is_rough else {key: bath[key] for key in keys[:2]}
    for wall in case["domain"]["walls"].values():
        if "temperature" in wall and random.integers(2):
            wall["translational_temperature"] = wall.pop("temperature")
    return case, fields


def in_other_units(case, mass=3.5e-5, length=3e-3, time=0.02):
    """The same case. Its lengths and its reduced values need no change."""
    case, energy = copy.deepcopy(case), mass * (length / time) ** 2
    gas, d = case["gas"], 3 if case["gas"]["shape"] == "spheres" else 2
    gas.update(mass=mass, diameter=length, temperature=energy)
    units = {"power": energy / time, "drag": 1 / time, "spin_drag": 1 / time}
    units["heat_flux"] = energy / time / math.prod([length] * (d - 1))
    for part in gas.get("bath", {}), *case["domain"]["walls"].values():
        for key in part:
            if key in units or key.endswith("temperature"):
                part[key] *= units.get(key, energy)
    return case
