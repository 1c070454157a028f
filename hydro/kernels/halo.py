"""Ghost cells along one axis. States arrive shaped (rows, before, along the axis, after)."""

import math

import numpy as np
from numpy.typing import NDArray

from hydro.kernels.constitutive import pressure, thermal_energy
from hydro.kernels.jit import entry_point, inline
from hydro.kernels.layout import DENSITY, ENERGY, GHOSTS, MOMENTUM, Law
from hydro.kernels.limiter import trouble_from, yardstick
from hydro.kernels.simd import pointer_to

Floats = NDArray[np.float64]

BASIS = 5  # cells beside a wall that tell whether the flow is smooth there


@entry_point
def wrap(state: Floats, cells: int) -> None:
    """Periodic copies. Going outwards one layer at a time also serves fewer cells than ghosts."""
    rows, before, along, after = state.shape
    data, period = pointer_to(state), cells * after
    for line in range(rows * before):
        first = (line * along + GHOSTS) * after
        for offset in range(GHOSTS * after):
            data[first + period + offset] = data[first + offset]
            data[first - 1 - offset] = data[first + period - 1 - offset]


@inline
def _continue(values: Floats, scale: float) -> None:
    """Extend values[:BASIS] by GHOSTS more: as a cubic if they are smooth, else as a constant."""
    edge, variation = values[BASIS - 1], 0.0
    for i in range(1, BASIS):
        variation += abs(values[i] - values[i - 1])
    fourth = values[0] - 4.0 * (values[1] + values[3]) + 6.0 * values[2] + edge
    trust = 1.0 - trouble_from(abs(fourth) / yardstick(variation, scale))
    for i in range(BASIS, BASIS + GHOSTS):
        values[i] = 4.0 * (values[i - 1] + values[i - 3]) - 6.0 * values[i - 2] - values[i - 4]
    for i in range(BASIS, BASIS + GHOSTS):
        values[i] = edge + trust * (values[i] - edge)


@entry_point
def extrapolate(state: Floats, edge: int, outward: int, law: Law, line: Floats) -> None:
    """Ghosts beyond a wall, which turn the centred stencils near it into one-sided ones.

    What is continued is ln n, ln p and u, so the ghosts are positive.
    """
    rows, before, _, after = state.shape
    for i in range(before):
        for k in range(after):
            for depth in range(BASIS):
                j = edge + (depth + 1 - BASIS) * outward
                n, thermal = state[DENSITY, i, j, k], state[ENERGY, i, j, k]
                for row in range(MOMENTUM, rows):
                    line[row, depth] = state[row, i, j, k] / n
                    thermal -= 0.5 * state[row, i, j, k] * line[row, depth]
                line[DENSITY, depth] = math.log(n)
                line[ENERGY, depth] = math.log(pressure(law, thermal))
            speed = math.exp(0.5 * (line[ENERGY, BASIS - 1] - line[DENSITY, BASIS - 1]))
            for row in range(rows):
                _continue(line[row], 1.0 if row < MOMENTUM else speed)
            for depth in range(BASIS, BASIS + GHOSTS):
                j = edge + (depth + 1 - BASIS) * outward
                n = math.exp(line[DENSITY, depth])
                energy = thermal_energy(law, math.exp(line[ENERGY, depth]))
                for row in range(MOMENTUM, rows):
                    state[row, i, j, k] = n * line[row, depth]
                    energy += 0.5 * n * line[row, depth] ** 2
                state[DENSITY, i, j, k], state[ENERGY, i, j, k] = n, energy
