"""This module sums the grains in each cell, and separates their heat from their flow.

The flow within a cell is its grains' mean velocity plus a gradient, which is fitted by least
squares to the grains of that cell and its neighbours. Each fitted number absorbs some of the heat.
So the heat is divided by the degrees of freedom that are left, and not by the number of grains.
"""

import math
from typing import Any

import numpy as np

from closure.particles.collision import Vector, dot, plus, put, vector
from closure.particles.event_driven.results import Configuration
from closure.support.arrays import Floats
from closure.support.jit import entry_point, inline
from postprocess.coarse_graining.bins import (
    COLUMNS,
    COUNT,
    FLOW,
    FLOW_COUNT,
    FREEDOM,
    HEAT,
    MASS,
    MOMENTUM,
    OFFSET,
    ROUND_OFF,
    SPIN_FREEDOM,
    SPIN_HEAT,
    SPIN_SQUARES,
    SQUARES,
    Bins,
)

# The raw sums share their columns up to MOMENTUM with the result. In them the velocity v and the
# spin w are relative to the cell's first grain, so that a fast stream adds no round-off.
_SPIN = 8  # These three sum w.
_VV = 11  # These three sum the squares of v's components.
_WW = 14  # This sums w·w.
_XX, _XV = 15, 24  # These 3 by 3 tables sum the offset x times x, and x times v.
_FIRST = 33  # These six are the velocity and the spin of the first grain.
_RAW_COLUMNS = 39
_NO_GRADIENT, _WALLS, _PERIODIC = range(3)  # These say how cells find neighbours along an axis.
_EPSILON = 2.0**-52
_FLAT = 1e-9  # No gradient is fitted along an axis if the grains' variance is below this share.
Triple = tuple[int, int, int]


def moments_of(configuration: Configuration, bins: Bins, masses: Floats | None = None) -> Floats:
    """Return the number, mass, momentum, thermal energy and other sums of each cell's grains.

    The last axis lists these sums, in the order of the constants in `bins.py`. A grain outside the
    grid counts in the nearest cell. Without `masses`, each mass is 1.
    """
    problem, lacking = bins.problem, bins.problem.gas.d - bins.problem.dimensions
    cuts = np.linspace(0, bins.cross_section ** (1 / max(lacking, 1)), bins.subcells + 1)
    x, y, z = *problem.cells, *[bins.subcells] * lacking, *[1] * (3 - problem.gas.d)
    edges = np.zeros((3, max(x, y, z) + 1))
    for row, own in zip(edges, [*bins.edges, *[cuts] * lacking], strict=False):
        row[: len(own)] = own
    with_ends = [axis for axis, each in enumerate(problem.grid) if each.has_ends]
    a, b, c = (
        _WALLS if i in with_ends else _PERIODIC if n >= 3 else _NO_GRADIENT
        for i, n in enumerate((x, y, z))
    )
    raw, result = np.zeros((x * y * z, _RAW_COLUMNS)), np.zeros((x * y * z, COLUMNS))
    weights = np.empty(0) if masses is None else masses
    _accumulate(configuration, weights, edges, (x, y, z), (a, b, c), raw)
    _remove_the_flow(raw, edges, (x, y, z), (a, b, c), result, np.empty((6, 9)))
    subcells = result.reshape(*problem.cells, -1, COLUMNS)
    return np.asarray(subcells.sum(axis=-2) if bins.subcells > 1 else subcells[..., 0, :])


@inline
def _cell_at(edges: Floats, axis: int, count: int, place: float) -> tuple[int, float]:
    """Return the cell that holds a coordinate, by bisection, and the offset from its centre."""
    low, high = 0, count
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if place >= edges[axis, middle] else (low, middle)
    return low, place - _centre(edges, axis, low)


@inline
def _centre(edges: Floats, axis: int, cell: int) -> float:
    return 0.5 * float(edges[axis, cell] + edges[axis, cell + 1])


