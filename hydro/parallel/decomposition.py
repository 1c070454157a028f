"""Cut the grid into one block for each rank."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from closure import InputError
from hydro.parallel.block import Block

# Ghosts come from the nearest neighbour alone, and a wall's from five cells of its own block.
FEWEST_CELLS = 5


@dataclass(frozen=True)
class Decomposition:
    cells: tuple[int, ...]
    pieces: tuple[int, ...]  # along each axis

    def block(self, rank: int) -> Block:
        along = list(zip(self.cells, self.pieces, self._place(rank), strict=True))
        start = tuple(cells * place // pieces for cells, pieces, place in along)
        stop = (cells * (place + 1) // pieces for cells, pieces, place in along)
        return Block(start, tuple(b - a for a, b in zip(start, stop, strict=True)))

    def neighbour(self, rank: int, axis: int, side: int) -> int:
        """As if every axis were periodic."""
        place = self._place(rank)
        place[axis] += 2 * side - 1
        return int(np.ravel_multi_index(place, self.pieces, mode="wrap"))

    def at_end(self, rank: int, axis: int, side: int) -> bool:
        return self._place(rank)[axis] == side * (self.pieces[axis] - 1)

    def _place(self, rank: int) -> list[int]:
        return [int(index) for index in np.unravel_index(rank, self.pieces)]


def decompose(cells: tuple[int, ...], ranks: int) -> Decomposition:
    """The blocks with the least surface. A tie spares the last axis, along which memory runs."""
    choices = list(_splits(cells, ranks))
    if not choices:
        raise InputError(
            f"domain.cells = {list(cells)}: cannot be cut into {ranks} blocks at least "
            f"{FEWEST_CELLS} cells thick; use fewer ranks, or a number with smaller factors"
        )

    def surface(pieces: tuple[int, ...]) -> int:
        return sum(n * math.prod(cells) // count for n, count in zip(pieces, cells, strict=True))

    return Decomposition(cells, min(choices, key=lambda pieces: (surface(pieces), pieces[::-1])))


def _splits(cells: tuple[int, ...], ranks: int) -> Iterator[tuple[int, ...]]:
    if not cells:
        yield from [()] if ranks == 1 else []
        return
    for pieces in range(1, min(ranks, max(1, cells[0] // FEWEST_CELLS)) + 1):
        if ranks % pieces == 0:
            yield from ((pieces, *rest) for rest in _splits(cells[1:], ranks // pieces))
