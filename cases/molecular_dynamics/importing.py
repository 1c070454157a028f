"""Put the user's own particles on a case's cells."""

import contextlib
import math
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from cases.execution import resources
from cases.execution.analysing import FINITE, Output
from cases.execution.opening import placed_for_a_run
from cases.execution.progress import Progress, progress_bar
from cases.execution.running import initial_condition_of
from cases.files.library import Source, open_document
from cases.molecular_dynamics.simulating import save_over
from cases.planning.plan import Plan, plan_of
from closure import InputError
from closure.errors import warn
from hydro.parallel.ranks import Ranks
from hydro.sources.shaking import Shaking
from hydro.storage.files import expand_user
from hydro.storage.journal import Journal, check_new_result
from postprocess.coarse_graining.fitting import Fitting
from postprocess.particle_files.reader import read_particles

# Doubles for each cell: the sums and estimates of the frame in hand, and the fields and errors
# that are kept of every frame.
WORKING_VALUES, FRAME_VALUES = 50, 20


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
    check_size(plan)
    start = 0.0 if start_time is None else FINITE.scalar("start_time", start_time)
    with contextlib.ExitStack() as stack:
        if output is not None:
            check_new_result(path := expand_user(output), overwrite)
            journal = stack.enter_context(Journal(path).locked())
        from postprocess.coarse_graining.binning import binned, checked_grains  # it loads numba

        grains = checked_grains(
            grains if isinstance(grains, xr.Dataset) else read_particles(grains)
        )
        check_size(plan, grains.sizes["t"], None if output is None else path.absolute().parent)
        plan = placed_for_a_run(
            plan, lambda plan: initial_condition_of(plan, None, stack, True), Ranks()
        )
        fitting = Fitting(grains, plan.problem, axes, origin)
        if plan.problem.find(Shaking) and start_time is None:
            fitting.note_the_phase()
        with progress_bar(progress, "bin") as advance:
            units = plan.case.output.units
            result = binned(grains, plan.problem, fitting, start, plan.text, units, advance)
        if output is not None:
            save_over(journal, result)
    said = str(grains.attrs.get("warnings", "")).splitlines()
    for text in result.attrs["warnings"].splitlines()[len(said) :]:
        warn(text, stacklevel=2)
    return result


def check_size(plan: Plan, frames: int = 1, folder: Path | None = None) -> None:
    """Refuse a result that the memory, or the disk of its `folder`, cannot hold."""
    if frames > resources.MOST_OUTPUTS:
        raise InputError(f"grains: have {frames:,} frames; the limit is {resources.MOST_OUTPUTS:,}")
    resources.check_memory(plan, Ranks())
    cells = math.prod(map(float, plan.problem.cells))
    stored = 8 * cells * FRAME_VALUES * frames
    # The frames are held twice while they are gathered into the dataset.
    limits = {"memory": (8 * cells * WORKING_VALUES + 2 * stored, resources.free_memory())}
    if folder is not None:
        limits["disk"] = stored, shutil.disk_usage(folder).free
    for name, (needed, free) in limits.items():
        if needed > free:
            fewer = f"cells, or fewer than these {frames:,} frames" if frames > 1 else "cells"
            raise InputError(
                f"domain.cells = {list(plan.problem.cells)}: binning needs about "
                f"{resources.size_text(needed)} of {name}, and {resources.size_text(free)} is "
                f"free; use fewer {fewer}"
            )
