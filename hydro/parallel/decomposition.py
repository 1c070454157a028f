"""This module cuts the grid into one block for each MPI rank."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from closure import InputError
from hydro.parallel.block import Block

# Ghost cells are copied from the nearest block alone, and a wall extrapolates them from five cells.
MIN_BLOCK_CELLS = 5


@dataclass(frozen=True)
class Decomposition:
    """A `Decomposition` says into how many pieces each axis of the grid is cut."""

    cells: tuple[int, ...]
    pieces: tuple[int, ...]  # Each axis is cut into this many pieces.

    def block(self, rank: int) -> Block:
        along = list(zip(self.cells, self.pieces, self._place(rank), strict=True))
        start = tuple(cells * place // pieces for cells, pieces, place in along)
        stop = (cells * (place + 1) // pieces for cells, pieces, place in along)
        return Block(start, tuple(b - a for a, b in zip(start, stop, strict=True)))

    def neighbour(self, rank: int, axis: int, side: int) -> int:
        """Return the rank below (side 0) or above (side 1), as if the axis were periodic."""
        place = self._place(rank)
        place[axis] += 2 * side - 1
        return int(np.ravel_multi_index(place, self.pieces, mode="wrap"))

    def at_end(self, rank: int, axis: int, side: int) -> bool:
        """Return whether a rank's block touches the lower (side 0) or upper (side 1) boundary."""
        return self._place(rank)[axis] == side * (self.pieces[axis] - 1)

    def _place(self, rank: int) -> list[int]:
        return [int(index) for index in np.unravel_index(rank, self.pieces)]


def decompose(
    cells: tuple[int, ...], ranks: int, uncut_axes: tuple[int, ...] = ()
) -> Decomposition:
    """Return the decomposition whose blocks have the least surface, and span the `uncut_axes`.

    A tie goes to the one with the fewest cuts of the last axis, which is contiguous in memory.
    """
    choices = list(_splits(tuple(1 if a in uncut_axes else n for a, n in enumerate(cells)), ranks))
    if not choices:
        whole = " that span the flow of the shear" * bool(uncut_axes)
        raise InputError(
            f"domain.cells = {list(cells)}: cannot be cut into {ranks} blocks at least "
            f"{MIN_BLOCK_CELLS} cells thick{whole}; use fewer ranks, or a number with smaller "
            "factors"
        )

    def surface(pieces: tuple[int, ...]) -> int:
        return sum(n * math.prod(cells) // count for n, count in zip(pieces, cells, strict=True))

    return Decomposition(cells, min(choices, key=lambda pieces: (surface(pieces), pieces[::-1])))


def _splits(cells: tuple[int, ...], ranks: int) -> Iterator[tuple[int, ...]]:
    """Yield each way to cut the axes into `ranks` blocks in all, none of them too thin."""
    if not cells:
        yield from [()] if ranks == 1 else []
        return
    for pieces in range(1, min(ranks, max(1, cells[0] // MIN_BLOCK_CELLS)) + 1):
        if ranks % pieces == 0:
            yield from ((pieces, *rest) for rest in _splits(cells[1:], ranks // pieces))
