"""This module draws seeded random layers and boxes, each on 12 to 64 cells."""

import functools
import math
from typing import Any

import numpy as np

import roughgas

Case = dict[str, Any]


def random_case(seed: int) -> Case:
    """Return a freely cooling box for every fourth seed, and a driven layer otherwise."""
    random = np.random.default_rng(seed)
    while True:
        case = _box(random) if seed % 4 == 3 else _layer(random)
        case["domain"]["cells"] = [int(random.integers(12, 65))]
        try:
            roughgas.Gas(**case["gas"])
        except roughgas.InputError:
            continue
        return case


def _between(random: np.random.Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def _pick(random: np.random.Generator, *choices: Any) -> Any:
    return choices[random.integers(len(choices))]


def _grains(random: np.random.Generator) -> Case:
    is_dense = _pick(random, False, True, True)
    return {
        "shape": _pick(random, "spheres", "disks"),
        "alpha": 1 - _between(random, 0.003, 0.3),
        "beta": _pick(random, -1.0, 1.0, *random.uniform(-0.9, 1, 3).tolist()),
        "friction": _pick(random, None, None, _between(random, 0.03, 0.5)),
        "dense": is_dense,
        "volume_fraction": _between(random, 0.02, 0.35) if is_dense else 0.001,
    }


def _box(random: np.random.Generator) -> Case:
    """Return a freely cooling gas, in a periodic box or between walls that add no energy."""
    wall = _pick(random, None, None, {"slip": True}, {}, {"restitution": 0.9, "accommodation": 0.3})
    walls = wall if wall is None else {"x_min": wall, "x_max": wall}
    return {"gas": _grains(random), "domain": {"length": [_between(random, 5, 60)], "walls": walls}}


def _layer(random: np.random.Generator) -> Case:
    """Return a bed of 1 to 15 layers, on a floor that heats, vibrates, emits or slides."""
    pick, between = functools.partial(_pick, random), functools.partial(_between, random)
    gas = _grains(random) | {"reference_state": pick("cooling", "driven")}
    solid = {"restitution": pick(1.0, random.uniform(0.7, 1)), "accommodation": pick(0.0, 0.5)}
    sliding = {"reduced_velocity": [0.0, between(0.5, 10)]}
    floor = pick(
        {"temperature": between(0.3, 3), "slip": pick(False, True)},
        {"emitting_temperature": between(0.3, 3)},
        solid | {"reduced_vibration_speed": between(0.3, 3)},
        solid | {"reduced_vibration_speed": between(0.3, 3)},
        solid | sliding | {"accommodation": random.uniform(0.1, 1)},
    )
    lid = pick(
        {}, {"accommodation": 0.5}, {"restitution": 0.9, "accommodation": 0.2}, {"temperature": 1.0}
    )
    height = between(4, 60)
    domain = {
        "length": [height],
        "reduced_gravity": [-pick(0, 1, 1) * between(0.1, 5) / height],
        "walls": {"x_min": floor, "x_max": lid},
    }
    return {"gas": gas, "domain": domain}


def random_shaken_layer(seed: int) -> tuple[Case, float]:
    """Return 1 to 4 layers of dense grains in a box shaken at 1.2 to 3.5 g, and a wavelength."""
    random = np.random.default_rng([seed, 3])
    pick, between = functools.partial(_pick, random), functools.partial(_between, random)
    alpha, frequency, height = 1 - between(0.04, 0.2), between(0.08, 0.2), between(25, 50)
    gas = {"shape": pick("spheres", "disks"), "alpha": alpha, "beta": pick(-1.0, -1.0, 1.0, 0.7)}
    wall = {"restitution": pick(1.0, alpha), "accommodation": pick(0.0, 0.3)}
    amplitude = between(1.2, 3.5) / (math.tau * frequency) ** 2
    domain = {
        "unit": "diameter",
        "length": [height],
        "cells": [48],
        "gravity": [-1.0],
        "shaking": {"amplitude": [amplitude], "frequency": frequency},
        "walls": {"x_min": wall | {"refine": 4.0}, "x_max": wall},
    }
    speed = math.tau * frequency * amplitude
    gas |= {"dense": True, "layers": between(1, 4), "temperature": speed**2 / 4}
    return {"gas": gas, "domain": domain}, between(0.4, 2) * height
