"""The processes that share a grid. Every sum and maximum over the domain passes through here."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from closure.support.arrays import Floats
from hydro.parallel.block import Block
from hydro.parallel.decomposition import Decomposition, decompose

Result = TypeVar("Result")


class Ranks:
    """A single process, which holds the whole grid. `hydro.parallel.mpi` has the kind with several."""

    count, rank = 1, 0
    on_this_machine = 1

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def decomposition(self, cells: tuple[int, ...]) -> Decomposition:
        return decompose(cells, self.count)

    def block(self, cells: tuple[int, ...]) -> Block:
        return self.decomposition(cells).block(self.rank)

    def reduce(self, parts: Floats, sums: int) -> list[float]:
        """Sum the first `sums` columns and maximise the rest, over all rows on all ranks.

        Rows belong to tiles or lines, never to threads, so the result is the same for any team.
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
        """Act once, and give every rank the outcome or the exception."""
        return action()

    def with_whole(
        self, fields: Floats, cells: tuple[int, ...], action: Callable[[Any], None]
    ) -> None:
        """As `on_root`, for an action that reads whole[row, a:b] of everybody's `fields`."""
        action(fields)
