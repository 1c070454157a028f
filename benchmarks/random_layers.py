"""Random steady layers against particles: the error of the mean T_t, and whether they warn."""

import math
from typing import Any

import numpy as np


def random_layer(seed: int) -> dict[str, Any]:
    random = np.random.default_rng([22, seed])

    def decades(low: float, high: float) -> float:
        return float(10 ** random.uniform(math.log10(low), math.log10(high)))

    gas: dict[str, Any] = {
        "shape": str(random.choice(["spheres", "disks"])),
        "alpha": 1 - decades(0.005, 0.15),
        "beta": -1.0,
        "volume_fraction": decades(0.02, 0.2),
        "dense": True,
        "translational_temperature": 0.5,
    }
    if random.random() < 0.6:
        gas |= {"beta": float(random.uniform(0, 1)), "friction": decades(0.05, 1.0)}
        models: list[dict[str, Any]] = [{}, {"reference_state": "driven"}, {"temperatures": 2}]
        gas |= models[random.integers(3)]
    height, weight, e = decades(4, 30), decades(0.3, 4), float(random.uniform(0.85, 1))
    grip = {"restitution": e, "accommodation": float(random.uniform(0.2, 0.8))}
    floor, lid = (
        ({"vibration_speed": 1.0, "restitution": e}, {"restitution": e}),
        ({"emitting_temperature": 1.0}, {"restitution": 1.0}),
        ({"emitting_temperature": 1.0}, {"emitting_temperature": decades(0.5, 2)}),
        (grip | {"velocity": [0, -2.0]}, grip | {"velocity": [0, 2.0]}),
    )[kind := random.integers(4)]
    gravity = -0.5 * weight / height if kind < 2 else 0.0
    box = {"length": [height], "cells": [64], "reduced_gravity": [gravity]}
    return {
        "gas": gas,
        "domain": box | {"walls": {"x_min": floor, "x_max": lid}},
        "run": {"until_s": 200 + height**2},
    }
