"""Films of simulated hard grains on a vibrating floor, with their true velocities."""

import math

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from closure.particles.collision import Grains
from closure.particles.event_driven.container import Container, HardWall
from closure.particles.event_driven.initial_state import PiecewiseFields, draw_configuration
from closure.particles.event_driven.particle_system import ParticleSystem

ALPHA, HEIGHT, PHI, GRAVITY = 0.95, 20.0, 0.08, 0.03


def linked(earlier, later, interval, width):
    """The later frame in the order of the earlier one, which the engine does not keep."""
    (x, v), (y, w) = np.hsplit(earlier, 2), np.hsplit(later, 2)
    misses = (x + v * interval / 2)[:, None] - (y - w * interval / 2)
    misses[..., 1:] -= width * np.round(misses[..., 1:] / width)
    return later[linear_sum_assignment(np.linalg.norm(misses, axis=-1))[1]]


def film(shape, frames, count=100, per_flight=10.0, seed=0):
    """The case, a table of the grains, and an interval that gives `per_flight` frames a flight."""
    d, random, one = 2 if shape == "disks" else 3, np.random.default_rng(seed), np.ones(1)
    width = (count * math.pi / (2 * d) / PHI / HEIGHT) ** (1 / (d - 1))
    walls = {0: (HardWall(vibration_speed=1.0), HardWall())}
    box = Container((HEIGHT, *[width] * (d - 1)), walls, (-GRAVITY, 0.0, 0.0))
    grains = Grains(ALPHA, -1.0, 0.4, d)
    fields = PiecewiseFields([np.array([0, HEIGHT])], one, np.zeros((3, 1)), one, one)
    gas = ParticleSystem(
        grains, box, draw_configuration(fields, count, grains, box, random), random
    )
    gas.advance(500.0)
    before = gas.tallies.collisions
    gas.advance(500.0)
    interval, rows = 500 * count / (2 * (gas.tallies.collisions - before)) / per_flight, []
    for _ in range(frames):
        gas.advance(interval)
        seen = gas.configuration()
        frame = np.hstack([seen.positions[:, :d], seen.velocities[:, :d]])
        rows.append(linked(rows[-1], frame, interval, width) if rows else frame)
    table = pd.DataFrame(np.vstack(rows), columns=[*"xyz"[:d], *("vx", "vy", "vz")[:d]])
    table["frame"], table["particle"] = np.divmod(np.arange(len(table)), count)
    domain = {"unit": "diameter", "length": [HEIGHT], "cells": [8], "gravity": [-GRAVITY]}
    domain["walls"] = {"x_min": {"vibration_speed": 1.0}, "x_max": {"restitution": 1.0}}
    gas = {"shape": shape, "alpha": ALPHA, "beta": -1.0, "volume_fraction": PHI}
    return {"gas": gas, "domain": domain}, table, interval
