"""Threads for the kernels, which release the GIL.

These are Python's own threads: numba's threading layers can hang or abort after a fork.
"""

import itertools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

# With fewer cells than this for each, waking a thread costs more than it saves.
CELLS_PER_THREAD = 8192


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Team:
    def __init__(self, threads: int | None, cells: int) -> None:
        self.size = max(1, min(threads or available_cores(), cells // CELLS_PER_THREAD))
        # Its threads start with the first task and end when the team is dropped.
        self._helpers = ThreadPoolExecutor(max(1, self.size - 1))

    def shares(self, count: int) -> list[slice]:
        edges = [count * member // self.size for member in range(self.size + 1)]
        return [slice(a, b) for a, b in itertools.pairwise(edges)]

    def run(self, work: Callable[[int], None]) -> None:
        """Call work(member) for every member at once."""
        others = [self._helpers.submit(work, member) for member in range(1, self.size)]
        work(0)
        for other in others:
            other.result()
