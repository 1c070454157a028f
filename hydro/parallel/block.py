"""The part of the grid that this process holds, and how it lies in memory."""

import functools
import math
import mmap
from dataclasses import dataclass

import numpy as np

from closure.support.arrays import Floats, Integers
from hydro.state_layout import GHOSTS, WIDTH


def padded_shape(cells: tuple[int, ...]) -> tuple[int, ...]:
    """With ghosts, and whole vectors along the last axis."""
    *outer, last = cells
    return tuple(count + 2 * GHOSTS for count in (*outer, -(-last // WIDTH) * WIDTH))


def strides_of(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(math.prod(shape[axis + 1 :]) for axis in range(len(shape)))


def flat_indices(ranges: list[range], strides: tuple[int, ...]) -> Integers:
    """Of a box of cells, in the order of memory. Cell 0 is the first after the ghosts."""
    along = [(np.array(r) + GHOSTS) * stride for r, stride in zip(ranges, strides, strict=True)]
    return np.ravel(functools.reduce(np.add.outer, along)).astype(np.int64)


def aligned_zeros(size: int) -> Floats:
    """Starting on a cache line, so that no whole vector straddles two."""
    spare = np.zeros(size + 8)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size]


def untouched_zeros(size: int) -> Floats:
    """Aligned too. Only the pages that are used take memory, and the system gets them back."""
    return np.frombuffer(mmap.mmap(-1, 8 * size, access=mmap.ACCESS_COPY))


@dataclass(frozen=True)
class Block:
    start: tuple[int, ...]
    cells: tuple[int, ...]

    @functools.cached_property
    def padded(self) -> tuple[int, ...]:
        return padded_shape(self.cells)

    @property
    def in_grid(self) -> tuple[slice, ...]:
        return tuple(slice(a, a + count) for a, count in zip(self.start, self.cells, strict=True))

    @property
    def lines(self) -> Integers:
        """Where each line of cells along the last axis starts."""
        return flat_indices([*map(range, self.cells[:-1]), range(1)], strides_of(self.padded))

    def new_state(self, rows: int) -> Floats:
        return aligned_zeros(rows * math.prod(self.padded)).reshape(rows, -1)

    def interior(self, state: Floats) -> Floats:
        """A view of shape (rows, *cells)."""
        inside = tuple(slice(GHOSTS, GHOSTS + count) for count in self.cells)
        return state.reshape(-1, *self.padded)[(slice(None), *inside)]


def whole_vectors(cells: Integers) -> Integers:
    """The last is repeated to fill its vector."""
    return np.append(cells, cells[-1:].repeat(-len(cells) % WIDTH))
