"""This module pushes overlapping grains apart, to make a valid start from random positions."""

import math
from typing import Any

import numpy as np

from closure.errors import InputError
from closure.particles.collision import Vector, dot, plus, put, vector
from closure.particles.event_driven.cell_list import (
    ALL_AROUND,
    CellIndex,
    CellList,
    cell_number,
    cell_numbers,
    empty_cell_list,
    fit_cells,
    list_neighbours,
    listed,
)
from closure.particles.event_driven.tables import (
    CELL_START,
    CELL_WIDTH,
    CELLS,
    LENGTH,
    NO_GRAIN,
    PERIODIC,
)
from closure.support.arrays import Floats
from closure.support.bits import lowest_bit
from closure.support.jit import entry_point, inline

# A grain moves by its mean overlap plus a clearance, times a random factor of up to this size.
# With a fixed factor it could rattle for ever between two others.
LONGEST_PUSH = 1.8
# The clearance is in diameters. It shrinks with each sweep, so that a dense gas can settle too.
FIRST_CLEARANCE, CLEARANCE_DECAY, LEAST_CLEARANCE = 0.1, 0.95, 1e-6
MOST_SWEEPS = 3000


def remove_overlaps(positions: Floats, axes: Floats, d: int, random: np.random.Generator) -> None:
    """Change the `positions` in place until no grains overlap. Their order changes too."""
    positions[:] = positions[
        np.argsort(cell_numbers(axes, fit_cells(axes, positions, d)), kind="stable")
    ]
    cell_list, links = empty_cell_list(axes), np.empty(len(positions), np.int32)
    is_due = np.ones(len(positions), bool)
    for sweep in range(MOST_SWEEPS):
        clearance = max(FIRST_CLEARANCE * CLEARANCE_DECAY**sweep, LEAST_CLEARANCE)
        _sweep(positions, axes, cell_list, links, is_due, sweep == 0, clearance, random)
        if not is_due.any():
            return
    raise InputError(
        "initial: the grains cannot be placed without overlaps, since the start is too dense "
        "somewhere; lower gas.volume_fraction, or the density's peaks"
    )


@inline
def _index(axes: Floats, axis: int, position: float) -> int:
    cell = (position - axes[axis, CELL_START]) / axes[axis, CELL_WIDTH]
    return int(min(max(cell, 0.0), axes[axis, CELLS] - 1))


@inline
def _cell(axes: Floats, position: Vector) -> CellIndex:
    return _index(axes, 0, position[0]), _index(axes, 1, position[1]), _index(axes, 2, position[2])


@inline
def _number(axes: Floats, cell_list: CellList, position: Vector) -> int:
    x, y, z = _cell(axes, position)
    return cell_number(cell_list, x, y, z)


@inline
def _inside(axes: Floats, axis: int, position: float) -> float:
    """Return a coordinate within the box, by wrapping it or by mirroring it in a wall."""
    length = float(axes[axis, LENGTH])
    if axes[axis, PERIODIC]:
        return position % length
    return max(min(abs(position), 2.0 * length - position), 0.0)


@entry_point
def _sweep(
    positions: Floats,
    axes: Floats,
    cell_list: CellList,
    links: Any,
    is_due: Any,
    is_first: bool,
    clearance: float,
    random: np.random.Generator,
) -> None:
    """Push each grain flagged in `is_due` away from those it overlaps, and flag both for next time.

    `links` gives the next grain in each grain's cell. The first call fills it and the cell list.
    """
    heads = cell_list.heads
    for grain in range(len(positions) if is_first else 0):
        cell = _number(axes, cell_list, vector(positions, grain, 0))
        links[grain], heads[cell] = heads[cell], grain
    for grain in range(len(positions)):
        if not is_due[grain]:
            continue
        is_due[grain] = False
        old, push, overlaps = vector(positions, grain, 0), (0.0, 0.0, 0.0), 0
        occupied = list_neighbours(cell_list, _cell(axes, old), ALL_AROUND)
        while occupied:
            other, shift = listed(cell_list, lowest_bit(occupied))
            occupied &= occupied - 1
            while other != NO_GRAIN:
                apart = plus(plus(old, -1.0, shift), -1.0, vector(positions, other, 0))
                if dot(apart, apart) < 1.0 and other != grain:
                    distance = max(math.sqrt(dot(apart, apart)), 1e-12)
                    push = plus(push, (1.0 + clearance - distance) / distance, apart)
                    overlaps += 1
                    is_due[grain] = is_due[other] = True
                other = links[other]
        new = plus(old, LONGEST_PUSH * random.random() / max(overlaps, 1), push)
        new = (
            _inside(axes, 0, new[0]),
            _inside(axes, 1, new[1]),
            _inside(axes, 2, new[2]),
        )
        put(positions, grain, 0, new)
        left, entered = _number(axes, cell_list, old), _number(axes, cell_list, new)
        if left != entered:
            before = heads[left]
            if before == grain:
                heads[left] = links[grain]
            else:
                while links[before] != grain:
                    before = links[before]
                links[before] = links[grain]
            links[grain], heads[entered] = heads[entered], grain
