"""This module sorts grains into a cell list, and finds the grains in the cells around one cell.

These cells serve only to find collision partners, and are not the grid of a result. Most are empty,
and testing each with an `if` would be slow, since the processor cannot predict the outcome. So
`list_neighbours` returns a bit mask of the occupied ones among the 27 cells around a grain. The
cell that is i, j, k steps away, each from −1 to 1, has the bit or *place* 9 i + 3 j + k + 13.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from closure.particles.collision import Vector
from closure.particles.event_driven.tables import (
    CELL_START,
    CELL_WIDTH,
    CELLS,
    LENGTH,
    NO_GRAIN,
    PERIODIC,
)
from closure.support.arrays import Floats
from closure.support.jit import inline
from closure.support.pointers import pointer_to

ALL_AROUND = 6  # In place of a side, this asks for all the neighbouring cells.
IMAGE_BITS = 5  # So many bits hold the number of one of the 27 periodic images of the box.
OCCUPANCY = 0.15  # A grain should share its cell with so many others, for the least work.
MOST_CELLS = 8.0  # There are at most so many cells for each grain.
OUTLIERS = 2e-3  # This share of the grains may lie beyond the cells, at each end of a closed axis.
NARROWEST = 1 + 1e-9  # A cell must be wider than a grain, so that partners are in adjacent cells.
_STEPS = list(itertools.product((-1, 0, 1), repeat=3))
# For each side of a cell, and for ALL_AROUND, this is the bit mask of the neighbours there.
ON_SIDE = (
    *(
        sum(1 << place for place, step in enumerate(_STEPS) if step[axis] == direction)
        for axis in range(3)
        for direction in (-1, 1)
    ),
    2**27 - 1,
)
CellIndex = tuple[int, int, int]


class CellList(NamedTuple):
    """A `CellList` records the grains in each cell, and has room for one search of neighbours."""

    counts: CellIndex
    periodic: CellIndex  # This is 1 along an axis whose first and last cells are neighbours.
    heads: Any  # This is the first grain of each cell, or NO_GRAIN. Each grain names the next.
    around: Any  # For each place around a cell, this has the first grain and its image's number.
    shifts: Floats  # These displace the 27 periodic images of the box. Number 13 is the box.


def fit_cells(axes: Floats, positions: Floats, d: int) -> np.ndarray:
    """Divide the box into cells for finding neighbours, and return each grain's cell.

    The number and width of the cells are written into the table `axes`.
    """
    spans = axes[:d, LENGTH].copy()
    for axis in np.flatnonzero(axes[:d, PERIODIC] == 0):
        axes[axis, CELL_START], top = np.quantile(positions[:, axis], [OUTLIERS, 1 - OUTLIERS])
        spans[axis] = max(top - axes[axis, CELL_START], NARROWEST)
    room = math.prod(spans.tolist()) / len(positions)
    counts = np.bincount(cell_numbers(axes, _divide(axes, spans, OCCUPANCY * room, positions)))
    # Clusters and beds are denser than the mean.
    occupancy = max(float(counts @ counts) / len(positions) - 1, OCCUPANCY)
    return _divide(axes, spans, room * max(OCCUPANCY**2 / occupancy, 1 / MOST_CELLS), positions)


def empty_cell_list(axes: Floats, sliding_axis: int | None = None) -> CellList:
    """Return a cell list without grains. It has no neighbours across a `sliding_axis`' ends."""
    x, y, z = axes[:, CELLS].astype(int).tolist()
    a, b, c = (int(axes[axis, PERIODIC] and axis != sliding_axis) for axis in range(3))
    shifts = np.array(_STEPS) * axes[:, LENGTH]
    heads = np.full(x * y * z, NO_GRAIN, np.int32)
    return CellList((x, y, z), (a, b, c), heads, np.zeros(len(_STEPS), np.int64), shifts)


def cell_numbers(axes: Floats, cells: np.ndarray) -> np.ndarray:
    """Return the flat number of each cell, given its index along each axis."""
    return np.asarray(np.ravel_multi_index(tuple(cells.T), axes[:, CELLS].astype(int).tolist()))


def _divide(axes: Floats, spans: Floats, volume: float, positions: Floats) -> np.ndarray:
    """Cut the box into near-cubic cells of about this `volume`, and return each grain's cell."""
    cells = np.zeros((len(positions), 3), np.int32)
    for done, axis in enumerate(np.argsort(spans, kind="stable")):
        width = max(volume ** (1 / (len(spans) - done)), NARROWEST)
        axes[axis, CELLS] = count = max(
            min(round(spans[axis] / width), spans[axis] // NARROWEST), 1
        )
        axes[axis, CELL_WIDTH] = width = spans[axis] / count
        cells[:, axis] = np.clip(
            (positions[:, axis] - axes[axis, CELL_START]) / width, 0, count - 1
        )
        volume /= width
    return cells


@inline
def cell_number(cell_list: CellList, x: int, y: int, z: int) -> int:
    return (x * cell_list.counts[1] + y) * cell_list.counts[2] + z


@inline
def _row_of_three(cell_list: CellList, axis: int, cell: int) -> tuple[CellIndex, CellIndex, int]:
    """Return a cell and its two neighbours along an axis, and the image that each lies in.

    An image is 0, 1 or 2 for below, in or above the box. The third result is the bit mask of the
    places that lie beyond a closed end.
    """
    count = cell_list.counts[axis]
    is_first, is_last = int(cell == 0), int(cell == count - 1)
    cells = cell - 1 + is_first * count, cell + 0, cell + 1 - is_last * count  # All are int64.
    closed = 1 - cell_list.periodic[axis]
    missing = closed * (is_first * ON_SIDE[2 * axis] + is_last * ON_SIDE[2 * axis + 1])
    return cells, (1 - is_first, 1, 1 + is_last), missing


@inline
def list_neighbours(cell_list: CellList, cell: CellIndex, side: int) -> int:
    """Note the first grain of each cell around `cell`, and return the bit mask of those with any.

    If `side` names one face of the cell, only the neighbours beyond that face are in the mask.
    """
    xs, a, no_x = _row_of_three(cell_list, 0, cell[0])
    ys, b, no_y = _row_of_three(cell_list, 1, cell[1])
    zs, c, no_z = _row_of_three(cell_list, 2, cell[2])
    heads, around = pointer_to(cell_list.heads), pointer_to(cell_list.around)
    occupied = 0
    for i in range(3):
        for j in range(3):
            line = cell_number(cell_list, xs[i], ys[j], 0)
            for k in range(3):
                place, head = 9 * i + 3 * j + k, heads[line + zs[k]]
                around[place] = (head << IMAGE_BITS) + 9 * a[i] + 3 * b[j] + c[k]
                occupied |= int(head != NO_GRAIN) << place
    return occupied & ON_SIDE[side] & ~(no_x | no_y | no_z)


@inline
def listed(cell_list: CellList, place: int) -> tuple[Any, Vector]:
    """Return the first grain at a place of the last search, and the shift to its periodic image."""
    entry, shifts = pointer_to(cell_list.around)[place], pointer_to(cell_list.shifts)
    image = 3 * (entry & (2**IMAGE_BITS - 1))
    return entry >> IMAGE_BITS, (shifts[image], shifts[image + 1], shifts[image + 2])
