"""This module runs one case on several grids, to estimate the error of its result."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from cases.execution import resources
from cases.execution.progress import Progress
from cases.execution.running import run
from cases.files.library import Source, open_document
from cases.planning.plan import Plan, plan_of
from closure import InputError
from closure.errors import muted
from closure.support.provenance import labels
from hydro import RunFailed
from hydro.mesh.grading import MAX_WIDTH_RATIO
from hydro.parallel.ranks import Ranks
from postprocess.access.stored_case import end_time_text
from postprocess.summaries.refinement import (
    FinalState,
    GradedCells,
    compare_grids,
    final_state_of,
    graded_cells_of,
)

TOLERANCE_FACTOR = 0.01  # the tolerance on the compared grids, over the case's own
MIN_TOLERANCE = 1e-13
MIN_CELLS = 8


def convergence(
    case: Source,
    *,
    overrides: Mapping[str, Any] | None = None,
    levels: int = 3,
    threads: int | None = None,
    progress: Progress = False,
) -> xr.Dataset:
    """Estimate the error of a case, and its order of convergence, by refining the grid.

    The case is run as it is, and then with tighter time steps on `levels` grids, each twice as fine
    as the one before. The first grid has half the case's cells, if so few can hold the initial
    condition.

    For each `quantity` at the end of the run, the result gives the case's `value` and `error` and
    the observed `order`. The `level_` variables hold the values on each grid. The order is NaN if
    the grid's error is lost in the error of the time steps or in round-off. The error is infinite
    if the grids do not converge.
    """
    own = plan_of(open_document(case), overrides)
    plans = refined_plans(own, levels)

    def ending(plan: Plan) -> tuple[FinalState, GradedCells | None, str]:
        end = plan.schedule.end
        # Only the last frame is needed, but the series still sets where steps land.
        few = {"output.every": end, "output.units": "scaled"}
        result = run(plan.tables, overrides=few, threads=threads, progress=progress)
        if result.attrs["stop_reason"] not in ("completed", "steady_state"):
            raise RunFailed(
                f"on {list(plan.problem.cells)} cells the run stopped early, at "
                f"{end_time_text(result)} of {end:g} ({result.attrs['stop_reason']}), so the grids "
                "cannot be compared; give an earlier end"
            )
        return final_state_of(result), graded_cells_of(result), result.attrs["warnings"]

    first, own_cells, warnings = ending(own)
    with muted():
        endings, cells, _ = zip(*map(ending, plans), strict=True)
    result = compare_grids(endings, first, [*cells, own_cells]).assign_attrs(case=own.text)
    return result.assign(warnings=((), warnings, labels("the warnings of the case's own run")))


def refined_plans(own: Plan, levels: int) -> list[Plan]:
    """Return `levels` copies of a case, on grids that double and with more accurate time steps."""
    if not 3 <= levels <= 12:
        raise InputError(f"levels = {levels}: must be 3 to 12")
    start, cells = own.case.initial, own.problem.cells
    if start.noise and min(cells) <= 2 * start.noise_band:
        raise InputError(
            f"initial.noise_band = {start.noise_band}: {list(cells)} cells do not hold all of the "
            "noise, so finer grids would start from another field; lower it"
        )
    waves = [abs(n) for mode in own.initial.modes for n in mode.wave]
    fewest = max(MIN_CELLS, 2 * max([*waves, start.noise_band if start.noise else 0]) + 1)
    # Half the cells would lose part of a file's fields.
    halves = start.file is None and all(count % 2 == 0 and count // 2 >= fewest for count in cells)
    # Half the cells may also be too few for the grading.
    halves = halves and all(
        grading.steepness(cells[axis] // 2) <= MAX_WIDTH_RATIO
        for axis, grading in own.problem.gradings.items()
    )
    tolerance = max(TOLERANCE_FACTOR * own.schedule.tolerance, MIN_TOLERANCE)
    plans = []
    for level in range(levels):
        counts = [count * 2**level // (2 if halves else 1) for count in cells]
        changes = {"domain.cells": counts, "run.tolerance": tolerance}
        plans.append(plan_of(open_document(own.tables), changes))
        resources.check_memory(plans[-1], Ranks())
    return plans
