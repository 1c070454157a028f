"""Cases from the whole range of grains, grids and walls, and their mirror images."""

import copy

import numpy as np

AXES = "xyz"


def random_case(random):
    def pick(*choices):
        return choices[random.integers(len(choices))]

    def decades(low, high):
        return float(10 ** random.uniform(low, high))

    d = pick(2, 3, 3)
    dimensions = int(random.integers(1, d + 1))
    gas = {
        "shape": "spheres" if d == 3 else "disks",
        "alpha": pick(1.0, 0.01, *random.uniform(0.01, 1, 4).tolist()),
        "beta": pick(-1.0, 1.0, -0.999, *random.uniform(-1, 1, 4).tolist()),
        "kappa": pick(0.0, 1.0, 0.01, *random.uniform(0, 1, 4).tolist()) * 2 / d,
        "volume_fraction": decades(-4, -1),
    }
    cell = decades(-0.5, 2)
    cells, walls, gravity = [], {}, [0.0] * d
    for axis in range(dimensions):
        cells.append(int(random.integers(8, (40, 17, 11)[dimensions - 1])))
        if pick(False, True):
            cells[-1] = pick(1, 2, 3, 5, *[cells[-1]] * 8)
            continue
        gravity[axis] = pick(0.0, 1.0, -1.0) * decades(-1, 0.7) / (cell * cells[-1])
        for side in "min", "max":
            thermal = (
                {"temperature": decades(-1, 1)},
                {"heat_flux": pick(1, 1, -1) * decades(-3, -1)},
            )
            wall = {"slip": pick(False, True)} | pick({}, *thermal)
            if "heat_flux" in wall:
                wall["heat_flux"] *= gas["volume_fraction"]
            if not wall["slip"] and pick(False, True):
                wall["reduced_velocity"] = (random.normal(size=d) * (np.arange(d) != axis)).tolist()
            walls[f"{AXES[axis]}_{side}"] = wall
    lengths = [cell * count * float(random.uniform(0.7, 1.4)) for count in cells]
    domain = {"length": lengths, "cells": cells, "walls": walls, "reduced_gravity": gravity}
    return {
        "gas": gas,
        "domain": domain,
        "run": {"until_s": cell * decades(0, 1), "tolerance": 1e-5},
        "output": {"units": "scaled"},
    }


def random_fields(random, case):
    """Cell averages: a few waves, and in half the cases a jump."""
    cells, d = case["domain"]["cells"], 3 if case["gas"]["shape"] == "spheres" else 2
    x = np.stack(np.meshgrid(*((np.arange(n) + 0.5) / n for n in cells), indexing="ij"), -1)
    size, jump = 10 ** random.uniform(-2, 0), random.integers(2)
    inside = np.linalg.norm(x - random.random(len(cells)), axis=-1) < 0.4

    def field():
        waves = 2 * np.pi * random.integers(-1, 2, (len(cells), 3))
        smooth = np.cos(x @ waves + random.uniform(0, 7, 3)) @ random.normal(size=3)
        return 0.5 * size * smooth + jump * inside * random.normal()

    return {"n": np.exp(field()), "T": np.exp(field())} | {f"u_{a}": field() for a in AXES[:d]}


def transformed(case, fields, order, signs):
    """New axis i is old axis order[i], reversed if signs[i] is −1."""
    case, old = copy.deepcopy(case), case["domain"]
    domain, grid = case["domain"], order[: len(old["cells"])]

    def vector(values):
        return [sign * values[axis] for axis, sign in zip(order, signs, strict=True)]

    domain["length"], domain["cells"] = ([old[key][a] for a in grid] for key in ("length", "cells"))
    domain["reduced_gravity"], domain["walls"] = vector(old["reduced_gravity"]), {}
    for key, wall in old["walls"].items():
        axis = order.index(AXES.index(key[0]))
        side = "min" if key.endswith("min") == (signs[axis] > 0) else "max"
        moved = {name: vector(wall[name]) for name in wall.keys() & {"reduced_velocity"}}
        domain["walls"][f"{AXES[axis]}_{side}"] = wall | moved

    def moved_field(values):
        return values.transpose(grid)[tuple(slice(None, None, sign) for sign in signs[: len(grid)])]

    velocities = vector([moved_field(fields[f"u_{a}"]) for a in AXES[: len(order)]])
    new = {name: moved_field(fields[name]) for name in fields if name[0] != "u"}
    return case, new | {f"u_{a}": u for a, u in zip(AXES, velocities, strict=False)}


def made_dense(random, case):
    """The same case at any volume fraction, in cells of 0.3 to 10 diameters."""
    case = copy.deepcopy(case)
    gas, domain = case["gas"], case["domain"]
    limit = random.choice([0.64 if gas["shape"] == "spheres" else 0.82, random.uniform(0.5, 0.9)])
    phi = limit * random.choice([random.uniform(0.01, 0.6), random.uniform(0.6, 0.99)])
    gas.update(dense=True, packing_limit=float(limit), volume_fraction=float(phi))
    cell = 10 ** random.uniform(-0.5, 1)
    domain.update(unit="diameter", length=[cell * count for count in domain["cells"]])
    case["run"]["until_s"] = min(case["run"]["until_s"], 10)
    return case


def made_kinetic(random, case):
    """The same case between walls of every kinetic kind, on one axis at least."""
    case = copy.deepcopy(case)
    domain, d = case["domain"], 3 if case["gas"]["shape"] == "spheres" else 2
    if not domain["walls"]:
        domain["walls"], domain["cells"][0] = {"x_min": {}, "x_max": {}}, 9
    for name in domain["walls"]:
        solid = {
            "restitution": float(random.choice([1.0, random.uniform(0.05, 1)])),
            "accommodation": float(random.choice([0.0, 1.0, random.random()])),
            "reduced_vibration_speed": float(random.integers(2) * 10 ** random.uniform(-1, 1)),
        }
        emitting = {"emitting_temperature": float(10 ** random.uniform(-1, 1))}
        along = random.integers(2) * random.normal(size=d) * (np.arange(d) != AXES.index(name[0]))
        wall = solid if random.integers(3) else emitting
        domain["walls"][name] = wall | {"reduced_velocity": along.tolist()}
    case["gas"]["reference_state"] = ("cooling", "driven")[random.integers(2)]
    return case


def gentler(fields, case):
    """With a density that stays below the packing limit."""
    room = case["gas"]["packing_limit"] / case["gas"]["volume_fraction"] - 1
    excess = fields["n"] / fields["n"].mean() - 1
    return fields | {"n": 1 + excess * min(1, 0.7 * room / max(excess.max(), 1e-9))}
