"""The right-hand side, tile by tile: the order of the passes."""

from closure.support.arrays import Floats, Integers
from closure.support.jit import entry_point, inline, subroutine
from hydro.kernels.layout import (
    PRIMITIVES,
    RATE_AND_SURVEY,
    TILE_FIRST,
    TILE_KIND,
    TILE_ORIGIN,
    TILE_WALLS,
    Law,
    Scheme,
    Tile,
)
from hydro.kernels.passes.diagnostics import survey_extremes, survey_time_scales, write_primitives
from hydro.kernels.passes.fluxes import average_over_faces, find_point_fluxes
from hydro.kernels.passes.limiter import add_spin_trouble, find_trouble
from hydro.kernels.passes.point_values import (
    find_point_sources,
    find_point_values,
    read_averages,
)
from hydro.kernels.passes.rate import write_rate
from hydro.kernels.passes.robust_fluxes import blend_robust_fluxes
from hydro.kernels.passes.spin.spin_points import find_closure, find_spin_points, read_spin
from hydro.kernels.passes.spin.spin_sources import add_bath, write_spin_rate
from hydro.kernels.passes.spin.spin_survey import survey_spin, write_spin_averages
from hydro.kernels.simd.metric import (
    read_metric,
)
from hydro.kernels.simd.vector_type import pointer_to
from hydro.kernels.walls.wall_fluxes import find_wall_points, set_wall_fluxes
from hydro.kernels.work_queue import take_ticket


@inline
def _smooth_fluxes(tile: Tile, law: Law, scheme: Scheme, axis: int) -> None:
    if axis < len(scheme.axes) and scheme.inverse_spacing[axis] > 0.0:
        find_point_fluxes(tile, law, scheme, axis)
        average_over_faces(tile, law, scheme, axis)


@subroutine
def _find_fluxes(tile: Tile, law: Law, scheme: Scheme) -> None:
    """The axes are written out, so that each is compiled with its own constants."""
    _smooth_fluxes(tile, law, scheme, 0)
    _smooth_fluxes(tile, law, scheme, 1)
    _smooth_fluxes(tile, law, scheme, 2)


@entry_point
def visit_tiles(
    state: Floats,
    result: Floats,
    task: int,
    law: Law,
    scheme: Scheme,
    walls: Floats | None,
    metric: Floats,
    tiles: Integers,
    sizes: Integers,
    starts: Integers,
    all_places: Integers,
    totals: Floats,
    work: Floats,
    tickets: Integers,
) -> None:
    """Do `task` on each of `tiles`. The state's ghosts must be filled; the result's get rubbish."""
    for _ in range(len(tiles)):
        index = take_ticket(pointer_to(tickets))
        if index >= len(tiles):
            return
        origin, kind = tiles[index, TILE_ORIGIN], tiles[index, TILE_KIND]
        size = sizes[kind, 0], sizes[kind, 1], sizes[kind, 2]
        tile = Tile(
            pointer_to(work), all_places, pointer_to(starts[kind]), size, origin, state.shape[1]
        )
        read_metric(tile, scheme, metric, pointer_to(tiles[index, TILE_FIRST:]))
        read_averages(tile, law, scheme, pointer_to(state))
        read_spin(tile, law, pointer_to(state))
        troubled = find_trouble(tile, law, scheme)
        troubled |= add_spin_trouble(tile, law, scheme)
        troubled |= find_point_values(tile, law, scheme)
        find_spin_points(tile, law, scheme)
        if task == PRIMITIVES:
            write_primitives(tile, law, scheme, pointer_to(result))
            write_spin_averages(tile, law, scheme, pointer_to(result))
            continue
        find_closure(tile, law)

        own_totals = pointer_to(totals[index])
        if task == RATE_AND_SURVEY:
            survey_time_scales(tile, law, scheme, own_totals)
            survey_extremes(tile, law, scheme, own_totals)
            survey_spin(tile, law, own_totals)
        _find_fluxes(tile, law, scheme)
        for axis in range(len(scheme.axes)):
            if scheme.inverse_spacing[axis] > 0.0:
                if troubled:
                    blend_robust_fluxes(tile, law, scheme, axis)
                for side in range(2):
                    if walls is not None and tiles[index, TILE_WALLS] >> (2 * axis + side) & 1:
                        wall = pointer_to(walls[axis, side])
                        find_wall_points(tile, law, scheme, wall, axis, side)
                        set_wall_fluxes(tile, law, scheme, wall, axis, side, own_totals)
        find_point_sources(tile, law, scheme)
        write_rate(tile, law, scheme, pointer_to(result), own_totals)
        write_spin_rate(tile, law, scheme, pointer_to(result), own_totals)
        add_bath(tile, law, scheme, pointer_to(result), own_totals)
