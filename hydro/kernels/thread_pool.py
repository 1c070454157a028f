"""This module runs a kernel on several threads. The kernels release Python's global lock (GIL).

The threads are Python's own, because numba's threading layers can hang or abort after a fork.
Waking a thread can take as long as a kernel, so between kernels the threads busy-wait without the
GIL.
"""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from closure.support.cores import available_cores
from hydro.kernels.work_queue import wait_for

# With fewer cells than this for each thread, sharing the work costs more than it saves.
CELLS_PER_THREAD = 8_000
SPINS = 8_000_000  # These polls take a few milliseconds, after which an idle worker sleeps.


class _Job:
    """This class holds one call of a kernel, and the counters by which threads share its work.

    A job is made before its kernel is known, so that idle threads can watch its `task_counter`.
    """

    def __init__(self) -> None:
        self.task_counter, self.left = np.zeros(1, dtype=np.int64), np.zeros(1, dtype=np.int64)
        self.work: Callable[[int], None] | None = None
        self.following: _Job | None = None
        self.error: Exception | None = None
        self.joined, self.lock = 0, threading.Lock()


class ThreadPool:
    """A `ThreadPool` shares each call of a kernel between the caller and some worker threads."""

    def __init__(self, threads: int | None, cells: int) -> None:
        self.size = max(1, min(threads or available_cores(), cells // CELLS_PER_THREAD))
        # The threads start with the first task, and end when this pool is garbage-collected.
        self._pool = ThreadPoolExecutor(max(1, self.size - 1))
        self._workers: dict[int, Future[None]] = {}
        self._next, self._unwatched = _Job(), np.zeros(1, dtype=np.int64)
        if self.size > 1:
            # This call compiles `wait_for` before any worker needs it.
            wait_for(self._unwatched, 0, 1, self._unwatched)

    def run(
        self, kernel: Callable[..., None], shared: tuple[Any, ...], own: Sequence[Any] = ()
    ) -> None:
        """Call kernel(*shared, task_counter) on every thread, and return when the work is done.

        The threads divide the work by a shared counter. If `own` is given, each thread also
        gets its own entry of `own`, just before the counter.
        """
        job = self._next
        if self.size == 1:
            job.task_counter[0] = 0
            kernel(*shared, *own, job.task_counter)
            return
        self._wake()
        job.following = _Job()
        job.work = lambda member: kernel(*shared, *own[member : member + 1], job.task_counter)
        self._next = job.following
        try:
            job.work(0)
        finally:
            with job.lock:
                job.work = None  # A worker that has not joined by now has nothing left to do.
            while not wait_for(job.left, job.joined, SPINS, self._unwatched):
                time.sleep(1e-4)
        if job.error:
            raise job.error

    def _wake(self) -> None:
        for member in range(1, self.size):
            if member not in self._workers or self._workers[member].done():
                self._workers[member] = self._pool.submit(_worker_loop, self._next, member)


def _worker_loop(job: _Job, member: int) -> None:
    """Help with each kernel call in turn, and return after a few milliseconds without one."""
    exit_counter = nothing = np.zeros(1, dtype=np.int64)
    # The caller starts a job, and a worker reports its end, only after releasing the GIL.
    # So neither thread has to sleep while it waits for the GIL.
    while wait_for(job.task_counter, 1, SPINS, exit_counter) and job.following:
        with job.lock:
            work = job.work
            job.joined += work is not None
        exit_counter = job.left if work else nothing
        try:
            if work:
                work(member)
        except Exception as error:
            job.error = error
        job = job.following
