"""Put the user's own particles on a case's cells."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from cases.execution.analysing import FINITE, Output
from cases.execution.opening import placed_for_a_run
from cases.execution.progress import Progress, progress_bar
from cases.execution.running import given_start
from cases.files.library import Source, open_document
from cases.hard_grains.simulating import save_over
from cases.planning.plan import plan_of
from closure.errors import warn
from hydro.grid.ranks import Ranks
from hydro.storage.files import expanded
from hydro.storage.journal import Journal, check_new_result
from postprocess.grain_files.sources import read_particles
from postprocess.grains.fitting import Fitting


def bin_particles(
    grains: Any,
    case: Source,
    output: Output = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    axes: str | None = None,
    origin: Sequence[float] | None = None,
    start_time: float | None = None,
    overwrite: bool = False,
    progress: Progress = False,
) -> xr.Dataset:
    """Grains from `read_particles`, or any source that it takes, as a dataset like `particles`'.

    They must be in the case's absolute units. The case gives the cells, the shape, and any mass or
    diameter that they lack; `[run]` may be missing. `axes` names the source's axes that are the
    case's x, y and z, as in "zxy". `origin` is the source's place of the case's corner, along each
    of the case's axes. `start_time` is the source's time at which the case's is 0.
    """
    plan = plan_of(open_document(case), overrides, needs_end=False)
    start = 0.0 if start_time is None else FINITE.scalar("start_time", start_time)
    with contextlib.ExitStack() as stack:
        if output is not None:
            check_new_result(path := expanded(output), overwrite)
            journal = stack.enter_context(Journal(path).claimed())
        from postprocess.grains.binning import binned, checked_grains  # it loads numba

        grains = checked_grains(
            grains if isinstance(grains, xr.Dataset) else read_particles(grains)
        )
        plan = placed_for_a_run(plan, lambda plan: given_start(plan, None, stack, True), Ranks())
        fitting = Fitting(grains, plan.problem, axes, origin)
        if plan.problem.shaking and start_time is None:
            fitting.notes["phase"] = (
                "start_time: the container is taken to be at A sin(2 pi f t) at the source's own "
                "t. For a wall that wiggles in LAMMPS, give a quarter of a period (--start-time)"
            )
        with progress_bar(progress, "bin") as advance:
            units = plan.case.output.units
            result = binned(grains, plan.problem, fitting, start, plan.text, units, advance)
        if output is not None:
            save_over(journal, result)
    said = str(grains.attrs.get("warnings", "")).splitlines()
    for text in result.attrs["warnings"].splitlines()[len(said) :]:
        warn(text, stacklevel=2)
    return result
