"""Find out whether `mpiexec` started this process, and end all its ranks with one message."""

import contextlib
import os
import sys
import time
import traceback
import warnings
from collections.abc import Iterator
from typing import Any

from closure import InputError
from hydro import RunFailed

FAILED, BAD_INPUT = 1, 2
EXPECTED_ERRORS = InputError, RunFailed, OSError, MemoryError
# What each launcher sets: the number of ranks, and this one's.
LAUNCHERS = {
    "OMPI_COMM_WORLD_SIZE": "OMPI_COMM_WORLD_RANK",
    "PMI_SIZE": "PMI_RANK",
    "MV2_COMM_WORLD_SIZE": "MV2_COMM_WORLD_RANK",
    "SLURM_STEP_NUM_TASKS": "SLURM_PROCID",
}
PATIENCE_SECONDS = 3.0  # for the other ranks to meet the same error


def report(error: BaseException) -> int:
    """Print an error, and give the exit status for it."""
    if isinstance(error, EXPECTED_ERRORS):
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr, flush=True)
    else:
        traceback.print_exception(error)
    return BAD_INPUT if isinstance(error, InputError) else FAILED


@contextlib.contextmanager
def launched_world() -> Iterator[Any]:
    """The communicator, or None for a single process."""
    world = _world()
    if world is None:
        yield None
        return
    alarm = world.Dup()
    with warnings.catch_warnings():
        if world.rank:
            warnings.simplefilter("ignore")
        try:
            yield world
        except (Exception, KeyboardInterrupt) as error:
            # If only some ranks come, the lowest of them runs out of patience first.
            meeting = alarm.Ibarrier()
            limit = time.monotonic() + PATIENCE_SECONDS + min(0.5 * world.rank, 30)
            while not meeting.Test():
                if time.monotonic() > limit:
                    status = report(error)
                    time.sleep(0.2)  # for the launcher to pass the message on
                    world.Abort(status)
                time.sleep(0.01)
            sys.exit(alarm.bcast(report(error) if world.rank == 0 else None))


def _world() -> Any:
    launcher = next((name for name in LAUNCHERS if name in os.environ), None)
    if launcher is None or os.environ[launcher] == "1" or os.environ.get("ROUGHGAS_MPI") == "0":
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        cause = (
            "mpi4py is missing or finds no MPI library; in the checkout, run pip install '.[mpi]'"
        )
    else:
        if MPI.COMM_WORLD.size > 1:
            return MPI.COMM_WORLD
        cause = "mpi4py uses another MPI library; use that library's mpiexec, or rebuild mpi4py"
    if os.environ.get(LAUNCHERS[launcher], "0") != "0":
        # Some launchers kill every rank when one fails, and the first has yet to speak.
        time.sleep(PATIENCE_SECONDS)
        sys.exit(BAD_INPUT)
    raise InputError(
        f"started as {os.environ[launcher]} ranks, but {cause}. "
        "For independent runs, set ROUGHGAS_MPI=0"
    )
