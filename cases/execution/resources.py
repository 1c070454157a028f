"""This module refuses a run that needs more memory or disk than the machine has free."""

import math
import shutil
from pathlib import Path

import psutil

from cases.planning.plan import Plan
from closure import InputError
from closure.support.cgroups import memory_headroom
from hydro.parallel.ranks import Ranks
from hydro.storage.description import series_of

BYTES_PER_CELL_AND_FIELD = 64  # Ghost cells count too.
MOST_OUTPUTS = 10**7
BYTES_PER_CELL_OF_MODES = 100_000  # This covers a layer's operators and factors on all its grids.


def free_memory() -> float:
    return min(float(psutil.virtual_memory().available), memory_headroom())


def check_memory(plan: Plan, ranks: Ranks) -> None:
    problem = plan.problem
    cells = ranks.on_this_machine * math.prod(map(float, ranks.block(problem.cells).padded))
    needed, free = cells * len(problem.fields) * BYTES_PER_CELL_AND_FIELD, free_memory()
    if needed > free:
        raise InputError(
            f"domain.cells = {list(problem.cells)}: needs about {size_text(needed)} of memory, "
            f"and {size_text(free)} is free; use fewer cells, or more machines through MPI"
        )


def check_memory_for_modes(cells: int) -> None:
    needed, free = float(cells) * BYTES_PER_CELL_OF_MODES, free_memory()
    if needed > free:
        raise InputError(
            f"domain.cells: {cells:,} across the layer need about {size_text(needed)} of memory "
            f"for its modes, and {size_text(free)} is free; use fewer cells"
        )


def output_bytes(plan: Plan) -> float:
    """Return the bytes in a run's result, and refuse a run with too many output times."""
    schedule = plan.schedule
    for key, every in ("every", schedule.frame_every), ("series_every", schedule.series_every):
        if schedule.end / every > MOST_OUTPUTS:
            raise InputError(
                f"output.{key} = {every:g}: makes {schedule.end / every:.3g} outputs; "
                f"the limit is {MOST_OUTPUTS:,}"
            )
    # The start, the end and the checkpoint come on top.
    frames = schedule.end / schedule.frame_every + 3
    values = (
        frames * len(plan.problem.closure.result_fields) * math.prod(map(float, plan.problem.cells))
    )
    series = len(series_of(plan.problem))
    return 8 * (values + schedule.end / schedule.series_every * series)


def check_disk(plan: Plan, parts: Path) -> None:
    """Refuse a run unless the disk can hold its result twice: in pieces, and as the final file.

    `parts` is the folder to which the pieces are written during the run.
    """
    written = sum(path.stat().st_size for path in parts.glob("*.bin"))
    needed, free = 2 * output_bytes(plan) - written, shutil.disk_usage(parts).free
    if needed > free:
        raise InputError(
            f"output.every = {plan.schedule.frame_every:g}: the run needs about "
            f"{size_text(needed)} of disk, and {size_text(free)} is free; write less often"
        )


def check_fits_in_memory(plan: Plan) -> None:
    """Refuse a run without an output file if its result would not fit in memory."""
    needed, free = output_bytes(plan), free_memory()
    if needed > free:
        raise InputError(
            f"output.every = {plan.schedule.frame_every:g}: the result needs {size_text(needed)} "
            f"of memory, and {size_text(free)} is free; write less often, or give an output file"
        )


def size_text(count: float) -> str:
    for unit, size in ("TB", 1e12), ("GB", 1e9), ("MB", 1e6):
        if count >= size:
            return f"{count / size:.3g} {unit}"
    return f"{count / 1e3:.3g} kB"