@entry_point
def _accumulate(
    configuration: Configuration,
    masses: Floats,
    edges: Floats,
    counts: Triple,
    boundaries: Triple,
    raw: Floats,
) -> None:
    """Add each grain's mass, position, velocity, spin and their products to its cell in `raw`.

    If `masses` is empty, each mass is 1.
    """
    positions, velocities, spins = configuration
    for grain in range(len(positions)):
        i, x = _cell_at(edges, 0, counts[0], positions[grain, 0])
        j, y = _cell_at(edges, 1, counts[1], positions[grain, 1])
        k, z = _cell_at(edges, 2, counts[2], positions[grain, 2])
        cell: Any = np.uint64(
            (i * counts[1] + j) * counts[2] + k
        )  # It is known not to be negative.
        offset = x * (boundaries[0] > 0), y * (boundaries[1] > 0), z * (boundaries[2] > 0)
        m, v, w = (
            masses[grain] if len(masses) else 1.0,
            vector(velocities, grain, 0),
            vector(spins, grain, 0),
        )
        if raw[cell, COUNT] == 0.0:
            put(raw, cell, _FIRST, v)
            put(raw, cell, _FIRST + 3, w)
        v, w = (
            plus(v, -1.0, vector(raw, cell, _FIRST)),
            plus(w, -1.0, vector(raw, cell, _FIRST + 3)),
        )
        raw[cell, COUNT] += 1.0
        raw[cell, MASS] += m
        raw[cell, _WW] += m * dot(w, w)
        _add(raw, cell, OFFSET, m, offset)
        _add(raw, cell, MOMENTUM, m, v)
        _add(raw, cell, _SPIN, m, w)
        _add(raw, cell, _VV, m, (v[0] * v[0], v[1] * v[1], v[2] * v[2]))
        for axis in range(3):
            if boundaries[axis]:
                _add(raw, cell, _XX + 3 * axis, m * offset[axis], offset)
                _add(raw, cell, _XV + 3 * axis, m * offset[axis], v)


@inline
def _add(raw: Floats, cell: int, column: int, factor: float, values: Vector) -> None:
    """Add a `factor` times a vector to three of a cell's sums."""
    put(raw, cell, column, plus(vector(raw, cell, column), factor, values))


@inline
def _neighbour(
    edges: Floats, counts: Triple, boundaries: Triple, axis: int, own: int, step: int
) -> tuple[int, float]:
    """Return the index of the cell `step` cells away, or −1 if none, and the distance to it."""
    index = own + step
    if step and (
        not boundaries[axis] or (boundaries[axis] == _WALLS and not 0 <= index < counts[axis])
    ):
        return -1, 0.0
    if boundaries[axis] == _PERIODIC:
        return index % counts[axis], step * float(edges[axis, 1] - edges[axis, 0])
    return index, _centre(edges, axis, index) - _centre(edges, axis, own)


@inline
def _reference_difference(raw: Floats, cell: int, other: int, component: int) -> float:
    """Return one component of the difference between two cells' reference velocities.

    A cell's sums are relative to the velocity of its first grain, which reduces round-off.
    """
    return float(raw[cell, _FIRST + component] - raw[other, _FIRST + component])


