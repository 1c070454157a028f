"""This module takes every sum and maximum over the processes (ranks) that share a grid."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from closure.support.arrays import Floats
from hydro.parallel.block import Block
from hydro.parallel.decomposition import Decomposition, decompose

Result = TypeVar("Result")


class Ranks:
    """A `Ranks` object stands for the processes that share a grid.

    This base class is a single process that holds the whole grid. `MpiRanks` has several.
    """

    count, rank = 1, 0
    on_this_machine = 1
    uncut_axes: tuple[int, ...] = ()  # Each process holds whole lines of cells along these axes.

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def decomposition(self, cells: tuple[int, ...]) -> Decomposition:
        return decompose(cells, self.count, self.uncut_axes)

    def block(self, cells: tuple[int, ...]) -> Block:
        return self.decomposition(cells).block(self.rank)

    def reduce(self, parts: Floats, sums: int) -> list[float]:
        """Combine the partial results in the 2D array `parts`, over its first axis and all ranks.

        The first `sums` columns are added up, and of each other column the maximum is taken. A
        partial result belongs to a fixed set of cells, so the answer does not depend on the number
        of threads.
        """
        if len(parts) == 1:
            only: list[float] = parts.tolist()[0]
            return only
        totals: list[float] = np.add.reduce(parts[:, :sums]).tolist()
        if sums < parts.shape[1]:
            totals += np.maximum.reduce(parts[:, sums:]).tolist()
        return totals

    def sum(self, value: float) -> float:
        return self.reduce(np.array([[value]], dtype=float), 1)[0]

    def max(self, value: float) -> float:
        return self.reduce(np.array([[value]], dtype=float), 0)[0]

    def on_root(self, action: Callable[[], Result]) -> Result:
        """Call `action` on rank 0 alone, and give every rank its result or its exception."""
        return action()

    def with_gathered_fields(
        self, fields: Floats, cells: tuple[int, ...], action: Callable[[Any], None]
    ) -> None:
        """Call `action` on rank 0 alone, with the `fields` of all ranks joined into one grid.

        The action may index its argument only by a field and a range of x: `whole[field,
        start:stop]`.
        """
        action(fields)
