"""Compute the right-hand side of the equations, one cache-sized box of cells (tile) at a time."""

from typing import Any

from closure.support.arrays import Floats, Integers
from closure.support.jit import entry_point
from hydro.kernels.laws.law import Law
from hydro.kernels.layout import (
    COLLISION_POWER,
    FLUXES,
    POINT_VALUES,
    PRIMITIVES,
    RATE_AND_DIAGNOSTICS,
    TILE_FIRST,
    TILE_KIND,
    TILE_ORIGIN,
    TILE_WALLS,
)
from hydro.kernels.passes.diagnostics import (
    find_extremes,
    find_time_scales,
    write_fluxes,
    write_point_values,
    write_primitives,
)
from hydro.kernels.passes.fluxes import find_fluxes
from hydro.kernels.passes.limiter import find_limiter_weights
from hydro.kernels.passes.point_values import find_point_values, read_averages
from hydro.kernels.passes.rate import find_point_sources, write_rate
from hydro.kernels.passes.robust_fluxes import blend_robust_fluxes
from hydro.kernels.records import Scheme, Tile
from hydro.kernels.simd.vector_type import pointer_to
from hydro.kernels.stencils.metric import read_metric
from hydro.kernels.walls.wall_fluxes import find_wall_points, set_wall_fluxes, sum_end_fluxes
from hydro.kernels.work_queue import next_task


@entry_point
def visit_tiles(
    state: Floats,
    result: Floats,
    task: int,
    law: Law,
    scheme: Scheme,
    walls: Any,
    metric: Floats,
    check_weights: Floats,
    tiles: Integers,
    sizes: Integers,
    starts: Integers,
    cell_lists: Integers,
    totals: Floats,
    work: Floats,
    task_counter: Integers,
) -> None:
    """Write the state's rate of change to `result`, or whatever else `task` selects.

    The threads share the `tiles` (boxes of cells) through `task_counter`. The state's ghost cells
    must be filled, and those of `result` end up meaningless. `walls` holds the constants of each
    wall by axis and side. If it is None, no code for walls is compiled.
    """
    for _ in range(len(tiles)):
        index = next_task(pointer_to(task_counter))
        if index >= len(tiles):
            return
        origin, kind = tiles[index, TILE_ORIGIN], tiles[index, TILE_KIND]
        size = sizes[kind, 0], sizes[kind, 1], sizes[kind, 2]
        tile = Tile(
            pointer_to(work), cell_lists, pointer_to(starts[kind]), size, origin, state.shape[1]
        )
        read_metric(tile, scheme, metric, pointer_to(tiles[index, TILE_FIRST:]))
        read_averages(tile, law, scheme, pointer_to(state))
        is_limited = find_limiter_weights(tile, law, scheme)
        is_limited |= find_point_values(tile, law, scheme)
        if task == PRIMITIVES:
            write_primitives(tile, law, scheme, pointer_to(result))
            continue
        if task == POINT_VALUES:
            write_point_values(tile, law, scheme, pointer_to(result))
            continue
        law.find_coefficients(tile, scheme)

        own_totals = pointer_to(totals[index])
        own_totals[COLLISION_POWER] = 0.0  # Both the walls and the cells add to this.
        if task == RATE_AND_DIAGNOSTICS:
            find_time_scales(tile, law, scheme, own_totals)
            find_extremes(tile, law, scheme, check_weights, own_totals)
        find_fluxes(tile, law, scheme)
        for axis in range(scheme.dimensions):
            if scheme.inverse_spacing[axis] > 0.0:
                if is_limited:
                    blend_robust_fluxes(tile, law, scheme, axis)
                for side in range(2):
                    if not tiles[index, TILE_WALLS] >> (2 * axis + side) & 1:
                        continue
                    if walls is None:
                        sum_end_fluxes(tile, law, scheme, axis, side, own_totals)
                    else:
                        wall = walls[axis, side]
                        find_wall_points(tile, law, scheme, wall, axis, side)
                        set_wall_fluxes(tile, law, scheme, wall, axis, side, own_totals)
        if task >= FLUXES:
            write_fluxes(tile, law, scheme, task - FLUXES, pointer_to(result))
            continue
        find_point_sources(tile, law, scheme)
        write_rate(tile, law, scheme, pointer_to(result), own_totals)