@inline
def _sum_the_block(
    raw: Floats, edges: Floats, counts: Triple, boundaries: Triple, cell: int, work: Floats
) -> None:
    """Set up the least-squares fit of the velocity gradient over a cell and its neighbours.

    With x a grain's position and v its velocity, `work[:3, :3]` gets the covariances of x with x,
    and `work[:3, 3:6]` those of x with v. `work[3]` and `work[4]` get the sums of x and of v, and
    `work[5]` the variances of x below which no gradient is fitted.
    """
    i, j, k = cell // (counts[1] * counts[2]), cell // counts[2] % counts[1], cell % counts[2]
    mass = 0.0
    for row in range(6):
        for column in range(9):
            work[row, column] = 0.0
    for number in range(27):
        x, dx = _neighbour(edges, counts, boundaries, 0, i, number // 9 - 1)
        y, dy = _neighbour(edges, counts, boundaries, 1, j, number // 3 % 3 - 1)
        z, dz = _neighbour(edges, counts, boundaries, 2, k, number % 3 - 1)
        other, shift = (x * counts[1] + y) * counts[2] + z, (dx, dy, dz)
        if min(x, y, z) < 0 or raw[other, COUNT] == 0.0:
            continue
        mass += raw[other, MASS]
        for a in range(3):
            moment = raw[other, OFFSET + a] + shift[a] * raw[other, MASS]
            work[3, a] += moment
            work[4, a] += (
                raw[other, MOMENTUM + a]
                + _reference_difference(raw, other, cell, a) * raw[other, MASS]
            )
            for b in range(3):
                crossed = moment * shift[b] + shift[a] * raw[other, OFFSET + b]
                work[a, b] += raw[other, _XX + 3 * a + b] + crossed
                work[a, 3 + b] += raw[other, _XV + 3 * a + b] + shift[a] * raw[other, MOMENTUM + b]
                work[a, 3 + b] += moment * _reference_difference(raw, other, cell, b)
    for a in range(3):
        work[5, a] = _FLAT * work[a, a]
        for b in range(3):
            work[a, b] -= work[3, a] * work[3, b] / mass
            work[a, 3 + b] -= work[3, a] * work[4, b] / mass


@inline
def _eliminate(work: Floats) -> None:
    """Solve the three linear equations in `work[:3]` in place, by Gauss–Jordan elimination.

    Unknown i is set to 0 if its pivot is below the threshold `work[5, i]`.
    """
    for a in range(3):
        scale = 1.0 / work[a, a] if work[a, a] > work[5, a] else 0.0
        for column in range(9):
            work[a, column] *= scale
        for row in range(3):
            factor = work[row, a] if row != a else 0.0
            for column in range(9):
                work[row, column] -= factor * work[a, column]


@inline
def _covariance(raw: Floats, cell: int, products: int, a: int, sums: int, b: int) -> Any:
    """Return Σ m (x_a − mean)(q_b − mean) over a cell's grains, of mass m and position x.

    The vector q is the position or the velocity, and `a` and `b` are components. In `raw[cell]`,
    the sums of m q start at the index `sums`, and the sums of m x q at the index `products`.
    """
    mean = raw[cell, OFFSET + a] / raw[cell, MASS]
    return raw[cell, products + 3 * a + b] - mean * raw[cell, sums + b]


@entry_point
def _remove_the_flow(
    raw: Floats, edges: Floats, counts: Triple, boundaries: Triple, result: Floats, work: Floats
) -> None:
    """Fill `result` with each cell's sums, measuring thermal motion relative to the local flow.

    `raw` holds the plain sums over each cell's grains, to which a linear velocity field is fitted.
    """
    for cell in range(len(raw)):
        for column in range(HEAT):
            result[cell, column] = raw[cell, column]
        squares = raw[cell, _VV] + raw[cell, _VV + 1] + raw[cell, _VV + 2]
        result[cell, SQUARES], result[cell, SPIN_SQUARES] = squares, raw[cell, _WW]
        for j in range(3):
            v, w, mass = raw[cell, _FIRST + j], raw[cell, _FIRST + 3 + j], raw[cell, MASS]
            result[cell, MOMENTUM + j] += mass * v
            result[cell, SQUARES] += v * (2.0 * raw[cell, MOMENTUM + j] + mass * v)
            result[cell, SPIN_SQUARES] += w * (2.0 * raw[cell, _SPIN + j] + mass * w)
        if raw[cell, COUNT] < 2.0:
            continue
        _sum_the_block(raw, edges, counts, boundaries, cell, work)
        for a in range(3):
            for b in range(3):
                work[a, 6 + b] = _covariance(raw, cell, _XX, a, OFFSET, b)
        _eliminate(work)
        freedom = raw[cell, COUNT] - 1.0 - (work[0, 6] + work[1, 7] + work[2, 8])
        spin_heat = raw[cell, _WW]
        for j in range(3):
            spin_heat -= raw[cell, _SPIN + j] ** 2 / raw[cell, MASS]
            heat = raw[cell, _VV + j] - raw[cell, MOMENTUM + j] ** 2 / raw[cell, MASS]
            for a in range(3):
                heat -= 2.0 * work[a, 3 + j] * _covariance(raw, cell, _XV, a, MOMENTUM, j)
                for b in range(3):
                    heat += (
                        work[a, 3 + j] * work[b, 3 + j] * _covariance(raw, cell, _XX, a, OFFSET, b)
                    )
            result[cell, HEAT + j] = abs(heat) if freedom > math.sqrt(_FLAT) else 0.0
        result[cell, FREEDOM] = freedom if freedom > math.sqrt(_FLAT) else 0.0
        result[cell, SPIN_HEAT], result[cell, SPIN_FREEDOM] = abs(spin_heat), raw[cell, COUNT] - 1.0
        if result[cell, FREEDOM]:
            heat = result[cell, HEAT] + result[cell, HEAT + 1] + result[cell, HEAT + 2]
            result[cell, FLOW] = result[cell, SQUARES] - heat * raw[cell, COUNT] / freedom
            result[cell, FLOW_COUNT] = raw[cell, COUNT]
            result[cell, ROUND_OFF] = _EPSILON * (squares + _EPSILON * result[cell, SQUARES])
