"""This module runs the jobs of a sweep on the workers of a dask.distributed scheduler."""

import collections
import contextlib
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from cases.studies.local_workers import Followers, Reports, final_report
from cases.studies.tasks import Job, perform
from closure import InputError
from hydro import RunFailed, RunWarning

CONNECT_SECONDS = 10


@contextlib.contextmanager
def connected(address: str) -> Iterator[Any]:
    """Yield a dask client that is connected to the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"scheduler = {address}: needs dask; in the checkout, run pip install '.[cluster]'"
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler = {address}: cannot be reached ({error})") from None
    with client:
        yield client


def on_cluster(jobs: Mapping[int, Job], client: Any, followers: Followers) -> Reports:
    """Run a sweep's jobs on dask workers, and yield each one's index and outcome as it ends."""
    from distributed import as_completed

    if jobs and not client.nthreads():
        warnings.warn("the scheduler has no workers yet; waiting for one", RunWarning, stacklevel=2)
    deaths: dict[int, list[str]] = collections.defaultdict(list)
    futures = client.map(perform, list(jobs.values()), pure=False)
    indices = {future.key: index for future, index in zip(futures, jobs, strict=True)}
    finished = as_completed(futures, loop=client.loop)
    jobs = dict(jobs)

    def submit(index: int) -> None:
        future = client.submit(perform, jobs[index], pure=False)
        indices[future.key] = index
        finished.add(future)

    for future in finished:
        index, outcome = indices[future.key], None
        try:
            outcome = future.result()
        except Exception as error:
            if future.cancelled() or client.status != "running":
                raise RunFailed(
                    "lost the scheduler; finished points are kept for --resume"
                ) from None
            deaths[index].append(f"{type(error).__name__}: {error}"[:200])
        # Otherwise the scheduler would repeat the job if the worker that holds its result died.
        future.release()
        if report := final_report(outcome, deaths[index]):
            jobs.update(released := followers(index, report))
            for follower in released:
                submit(follower)
            yield index, report
        else:
            submit(index)
