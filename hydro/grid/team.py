"""Threads for the kernels, which release the GIL.

These are Python's own threads: numba's threading layers can hang or abort after a fork.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from closure.support.cores import available_cores

# With fewer cells than this for each, waking a thread costs more than it saves.
CELLS_PER_THREAD = 12_000


class Team:
    def __init__(self, threads: int | None, cells: int) -> None:
        self.size = max(1, min(threads or available_cores(), cells // CELLS_PER_THREAD))
        # Its threads start with the first task and end when the team is dropped.
        self._helpers = ThreadPoolExecutor(max(1, self.size - 1))
        self._tickets = np.zeros(1, dtype=np.int64)

    def run(self, kernel: Callable[..., None], arguments: Callable[[int], tuple[Any, ...]]) -> None:
        """Call kernel(*arguments(member), tickets) on all members, who share it by the tickets."""
        tickets = self._tickets
        tickets[0] = 0
        others = [self._helpers.submit(kernel, *arguments(m), tickets) for m in range(1, self.size)]
        kernel(*arguments(0), tickets)
        for other in others:
            # One that has not woken by now has nothing left to do.
            if not other.cancel():
                other.result()
