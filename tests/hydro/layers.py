"""The cases of the reference tables of layers between kinetic walls."""

import numpy as np
from scipy.interpolate import make_interp_spline

from tests.hydro.theory import ELASTIC_SPHERES, table


def layer(gas, phi, length, lower, upper, gravity=0.0, cells=64):
    walls = {"x_min": lower, "x_max": upper}
    domain = {"unit": "diameter", "length": [length], "cells": [cells], "walls": walls}
    return {
        "gas": gas | {"dense": True, "volume_fraction": phi},
        "domain": domain | {"gravity": [-gravity]},
    }


def between_walls(gas, lower, upper, length=10.0, cells=16, **domain):
    box = {"length": [length], "cells": [cells], "walls": {"x_min": lower, "x_max": upper}}
    return {"gas": gas, "domain": box | domain}


def emits(temperature):
    return {"emitting_temperature": temperature}


def slides(speed):
    return {"restitution": 0.85, "accommodation": 0.5, "velocity": [0.0, speed]}


def shaken(speed):
    return {"vibration_speed": speed, "restitution": 0.95}, {"restitution": 0.9}, 0.02


BEADS = {"alpha": 0.97, "beta": 0.44, "friction": 0.092, "reference_state": "driven"}
LAYERS = {
    "emitting": layer({"alpha": 0.9, "beta": 0.5}, 0.1, 16, emits(1.0), emits(2.0)),
    "vibrated": layer({"alpha": 0.95, "beta": 0.8}, 0.08, 16, *shaken(0.8)),
    "sheared": layer({"alpha": 0.9, "beta": 0.4, "friction": 0.3}, 0.2, 14, slides(-3), slides(3)),
    "beads": layer(BEADS, 0.08, 16, *shaken(1.0)),
}
SHAKEN = layer(
    {"shape": "disks", "alpha": 0.98, "beta": 1.0},
    *(0.15, 80, {"vibration_speed": 0.5, "accommodation": 0.3}, {"accommodation": 0.3}, 0.012),
)


def point_values(averages, length, x):
    """The derivative of a spline through the running integral."""
    edges = np.linspace(0, length, len(averages) + 1)
    return make_interp_spline(edges, np.cumsum([0, *averages]) * edges[1], k=7)(x, 1)


def layer_error(name, result):
    """The largest, over each field's largest value."""
    rows, last = [row for row in table("layers.csv") if row["case"] == name], result.isel(s=-1)
    fields = {
        "volume_fraction": np.pi / 6 * last["n"].values,
        "T_t": result.tau_t * last["T"].values,
        "u_y": last["u_y"].values,
    }
    x, errors = [float(row["x"]) for row in rows], []
    for key, averages in fields.items():
        wanted = np.array([float(row[key]) for row in rows])
        errors.append(
            abs(point_values(averages, x[-1], x) - wanted).max() / (abs(wanted).max() or 1)
        )
    return max(errors)


def rayleigh_benard(cells=64, height=4000.0, contrast=0.02):
    """The case, and its Rayleigh number as a function of the reduced gravity."""
    walls = {"x_min": {"temperature": 1 + contrast / 2}, "x_max": {"temperature": 1 - contrast / 2}}
    domain = {"length": [height], "cells": [cells], "walls": walls, "reduced_gravity": [-1e-7]}
    grains, c_p = ELASTIC_SPHERES, 4

    def number(gravity):
        # In units of v and v/ν, in which η0/ρ is 1.
        weight, diffusivity = abs(gravity) * height, grains.lambda_0 * grains.lambda_ / c_p
        size = height * grains.free_path
        return weight * size**2 * (contrast - weight / c_p) / (grains.eta * diffusivity)

    return {"gas": grains.gas, "domain": domain}, number


def mean_T_t_and_height(state):
    """Both are absolute, and T_t is weighted by mass."""
    T_t = state.T_mean * state.tau_t * np.exp(state.get("log_T_t_mean", state.log_T_mean))
    return T_t.values[-1], state.height.values[-1] * state.mean_free_path
