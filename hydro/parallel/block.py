"""This module describes the block of the grid that one process holds, and its memory layout."""

import functools
import math
import mmap
from dataclasses import dataclass

import numpy as np

from closure.support.arrays import Floats, Integers
from hydro.state_layout import GHOSTS, WIDTH


def padded_shape(cells: tuple[int, ...]) -> tuple[int, ...]:
    """Return the shape with ghost cells, and the last axis rounded up to whole SIMD vectors."""
    *outer, last = cells
    return tuple(count + 2 * GHOSTS for count in (*outer, -(-last // WIDTH) * WIDTH))


def strides_of(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(math.prod(shape[axis + 1 :]) for axis in range(len(shape)))


def flat_indices(ranges: list[range], strides: tuple[int, ...]) -> Integers:
    """Return the flat indices of a box of cells in the padded array, in memory order.

    The `ranges` count from the first cell after the ghost cells.
    """
    along = [(np.array(r) + GHOSTS) * stride for r, stride in zip(ranges, strides, strict=True)]
    return np.ravel(functools.reduce(np.add.outer, along)).astype(np.int64)


def aligned_zeros(size: int) -> Floats:
    """Return zeros that start on a cache line, so that no SIMD vector straddles two lines."""
    spare = np.zeros(size + 8)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size]


def lazy_zeros(size: int) -> Floats:
    """Return aligned zeros whose pages take no memory until they are written.

    The memory goes back to the operating system when the array is freed.
    """
    return np.frombuffer(mmap.mmap(-1, 8 * size, access=mmap.ACCESS_COPY))


@dataclass(frozen=True)
class Block:
    """A `Block` is the box of cells that one MPI process holds: its first cell and its shape."""

    start: tuple[int, ...]
    cells: tuple[int, ...]

    @functools.cached_property
    def padded(self) -> tuple[int, ...]:
        return padded_shape(self.cells)

    @property
    def in_grid(self) -> tuple[slice, ...]:
        """Return the slices that select this block from an array of the whole grid."""
        return tuple(slice(a, a + count) for a, count in zip(self.start, self.cells, strict=True))

    @property
    def lines(self) -> Integers:
        """Return the flat index of the first cell of each line along the last axis."""
        return flat_indices([*map(range, self.cells[:-1]), range(1)], strides_of(self.padded))

    def new_state(self, rows: int) -> Floats:
        return aligned_zeros(rows * math.prod(self.padded)).reshape(rows, -1)

    def interior(self, state: Floats) -> Floats:
        """Return a view of a state without its ghost cells, of shape (fields, *cells)."""
        inside = tuple(slice(GHOSTS, GHOSTS + count) for count in self.cells)
        return state.reshape(-1, *self.padded)[(slice(None), *inside)]


def pad_to_vectors(cells: Integers) -> Integers:
    """Return the indices with the last one repeated until they fill whole SIMD vectors."""
    return np.append(cells, cells[-1:].repeat(-len(cells) % WIDTH))
