"""This module has `bin_particles`, which puts the user's own particles on a case's cells."""

import contextlib
import math
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from cases.execution import resources
from cases.execution.opening import placed_for_a_run
from cases.execution.progress import Progress, progress_bar
from cases.execution.running import initial_condition_of
from cases.execution.saving import Output
from cases.files.library import Source, open_document
from cases.planning.plan import Plan, plan_of
from cases.planning.varying import FINITE
from closure import InputError
from closure.errors import warn
from hydro.parallel.ranks import Ranks
from hydro.storage.files import expand_user, save_dataset
from hydro.storage.journal import Journal, check_new_result
from postprocess.coarse_graining.coordinates import CoordinateMap
from postprocess.particle_files.reader import read_particles

WORKING_VALUES = 50  # Binning one frame needs this many doubles for each cell.
POOLED_VALUES = 50  # Pooling needs this many doubles for each grain of every frame.
FRAME_VALUES = 20  # This many doubles are kept for each cell of every frame.


def bin_particles(
    grains: Any,
    case: Source,
    output: Output = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    axes: str | None = None,
    origin: Sequence[float] | None = None,
    start_time: float | None = None,
    pool: bool = False,
    overwrite: bool = False,
    progress: Progress = False,
) -> xr.Dataset:
    """Average grains into fields on a case's grid, and return a dataset like that of `particles`.

    `grains` is a dataset from `read_particles`, or any source that `read_particles` takes, in the
    same units as the case's mass, diameter and temperature. The case gives the cells, the shape,
    and any mass or diameter that the grains lack; `[run]` may be missing. `axes` names the source's
    axes that are the case's x, y and z, as in "zxy". `origin` is the position of the case's corner
    in the source's coordinates, along each of the case's axes. `start_time` is the source's time at
    which the case's time is 0. A minus sign reverses an axis, as in "x-y" for a camera's pixels.

    With `pool`, all the frames count as one, as for a single tracer in a steady flow.
    """
    plan = plan_of(open_document(case), overrides, needs_end=False)
    check_size(plan)
    start = 0.0 if start_time is None else FINITE.scalar("start_time", start_time)
    with contextlib.ExitStack() as stack:
        if output is not None:
            check_new_result(path := expand_user(output), overwrite)
            journal = stack.enter_context(Journal(path).locked())
        from postprocess.coarse_graining import binning, pooling  # These load numba.

        grains = grains if isinstance(grains, xr.Dataset) else read_particles(grains)
        said = str(grains.attrs.get("warnings", "")).splitlines()
        grains = binning.checked_grains(grains)
        if pool:
            _check_room_to_pool(grains)
            grains = pooling.in_blocks(grains)
        check_size(plan, grains.sizes["t"], None if output is None else path.absolute().parent)
        plan = placed_for_a_run(
            plan, lambda plan: initial_condition_of(plan, None, stack, True), Ranks()
        )
        coordinates = CoordinateMap(grains, plan.problem, axes, origin, start_time is not None)
        with progress_bar(progress, "bin") as advance:
            given = grains, plan.problem, coordinates, start, plan.text
            frames = pooling.pooled(*given) if pool else binning.binned(*given, advance)
        notes, units = coordinates.notes.values(), plan.case.output.units
        result = binning.dataset_of(frames, grains, plan.problem, notes, units)
        if output is not None:
            save_dataset(result, journal.result)
            journal.discard()  # An unfinished run of that name would be opened in its place.
    for text in result.attrs["warnings"].splitlines()[len(said) :]:
        warn(text, stacklevel=2)
    return result


def _check_room_to_pool(grains: xr.Dataset) -> None:
    needed = 8 * POOLED_VALUES * grains.sizes["t"] * grains.sizes["grain"]
    if needed > (free := resources.free_memory()):
        raise InputError(
            f"pool: needs about {resources.size_text(needed)} of memory, and "
            f"{resources.size_text(free)} is free; bin without it, and use mean_profiles"
        )


def check_size(plan: Plan, frames: int = 1, folder: Path | None = None) -> None:
    """Refuse to average grains into fields if the result would not fit in memory or in `folder`."""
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
