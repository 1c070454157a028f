"""Run one case."""

import contextlib
import dataclasses
import tempfile
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from cases.execution import resources
from cases.execution.progress import progress_bar
from cases.files.library import Source, open_document
from cases.files.schema import InitialTable
from cases.planning.initial import Fields, with_fields
from cases.planning.plan import Plan, plan_of
from cases.planning.resuming import continuing
from closure import InputError
from hydro.grid.mpi import MpiRanks
from hydro.grid.ranks import Ranks
from hydro.initial.from_dataset import from_frame, open_source
from hydro.initial.recipe import Initial
from hydro.running.simulation import Simulation, earlier_header, is_finished
from hydro.storage.dataset import Header
from hydro.storage.files import expanded
from hydro.storage.journal import Journal
from hydro.storage.reading import open_result

UNSAVED_NAME = "run.nc"


def run(
    case: Source,
    output: str | PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    initial: xr.Dataset | Fields | None = None,
    resume: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
    progress: bool = False,
    communicator: Any = None,
) -> xr.Dataset:
    """Run a case, given as a path, a bundled name or a dict of its tables, and return the result.

    With an `output` file the result is read from it lazily; without one it is held in memory.
    `overrides` maps dotted keys such as "gas.alpha" to values, or to None to unset them.

    `initial` replaces the uniform gas to which the case's modes and noise are added. It is a
    dataset, whose last frame is used, or a dict from "n", "T", "u_x", "u_y" and "u_z" to arrays of
    cell averages or to functions of the coordinates in the domain's unit. Like a mode's amplitude,
    these give n and T as fractions of the gas's, and u in thermal speeds.

    With an mpi4py `communicator`, all its ranks make the same call and share the grid.

    Raises `InputError` before any work is done, and `RunFailed` if the run cannot reach its end.
    """
    plan = plan_of(open_document(case), overrides)
    if threads is not None and threads < 1:
        raise InputError(f"threads = {threads}: must be at least 1")
    if resume and overwrite:
        raise InputError("resume and overwrite: choose one; resume also starts a run that is new")
    if output is not None:
        path = expanded(output)
        ranks = Ranks() if communicator is None else MpiRanks(communicator)
        run_plan(plan, path, ranks, initial, resume, overwrite, threads, progress)
        return open_result(path)
    if resume or communicator is not None:
        raise InputError(f"{'resume' if resume else 'communicator'}: needs an output file")
    resources.check_fits_in_memory(plan)
    with tempfile.TemporaryDirectory(prefix="roughgas-") as folder:
        path = Path(folder) / UNSAVED_NAME
        run_plan(
            plan, path, Ranks(), initial, threads=threads, progress=progress, known_as=UNSAVED_NAME
        )
        with open_result(path) as result:
            return result.load()


def run_plan(
    plan: Plan,
    path: Path,
    ranks: Ranks,
    fields: xr.Dataset | Fields | None = None,
    resume: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
    progress: bool = False,
    known_as: str | None = None,
) -> None:
    wish = plan.text, path.absolute()
    if ranks.max(wish != ranks.on_root(lambda: wish)):
        raise InputError(
            "case: the ranks were given different cases or outputs; they share one run"
        )
    resources.check_memory(plan, ranks)
    with contextlib.ExitStack() as stack:
        initial, journal = _initial(plan, fields, stack), Journal(path)
        if fields is not None:
            own_start = InitialTable(file=known_as or str(path.absolute()), frame=0)
            plan = dataclasses.replace(
                plan, case=plan.case.model_copy(update={"initial": own_start})
            )

        def claim() -> Header | None:
            stack.enter_context(journal.claimed())
            if not (resume or overwrite) and (journal.exists() or path.exists()):
                state = "has an unfinished run" if journal.exists() else "exists"
                raise InputError(
                    f"output = {path}: {state}; use --resume to continue it, --overwrite to "
                    "replace it, or -o for another name"
                )
            return earlier_header(journal) if resume else None

        earlier = ranks.on_root(claim)
        if earlier:
            plan = continuing(plan, earlier.attrs["case"])
            if ranks.on_root(lambda: is_finished(journal, earlier, plan.text)):
                return
        ranks.on_root(lambda: resources.check_disk(plan, journal.folder))
        simulation = Simulation(
            plan.problem, initial, plan.schedule, plan.text, journal, earlier, ranks
        )
        with progress_bar(progress and ranks.is_root, path.name) as advance:
            simulation.run(threads, advance)


def _initial(
    plan: Plan, fields: xr.Dataset | Fields | None, stack: contextlib.ExitStack
) -> Callable[[], Initial]:
    """Deferred, because a run that is resumed no longer needs the file it started from."""
    table = plan.case.initial

    def initial() -> Initial:
        start, dataset = plan.initial, None
        if isinstance(fields, xr.Dataset):
            dataset = fields
        else:
            if fields is not None:
                start = with_fields(start, fields, plan.case, plan.problem)
            if table.file is not None:
                dataset = stack.enter_context(open_source(Path(table.file)))
        if dataset is None:
            return start
        return from_frame(start, dataset, -1 if table.frame is None else table.frame, plan.problem)

    return initial
