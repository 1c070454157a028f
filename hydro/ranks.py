"""The processes that share a grid. Every sum and maximum over the domain passes through here."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Result = TypeVar("Result")


class Ranks:
    """A single process, which holds the whole grid."""

    count = 1
    is_root = True

    def reduce(self, parts: Floats, sums: int) -> list[float]:
        """Sum the first `sums` columns and maximise the rest, over all rows on all ranks.

        Rows belong to tiles or lines, never to threads, so the result is the same for any team.
        """
        if len(parts) == 1:
            totals: list[float] = parts[0].tolist()
            return totals
        return [*parts[:, :sums].sum(axis=0).tolist(), *parts[:, sums:].max(axis=0).tolist()]

    def sum(self, value: float) -> float:
        return self.reduce(np.array([[value]], dtype=float), 1)[0]

    def max(self, value: float) -> float:
        return self.reduce(np.array([[value]], dtype=float), 0)[0]

    def on_root(self, action: Callable[[], Result]) -> Result:
        """Act once, and give every rank the outcome."""
        return action()

    def slabs(self, field: Floats) -> Iterator[Floats]:
        """The whole of a field, on the root, in consecutive pieces along x."""
        yield field
