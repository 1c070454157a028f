"""Sums over the grains in each cell.

The flow within a cell is its grains' mean velocity plus a gradient, which is fitted by least
squares to the grains of that cell and its neighbours. Each fitted number takes some of the heat
with it, so that is divided by the degrees of freedom which are left, and not by the grains.
"""

import math
from typing import Any

import numpy as np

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

# Columns of the raw sums, after those that they share with the result: w, and products. They are
# of v and w less those of the cell's _FIRST grain, so that a fast stream adds no round-off.
_SPIN, _VV, _WW, _XX, _XV, _FIRST, _RAW = 8, 11, 14, 15, 24, 33, 39
_EPSILON = 2.0**-52
_FLAT = 1e-9  # of the cells' spread: grains that spread less along an axis tell no gradient
Triple = tuple[int, int, int]


def moments_of(seen: Floats, bins: Bins, masses: Floats | None = None) -> Floats:
    """A row of `seen` is a grain's place, velocity and spin. Gives (*cells, COLUMNS).

    A grain beyond the cells counts in the nearest.
    """
    problem, lacking = bins.problem, bins.problem.gas.d - bins.problem.dimensions
    cuts = np.linspace(0, bins.breadth ** (1 / max(lacking, 1)), bins.parts + 1)
    x, y, z = *problem.cells, *[bins.parts] * lacking, *[1] * (3 - problem.gas.d)
    edges = np.zeros((3, max(x, y, z) + 1))
    for row, own in zip(edges, [*bins.edges, *[cuts] * lacking], strict=False):
        row[: len(own)] = own
    # 0: no gradient is fitted, 1: between walls, 2: periodic.
    a, b, c = (1 if i in problem.wall_axes else 2 * (n >= 3) for i, n in enumerate((x, y, z)))
    raw, result = np.zeros((x * y * z, _RAW)), np.zeros((x * y * z, COLUMNS))
    weights = np.empty(0) if masses is None else masses
    _sum_up(seen, weights, edges, (x, y, z), (a, b, c), raw, np.empty(3))
    _remove_the_flow(raw, edges, (x, y, z), (a, b, c), result, np.empty((6, 9)))
    parts = result.reshape(*problem.cells, -1, COLUMNS)
    return np.asarray(parts.sum(axis=-2) if bins.parts > 1 else parts[..., 0, :])


@inline
def _cell_at(edges: Floats, axis: int, count: int, place: float) -> int:
    low, high = 0, count
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if place >= edges[axis, middle] else (low, middle)
    return low


@inline
def _centre(edges: Floats, axis: int, cell: int) -> float:
    return 0.5 * float(edges[axis, cell] + edges[axis, cell + 1])


@entry_point
def _sum_up(
    seen: Floats,
    masses: Floats,
    edges: Floats,
    counts: Triple,
    kinds: Triple,
    raw: Floats,
    offset: Floats,
) -> None:
    for grain in range(len(seen)):
        cell, m = 0, masses[grain] if len(masses) else 1.0
        for axis in range(3):
            index = _cell_at(edges, axis, counts[axis], seen[grain, axis])
            cell = cell * counts[axis] + index
            offset[axis] = seen[grain, axis] - _centre(edges, axis, index) if kinds[axis] else 0.0
        if raw[cell, COUNT] == 0.0:
            for i in range(6):
                raw[cell, _FIRST + i] = seen[grain, 3 + i]
        raw[cell, COUNT] += 1.0
        raw[cell, MASS] += m
        for i in range(3):
            v = seen[grain, 3 + i] - raw[cell, _FIRST + i]
            w = seen[grain, 6 + i] - raw[cell, _FIRST + 3 + i]
            raw[cell, OFFSET + i] += m * offset[i]
            raw[cell, MOMENTUM + i] += m * v
            raw[cell, _SPIN + i] += m * w
            raw[cell, _VV + i] += m * v * v
            raw[cell, _WW] += m * w * w
            for j in range(3):
                raw[cell, _XX + 3 * j + i] += m * offset[j] * offset[i]
                raw[cell, _XV + 3 * j + i] += m * offset[j] * v


@inline
def _neighbour(
    edges: Floats, counts: Triple, kinds: Triple, axis: int, own: int, step: int
) -> tuple[int, float]:
    """Its index, or −1 if there is none; and how far off its centre is."""
    index = own + step
    if step and (not kinds[axis] or (kinds[axis] == 1 and not 0 <= index < counts[axis])):
        return -1, 0.0
    if kinds[axis] == 2:
        return index % counts[axis], step * float(edges[axis, 1] - edges[axis, 0])
    return index, _centre(edges, axis, index) - _centre(edges, axis, own)


@inline
def _lead(raw: Floats, cell: int, other: int, component: int) -> float:
    """Return by how much the first grain of one cell is faster than that of the other."""
    return float(raw[cell, _FIRST + component] - raw[other, _FIRST + component])


@inline
def _sum_the_block(
    raw: Floats, edges: Floats, counts: Triple, kinds: Triple, cell: int, work: Floats
) -> None:
    """Rows 0 to 2 of `work` get the covariances of x with x and v in the block of cells."""
    i, j, k = cell // (counts[1] * counts[2]), cell // counts[2] % counts[1], cell % counts[2]
    mass = 0.0
    for row in range(6):
        for column in range(9):
            work[row, column] = 0.0
    for number in range(27):
        x, dx = _neighbour(edges, counts, kinds, 0, i, number // 9 - 1)
        y, dy = _neighbour(edges, counts, kinds, 1, j, number // 3 % 3 - 1)
        z, dz = _neighbour(edges, counts, kinds, 2, k, number % 3 - 1)
        other, shift = (x * counts[1] + y) * counts[2] + z, (dx, dy, dz)
        if min(x, y, z) < 0 or raw[other, COUNT] == 0.0:
            continue
        mass += raw[other, MASS]
        for a in range(3):
            moment = raw[other, OFFSET + a] + shift[a] * raw[other, MASS]
            work[3, a] += moment
            work[4, a] += raw[other, MOMENTUM + a] + _lead(raw, other, cell, a) * raw[other, MASS]
            for b in range(3):
                crossed = moment * shift[b] + shift[a] * raw[other, OFFSET + b]
                work[a, b] += raw[other, _XX + 3 * a + b] + crossed
                work[a, 3 + b] += raw[other, _XV + 3 * a + b] + shift[a] * raw[other, MOMENTUM + b]
                work[a, 3 + b] += moment * _lead(raw, other, cell, b)
    for a in range(3):
        work[5, a] = _FLAT * work[a, a]
        for b in range(3):
            work[a, b] -= work[3, a] * work[3, b] / mass
            work[a, 3 + b] -= work[3, a] * work[4, b] / mass


@inline
def _eliminate(work: Floats) -> None:
    """Gauss and Jordan's method on rows 0 to 2. Row 5 has the least pivots that count."""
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
    mean = raw[cell, OFFSET + a] / raw[cell, MASS]
    return raw[cell, products + 3 * a + b] - mean * raw[cell, sums + b]


@entry_point
def _remove_the_flow(
    raw: Floats, edges: Floats, counts: Triple, kinds: Triple, result: Floats, work: Floats
) -> None:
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
        _sum_the_block(raw, edges, counts, kinds, cell, work)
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
