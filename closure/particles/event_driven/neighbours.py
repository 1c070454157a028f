"""The grains in the cells around one.

Whether a cell is empty cannot be predicted, and a wrong guess costs a processor as much as the
arithmetic of a pair. So the grains are queued, without a branch, in a small ring.
"""

from typing import Any, NamedTuple

import numpy as np

from closure.particles.collision import Vector
from closure.particles.event_driven.tables import NOBODY
from closure.support.arrays import Floats
from closure.support.jit import inline

ALL_AROUND = -1  # in place of the side by which a grain has just left its cell
RING = 32  # room for the 27 cells, and a power of two
Place = tuple[int, int, int]


class Lattice(NamedTuple):
    counts: Place
    periodic: Place
    heads: Any  # the first grain of each cell
    ring: Any  # a grain's number times RING, plus that of its image
    shifts: Floats  # of each image of the box


@inline
def cell_number(lattice: Lattice, x: int, y: int, z: int) -> int:
    return (x * lattice.counts[1] + y) * lattice.counts[2] + z


@inline
def _reach(lattice: Lattice, axis: int, cell: int, side: int) -> tuple[int, int]:
    low, high = cell - 1, cell + 2
    if side >> 1 == axis:
        low, high = (cell + 1, high) if side & 1 else (low, cell)
    return (low, high) if lattice.periodic[axis] else (max(low, 0), min(high, lattice.counts[axis]))


@inline
def _laps(cell: int, count: int) -> int:
    return int(cell >= count) - int(cell < 0)


@inline
def queue_cells(lattice: Lattice, cell: Place, side: int) -> int:
    """All around it, or only the layer on that side. Gives the length of the queue."""
    rows, columns, layers = lattice.counts
    (x_low, x_high), (y_low, y_high) = (
        _reach(lattice, 0, cell[0], side),
        _reach(lattice, 1, cell[1], side),
    )
    (z_low, z_high), end = _reach(lattice, 2, cell[2], side), 0
    for x in range(x_low, x_high):
        a = _laps(x, rows)
        for y in range(y_low, y_high):
            b = _laps(y, columns)
            line = cell_number(lattice, x - a * rows, y - b * columns, 0)
            for z in range(z_low, z_high):
                c = _laps(z, layers)
                head = lattice.heads[np.uint64(line + z - c * layers)]
                lattice.ring[np.uint64(end)] = head * RING + 9 * a + 3 * b + c + 13
                end += head != NOBODY
    return end


@inline
def queued(lattice: Lattice, index: int) -> tuple[Any, Vector]:
    """A grain, and how far off its image is."""
    entry, shifts = lattice.ring[index & (RING - 1)], lattice.shifts
    image = entry & (RING - 1)
    # An unsigned index spares the test for one that counts from the end.
    return np.uint64(entry // RING), (shifts[image, 0], shifts[image, 1], shifts[image, 2])


@inline
def queue_next(lattice: Lattice, index: int, end: int, follower: int) -> int:
    """The grain that follows the one at `index` in its cell, if any. Gives the new end."""
    image = lattice.ring[index & (RING - 1)] & (RING - 1)
    lattice.ring[end & (RING - 1)] = follower * RING + image
    return end + (follower != NOBODY)
