"""This module detects an MPI launcher such as `mpiexec`, and turns errors into exit statuses.

When several MPI ranks meet the same error, only one of them prints it.
"""

import contextlib
import functools
import os
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from cases.cli.compiling import silence_notice_if
from closure import InputError
from hydro import RunFailed

FAILED, BAD_INPUT = 1, 2
EXPECTED_ERRORS = InputError, RunFailed, OSError, MemoryError
# What each MPI launcher sets: this process's rank, and the number of ranks if it tells that.
LAUNCHERS = {
    "OMPI_COMM_WORLD_RANK": "OMPI_COMM_WORLD_SIZE",
    "MV2_COMM_WORLD_RANK": "MV2_COMM_WORLD_SIZE",
    "PMI_RANK": "PMI_SIZE",
    "PMIX_RANK": "",
    "PALS_RANKID": "",
}
MPIEXEC_VARIABLES = "OMPI_COMM_WORLD_RANK", "MV2_COMM_WORLD_RANK", "PALS_RANKID", "MPI_LOCALRANKID"
WAIT_SECONDS = 3.0  # A rank waits this long for the others to meet the same error.


def print_error(error: BaseException) -> int:
    """Print an error, and return the exit status that it calls for."""
    if isinstance(error, EXPECTED_ERRORS):
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr, flush=True)
    else:
        traceback.print_exception(error)
    return BAD_INPUT if isinstance(error, InputError) else FAILED


def interruptible(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command so that Ctrl-C raises `RunFailed`.

    Otherwise typer would exit without a message, and with an exit status of its own.
    """

    @functools.wraps(command)
    def guarded(**options: Any) -> None:
        try:
            command(**options)
        except KeyboardInterrupt as interrupt:
            raise RunFailed(str(interrupt) or "interrupted") from None

    return guarded


@contextlib.contextmanager
def mpi_communicator() -> Iterator[Any]:
    """Yield the MPI communicator, or None for a single process.

    An exception on any rank ends all ranks, with one message.
    """
    world = _connect_ranks()
    if world is None:
        yield None
        return
    error_channel = world.Dup()
    with warnings.catch_warnings():
        if world.rank:
            warnings.simplefilter("ignore")
        silence_notice_if(world.rank > 0)
        try:
            yield world
        except (Exception, KeyboardInterrupt) as error:
            # If only some ranks fail, the lowest of them times out first and prints the error.
            barrier = error_channel.Ibarrier()
            limit = time.monotonic() + WAIT_SECONDS + min(0.5 * world.rank, 30)
            while not barrier.Test():
                if time.monotonic() > limit:
                    status = print_error(error)
                    time.sleep(0.2)  # This lets the launcher pass the message on.
                    world.Abort(status)
                time.sleep(0.01)
            sys.exit(error_channel.bcast(print_error(error) if world.rank == 0 else None))


class Launch(NamedTuple):
    """A `Launch` holds what an MPI launcher's environment variables say about this process."""

    rank: str
    ranks: str  # This is empty if the launcher does not tell.


def launch_of(environment: Mapping[str, str]) -> Launch | None:
    """Return this process's rank and the number of ranks, or None if it surely runs alone."""
    setting = environment.get("ROUGHGAS_MPI", "")
    if setting not in ("", "0", "1"):
        raise InputError(f"ROUGHGAS_MPI = {setting}: must be 1 to share one run, or 0 not to")
    name = next((name for name in LAUNCHERS if name in environment), "")
    rank = environment.get(name or "SLURM_PROCID", "0")
    ranks = environment.get(LAUNCHERS.get(name, ""), "")
    if setting:
        return Launch(rank, ranks) if setting == "1" else None
    # A shell from `srun --pty` has the variables of rank 0, but no other rank runs its commands.
    is_interactive = (
        "SLURM_PTY_PORT" in environment
        and rank == "0"
        and environment.get("SLURM_TASK_PID") != str(os.getpid())
        and not any(variable in environment for variable in MPIEXEC_VARIABLES)
    )
    return Launch(rank, ranks) if name and ranks != "1" and not is_interactive else None


def _connect_ranks() -> Any:
    """Return the communicator of all ranks, or None for a single process.

    Raise `InputError` if a launcher started several ranks that mpi4py cannot connect.
    """
    launch = launch_of(os.environ)
    if launch is None:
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
        if launch.rank == "0" and launch.ranks in ("", "1"):
            return None
    if launch.rank != "0":
        # Some launchers kill every rank when one fails, so let rank 0 print first.
        time.sleep(WAIT_SECONDS)
        if launch.ranks:
            sys.exit(BAD_INPUT)
    elif not launch.ranks and not os.environ.get("ROUGHGAS_MPI"):
        return None  # rank 0 may be alone; any other rank will print the error
    raise InputError(
        f"started as one of {launch.ranks or 'several'} ranks, but {cause}. "
        "For independent runs, set ROUGHGAS_MPI=0"
    )
