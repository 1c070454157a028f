"""This module runs the jobs of a sweep on processes of this machine."""

import collections
import dataclasses
import multiprocessing
import os
import signal
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from cases.studies.tasks import Job, PointReport, perform

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
Reports = Generator[tuple[int, PointReport], None, None]
# This takes the index and the outcome of a job, and returns the jobs that were waiting for it.
Followers = Callable[[int, PointReport], Mapping[int, Job]]


def final_report(report: PointReport | None, deaths: list[str]) -> PointReport | None:
    """Return the outcome of one point of a sweep, or None if the point should be tried again.

    `report` is None if the worker has just died, and `deaths` lists the cause of each death so far.
    A point fails when its second worker dies.
    """
    if report is None:
        if len(deaths) < 2:
            return None
        return PointReport("failed", f"its worker died twice ({deaths[-1]})")
    if deaths:
        reasons = filter(None, (report.reason, f"its first worker died ({deaths[0]})"))
        return dataclasses.replace(report, reason="; ".join(reasons))
    return report


def on_processes(jobs: Mapping[int, Job], workers: int, followers: Followers) -> Reports:
    """Run a sweep's jobs on local processes, and yield each job's index and outcome."""
    jobs, waiting = dict(jobs), collections.deque(jobs)

    def finished(index: int, report: PointReport) -> tuple[int, PointReport]:
        jobs.update(released := followers(index, report))
        waiting.extend(released)
        return index, report

    if multiprocessing.current_process().daemon:
        # A worker of the caller's own pool may not start processes, and that pool fills the cores.
        while waiting:
            index = waiting.popleft()
            yield finished(index, perform(jobs[index]))
        return
    # Unlike the standard library's, loky's processes do not import the user's script again.
    from loky import ProcessPoolExecutor

    # loky replaces a worker whose memory has grown, as it does for a shaken layer. Nothing is lost.
    warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while", UserWarning)
    deaths: dict[int, list[str]] = collections.defaultdict(list)
    # Each worker is a pool of its own, since a death breaks a whole pool.
    idle: list[Any] = []
    busy: dict[Future[PointReport], tuple[int, Any]] = {}
    with tempfile.TemporaryDirectory(prefix="roughgas-", ignore_cleanup_errors=True) as scratch:
        settings = {"initializer": _initialise_worker, "env": ONE_THREAD | {"TMPDIR": scratch}}
        try:
            while waiting or busy:
                while waiting and len(busy) < workers:
                    pool = idle.pop() if idle else ProcessPoolExecutor(1, **settings)
                    index = waiting.popleft()
                    busy[_submit(pool, jobs[index])] = index, pool
                for future in wait(busy, return_when=FIRST_COMPLETED).done:
                    (index, pool), error = busy.pop(future), future.exception()
                    if error is None:
                        idle.append(pool)
                    else:
                        deaths[index].append(_cause(error))
                        pool.shutdown(kill_workers=True)
                    if report := final_report(None if error else future.result(), deaths[index]):
                        yield finished(index, report)
                    else:
                        waiting.appendleft(index)
        finally:
            for pool in idle:
                pool.shutdown()
            for _, pool in busy.values():
                pool.shutdown(kill_workers=True)


def _submit(pool: Any, job: Job) -> Future[PointReport]:
    future: Future[PointReport] = Future()
    try:
        future = pool.submit(perform, job)
    except RuntimeError as error:  # the worker died while idle
        future.set_exception(error)
    return future


def _cause(error: BaseException) -> str:
    """Return why a worker process died: its exit code if the error has one, or else the error."""
    code = str(error).partition("exit codes of the workers are {")[2].partition("}")[0]
    return code or ("told to stop" if isinstance(error, KeyboardInterrupt) else repr(error)[:200])


def _initialise_worker() -> None:
    """Set up a worker process to ignore Ctrl-C, and to exit when its parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
