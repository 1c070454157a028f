"""Cases, grids and fields that several tests share."""

import numpy as np

from closure import Gas
from hydro.assembly import assemble
from hydro.discretization.equations import Equations
from hydro.model.scales import Scales


def case_of(grains, lengths, cells, until_s, frames=1, **initial):
    """Outputs are few, so that the tolerance sets the steps, and they do not."""
    every = until_s / frames
    return {
        "gas": grains.gas,
        "domain": {"length": [float(length) for length in lengths], "cells": list(cells)},
        "initial": initial,
        "run": {"until_s": until_s},
        "output": {"every": every, "series_every": every, "units": "scaled"},
    }


def mode(field, wave, amplitude):
    """The real part of a complex amplitude times exp(ik·x)."""
    size, phase = float(abs(amplitude)), float(np.angle(amplitude))
    return {"field": field, "wave": list(wave), "amplitude": size, "phase": phase}


def centres(cells):
    """As fractions of the box."""
    return np.meshgrid(*((np.arange(count) + 0.5) / count for count in cells), indexing="ij")


def averaged_wave(wave, cells):
    """The cell averages of exp(ik·x)."""
    phase = sum(number * x for number, x in zip(wave, centres(cells), strict=True))
    return np.sinc(np.divide(wave, cells)).prod() * np.exp(2j * np.pi * phase)


def smooth_flow(components, *position):
    """n, T and u, none small and no two alike, at fractions of the box. n and T have mean 1."""
    x, y, z = (2 * np.pi * share for share in (*position, 0.1, 0.2)[:3])
    n = 1 + 0.2 * np.cos(x + y + 1) + 0.1 * np.sin(x - z)
    T = 1 + 0.15 * np.sin(x - y + z) + 0.1 * np.cos(x + z + 2)
    u = [
        0.3 * np.sin(x + y + 0.3) + 0.2 * np.cos(x + z),
        0.3 * np.cos(x - z + 0.5) + 0.2 * np.sin(x + y + z),
        0.2 * np.sin(x + z + 2) + 0.2 * np.cos(x - y),
    ]
    return np.array([n, T, *u[:components]])


def smooth_start(grains, lengths):
    """`smooth_flow` as functions of the coordinates, for `cases.run`."""

    def function(row):
        return lambda *position: smooth_flow(
            grains.d, *np.broadcast_arrays(*map(np.divide, position, lengths))
        )[row]

    return {name: function(row) for row, name in enumerate(["n", "T", *grains.velocities])}


def equations_of(grains, lengths, cells, components=None, **dense):
    gas = Gas(**grains.gas, **dense)
    problem = assemble(gas, tuple(length * gas.mean_free_path for length in lengths), tuple(cells))
    return Equations(problem, Scales(problem, 1.0), components or grains.d, threads=1)


def state_of(equations, averages):
    state = equations.new_state()
    equations.block.interior(state)[...] = averages
    return state


def rate_of(equations, averages):
    result = equations.new_state()
    equations.rate(state_of(equations, averages), result)
    return equations.block.interior(result)
