"""This module sorts grains into a cell list, and finds the grains in the cells around one cell.

These cells serve only to find collision partners, and are not the grid of a result. Testing each
cell with an `if` for being empty would be slow, since the processor cannot predict the outcome. So
the neighbours pass through a circular queue, which is filled without such a test. A caller starts
with `queue_cells`, and then calls `queued` and `queue_next` once for each index until it reaches
the end of the queue.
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

ALL_AROUND = -1  # In place of a side, this asks for all the neighbouring cells.
RING_SIZE = 32  # This must exceed the 27 cells around a grain, and be a power of two.
OCCUPANCY = 0.7  # A grain should share its cell with so many others, for the least work.
MOST_CELLS = 8.0  # There are at most so many cells for each grain.
OUTLIERS = 2e-3  # This share of the grains may lie beyond the cells, at each end of a closed axis.
NARROWEST = 1 + 1e-9  # A cell must be wider than a grain, so that partners are in adjacent cells.
CellIndex = tuple[int, int, int]


class CellList(NamedTuple):
    """A `CellList` records the grains in each cell, and has a queue for neighbour searches."""

    counts: CellIndex
    periodic: CellIndex
    heads: Any  # This is the first grain of each cell, or NO_GRAIN. Each grain names the next.
    ring: Any  # This is the queue. An entry is RING_SIZE · grain + the number of its image.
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


def empty_cell_list(axes: Floats) -> CellList:
    (x, y, z), (a, b, c) = axes[:, [CELLS, PERIODIC]].T.astype(int).tolist()
    shifts = np.array(list(itertools.product((-1, 0, 1), repeat=3))) * axes[:, LENGTH]
    heads = np.full(x * y * z, NO_GRAIN, np.int32)
    return CellList((x, y, z), (a, b, c), heads, np.zeros(RING_SIZE, np.int64), shifts)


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
def _neighbour_range(cell_list: CellList, axis: int, cell: int, side: int) -> tuple[int, int]:
    """Return the range of neighbouring cells along one axis, not yet wrapped at a periodic end."""
    low, high = cell - 1, cell + 2
    if side >> 1 == axis:
        low, high = (cell + 1, high) if side & 1 else (low, cell)
    return (
        (low, high)
        if cell_list.periodic[axis]
        else (max(low, 0), min(high, cell_list.counts[axis]))
    )


@inline
def _wraps(cell: int, count: int) -> int:
    """Return −1, 0 or 1 for an index that is below, within or above a row of `count` cells."""
    return int(cell >= count) - int(cell < 0)


@inline
def queue_cells(cell_list: CellList, cell: CellIndex, side: int) -> int:
    """Queue the first grain of each cell around `cell`, and return the length of the queue.

    If `side` names one face of the cell, only the neighbours beyond that face are queued.
    """
    rows, columns, layers = cell_list.counts
    (x_low, x_high), (y_low, y_high) = (
        _neighbour_range(cell_list, 0, cell[0], side),
        _neighbour_range(cell_list, 1, cell[1], side),
    )
    (z_low, z_high), end = _neighbour_range(cell_list, 2, cell[2], side), 0
    for x in range(x_low, x_high):
        a = _wraps(x, rows)
        for y in range(y_low, y_high):
            b = _wraps(y, columns)
            line = cell_number(cell_list, x - a * rows, y - b * columns, 0)
            for z in range(z_low, z_high):
                c = _wraps(z, layers)
                head = cell_list.heads[np.uint64(line + z - c * layers)]
                cell_list.ring[np.uint64(end)] = head * RING_SIZE + 9 * a + 3 * b + c + 13
                end += head != NO_GRAIN
    return end


@inline
def queued(cell_list: CellList, index: int) -> tuple[Any, Vector]:
    """Return the neighbour at `index` in the search queue, and the shift to its periodic image."""
    entry, shifts = cell_list.ring[index & (RING_SIZE - 1)], cell_list.shifts
    image = entry & (RING_SIZE - 1)
    # An unsigned index spares the test for one that counts from the end.
    return np.uint64(entry // RING_SIZE), (shifts[image, 0], shifts[image, 1], shifts[image, 2])


@inline
def queue_next(cell_list: CellList, index: int, end: int, follower: int) -> int:
    """Queue `follower`, the next grain in the cell of the grain at `index`, if there is one.

    `end` is the end of the queue of neighbours, and the new end is returned.
    """
    image = cell_list.ring[index & (RING_SIZE - 1)] & (RING_SIZE - 1)
    cell_list.ring[end & (RING_SIZE - 1)] = follower * RING_SIZE + image
    return end + (follower != NO_GRAIN)
