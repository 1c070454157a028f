"""Beds below an open top, beds that are shaken, and the exact solution for the former."""

import math

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import iv

from hydro.storage.description import gas_of_run


def open_bed(gas, floor=None, length=40.0, cells=96, gravity=0.1):
    walls = {"x_min": floor or {"temperature": 1.0}, "x_max": {"open": True}}
    box = {"unit": "diameter", "length": [length], "cells": [cells], "gravity": [-gravity]}
    return {"gas": gas, "domain": box | {"walls": walls}}


def exact_lowest_T(state):
    """Over the floor's: Brey, Ruiz-Montero and Moreno, Phys. Rev. E 63, 061305 (2001)."""
    gas = gas_of_run(state.attrs)
    conduction, dufour = gas.reduced["lambda"], gas.reduced["mu"]
    b, paths = dufour / (4 * (conduction - dufour)), state.length_x * gas.free_path_ratio
    losses = gas.f * gas.reduced["zeta"] / (4 * gas.conductivity_ratio * (conduction - dufour))
    depth, above = paths * math.sqrt(losses), np.linspace(1e-3, 1, 100_000)
    return ((above**-b * iv(-b, depth * above) / iv(-b, depth)) ** 2).min()


def edges_of(result, axis="x"):
    bounds = result[f"{axis}_bounds"].values
    return np.append(bounds[:, 0], bounds[-1, 1])


def running_integral(result, name):
    edges = edges_of(result)
    sums = np.cumsum(result[name].values[-1] * np.diff(edges))
    return make_interp_spline(edges, np.append(0, sums), 5)


def lowest_T(state):
    """And its height."""
    edges, cell = edges_of(state), state["T"].values[-1].argmin()
    x = np.linspace(edges[max(cell - 2, 0)], edges[cell + 3], 20_000)
    T = running_integral(state, "T")(x, 1)
    return T.min(), x[T.argmin()]


def random_bed(seed):
    random = np.random.default_rng([21, seed])
    gas = {
        "shape": str(random.choice(["spheres", "disks"])),
        "alpha": float(1 - 10 ** random.uniform(-2.3, -0.7)),
        "beta": float(random.choice([-1.0, random.uniform(-0.5, 1)])),
        "dense": bool(random.integers(2)),
        "layers": float(random.uniform(1, 6)),
    }
    if gas["beta"] > -1 and random.integers(2):
        gas["friction"] = float(10 ** random.uniform(-1, 0))
    if gas["beta"] > -1:
        gas |= [{}, {"reference_state": "driven"}, {"temperatures": 2}][random.integers(3)]
    heat, restitution = float(10 ** random.uniform(-0.5, 1)), float(random.uniform(0.85, 1))
    floors = (
        {"temperature": heat},
        {"emitting_temperature": heat},
        {"vibration_speed": math.sqrt(heat), "restitution": restitution},
    )
    length, gravity = (float(10 ** random.uniform(*bounds)) for bounds in ((1.2, 2.3), (-2.5, -1)))
    return open_bed(gas, floors[random.integers(3)], length, gravity=gravity)


SHAKEN = {  # α and the walls' e, φ, A, f and the periods that it takes to repeat
    "slow": (0.9, 0.05, 2.0, 0.06, 30),
    "fast": (0.9, 0.05, 0.6, 0.2, 100),
    "landing": (0.8, 0.08, 3.0, 0.05, 20),
    "ten g": (0.9, 0.05, 4.0, 0.0796, 10),
}


def shaken_bed(name, cells=64, refine=1.0, periods=None, **run):
    alpha, phi, amplitude, frequency, settling = SHAKEN[name]
    walls = {"x_min": {"restitution": alpha, "refine": refine}, "x_max": {"restitution": alpha}}
    box = {"unit": "diameter", "length": [40.0], "cells": [cells], "gravity": [-0.1]}
    return {
        "gas": {"alpha": alpha, "beta": -1.0, "dense": True, "volume_fraction": phi},
        "domain": box
        | {"walls": walls, "shaking": {"amplitude": [amplitude], "frequency": frequency}},
        "run": {"until_t": (periods or settling) / frequency} | run,
    }
