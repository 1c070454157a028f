"""This module runs one case, from its description to its stored result."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cases.execution import resources
from cases.execution.opening import placed_as_before, placed_for_a_run
from cases.execution.progress import Progress, progress_bar
from cases.files.library import Source, open_document
from cases.files.schema import InitialTable
from cases.planning.initial import GivenFields, with_fields
from cases.planning.plan import FROM_PYTHON, Plan, plan_of
from cases.planning.resuming import resumed_plan
from closure import InputError
from closure.support.ranges import whole_number
from hydro.initial.conditions import InitialCondition
from hydro.parallel.mpi import MpiRanks
from hydro.parallel.ranks import Ranks
from hydro.running.callbacks import Callbacks
from hydro.running.simulation import Simulation
from hydro.storage.destination import Destination
from hydro.storage.files import expand_user

if TYPE_CHECKING:
    import xarray as xr


def run(
    case: Source,
    output: str | PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    initial: xr.Dataset | GivenFields | None = None,
    resume: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
    progress: Progress = False,
    communicator: Any = None,
    on_output: Callable[[xr.Dataset], object] | None = None,
) -> xr.Dataset:
    """Run a case, given as a path, a bundled name or a dict of its tables, and return the result.

    With an `output` file the result is read from that file lazily; without one it is held in
    memory. `overrides` maps dotted keys such as "gas.alpha" to values, or to None to unset them.

    `initial` replaces the uniform gas to which the case's modes and noise are added. It is a
    dataset, whose last frame is used, or a dict from "n", "T", "u_x", "u_y" and "u_z" to arrays of
    cell averages or to functions of the coordinates in the case's `domain.unit`. Like the amplitude
    of a mode, the dict gives n and T relative to the gas's own values, and u in thermal speeds.
    Fields on other cells are regridded.

    `progress` is true for a progress bar, or a function to call with the fraction that is done.
    `on_output` is called with each frame (a snapshot of the fields), as a dataset; if it returns
    true, the run stops there.

    With an mpi4py `communicator`, all its ranks make the same call and share the grid.

    Bad input raises `InputError` before any work is done. A run that cannot reach its end raises
    `RunFailed`.
    """
    from hydro.storage.reading import open_result

    plan = plan_of(open_document(case), overrides)
    with destination_of(plan, output, resume, overwrite, communicator) as destination:
        run_plan(plan, destination, initial, threads, progress, on_output)
        result = open_result(destination.path)
        if destination.is_temporary:
            with result:
                return result.load()
        return result


def destination_of(
    plan: Plan, output: str | PathLike[str] | None, resume: bool, overwrite: bool, communicator: Any
) -> contextlib.AbstractContextManager[Destination]:
    """Return a context that yields where the run is written: `output`, or a temporary file."""
    if resume and overwrite:
        raise InputError("resume and overwrite: choose one; resume also starts a run that is new")
    if output is not None:
        uncut = tuple(filter(plan.problem.shear.is_flow_axis, range(plan.problem.dimensions)))
        ranks = Ranks() if communicator is None else MpiRanks(communicator, uncut)
        path = expand_user(output)
        return contextlib.nullcontext(Destination(path, ranks, resume=resume, overwrite=overwrite))
    if resume or communicator is not None:
        raise InputError(f"{'resume' if resume else 'communicator'}: needs an output file")
    resources.check_fits_in_memory(plan)
    return Destination.temporary()


def run_plan(
    plan: Plan,
    destination: Destination,
    fields: xr.Dataset | GivenFields | None = None,
    threads: int | None = None,
    progress: Progress = False,
    on_output: Callable[[xr.Dataset], object] | None = None,
) -> None:
    """Run or resume a checked case, and write the result to `destination`."""
    if threads is not None:
        whole_number("threads", threads, 1, 10**6)
    if on_output is not None and not callable(on_output):
        raise InputError(f"on_output = {on_output!r}: must be a function of a frame")
    ranks, request = destination.ranks, (plan.text, destination.path.absolute())
    if ranks.max(request != ranks.on_root(lambda: request)):
        raise InputError(
            "case: the ranks were given different cases or outputs; they share one run. "
            "For independent runs, set ROUGHGAS_MPI=0"
        )
    resources.check_memory(plan, ranks)
    with destination.locked(), contextlib.ExitStack() as stack:
        own_file = None if destination.is_temporary else destination.path
        recorded = plan if fields is None else with_initial_file(plan, own_file)
        if destination.earlier:
            recorded = resumed_plan(recorded, destination.earlier.attrs["case"])
        needs_file = destination.earlier is None or _has_initial_file(plan, destination)

        def start_of(plan: Plan) -> InitialCondition:
            return initial_condition_of(plan, fields, stack, needs_file)

        if destination.earlier:
            plan = placed_as_before(plan, destination.earlier.attrs)
        else:
            plan = placed_for_a_run(plan, start_of, ranks)
        initial = start_of(plan)
        simulation = Simulation(
            plan.problem, initial, recorded.schedule, recorded.text, destination
        )
        if destination.is_finished(recorded.text):
            return
        ranks.on_root(lambda: resources.check_disk(recorded, destination.journal.folder))
        with progress_bar(ranks.is_root and progress, destination.path.name) as advance:
            simulation.run(threads, Callbacks(advance, on_output))


def initial_condition_of(
    plan: Plan,
    fields: xr.Dataset | GivenFields | None,
    stack: contextlib.ExitStack,
    with_file: bool,
) -> InitialCondition:
    """Return the case's initial disturbances, on top of `fields` or of those in `initial.file`.

    The file is opened only if `with_file` is true, and stays open until `stack` closes.
    """
    table, start = plan.case.initial, plan.initial
    if fields is None and table.file is None:
        return start
    import xarray as xr

    from hydro.initial.from_dataset import from_frame
    from hydro.initial.start_files import open_source
    from hydro.storage.branch_points import chosen_point

    frame = -1 if table.frame is None else table.frame
    if isinstance(fields, xr.Dataset):
        return from_frame(start, chosen_point(fields, table.frame), frame, plan.problem)
    if fields is not None:
        start = with_fields(start, fields, plan.case, plan.problem)
    if table.file is None or not with_file or (table.file == FROM_PYTHON and fields is not None):
        return start
    if table.file == FROM_PYTHON:
        raise InputError(
            "initial.file: this case is of a run in memory that began from arrays; to repeat it, "
            "pass that run as initial="
        )
    dataset = stack.enter_context(open_source(Path(table.file), plan.problem.dimensions))
    return from_frame(start, chosen_point(dataset, table.frame), frame, plan.problem)


def with_initial_file(plan: Plan, result: Path | None) -> Plan:
    """Return the case, changed to start from the first snapshot in its own `result` file.

    A run that starts from arrays records this case, because a case file cannot hold arrays.
    """
    file = FROM_PYTHON if result is None else str(result.absolute())
    case = plan.case.model_copy(update={"initial": InitialTable(file=file, frame=0)})
    return dataclasses.replace(plan, case=case)


def _has_initial_file(plan: Plan, destination: Destination) -> bool:
    """Return whether `initial.file` still exists, and is not the result that is being resumed.

    A resumed run does not need that file, but checks its initial condition against it if it can.
    """
    file = plan.case.initial.file
    if file is None or os.path.realpath(file) == os.path.realpath(destination.path):
        return False
    return Path(file).exists()
