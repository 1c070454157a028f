"""The right-hand side, tile by tile: the order of the passes."""

from closure.support.arrays import Floats, Integers
from closure.support.jit import entry_point, subroutine
from hydro.kernels.layout import (
    AVERAGE,
    FIELD,
    HALO,
    HALO_IN_STATE,
    INTERIOR,
    INTERIOR_IN_STATE,
    PRIMITIVES,
    RATE_AND_SURVEY,
    RESULT,
    TILE_KIND,
    TILE_ORIGIN,
    TILE_WALLS,
    Law,
    Scheme,
    Tile,
)
from hydro.kernels.passes.fluxes import average_over_faces, find_point_fluxes, subtract_divergence
from hydro.kernels.passes.limiter import find_trouble
from hydro.kernels.passes.points import (
    find_mean_heat,
    find_point_sources,
    find_point_values,
    find_slopes,
)
from hydro.kernels.passes.robust import blend_robust_fluxes
from hydro.kernels.passes.sources import start_rate_from_sources
from hydro.kernels.passes.survey import average_primitives, survey_extremes, survey_time_scales
from hydro.kernels.passes.wall_fluxes import set_wall_fluxes
from hydro.kernels.vectors.simd import Pointer, load, pointer_to, store
from hydro.kernels.vectors.stencils import places
from hydro.kernels.vectors.tickets import take_ticket


@subroutine
def _copy(
    source: Pointer, start: int, here: Integers, target: Pointer, end: int, there: Integers
) -> None:
    for index in range(len(here)):
        store(target, end + there[index], load(source, start + here[index]))


@entry_point
def visit_tiles(
    state: Floats,
    result: Floats,
    task: int,
    law: Law,
    scheme: Scheme,
    walls: Floats,
    tiles: Integers,
    geometry: Integers,
    starts: Integers,
    all_places: Integers,
    work: Floats,
    totals: Floats,
    tickets: Integers,
) -> None:
    """Do `task` on each of `tiles`. The state's ghosts must be filled; the result's get rubbish."""
    w, (rows, row_size) = pointer_to(work), state.shape
    for _ in range(len(tiles)):
        index = take_ticket(tickets)
        if index >= len(tiles):
            return
        origin, kind = tiles[index, TILE_ORIGIN], tiles[index, TILE_KIND]
        stride, size = geometry[kind, 0], geometry[kind, 1]
        tile = Tile(
            w,
            all_places,
            pointer_to(starts[kind]),
            (stride[0], stride[1], stride[2]),
            (size[0], size[1], size[2]),
        )
        outside, inside = places(tile, HALO_IN_STATE), places(tile, HALO)
        for row in range(rows):
            start = row * row_size + origin
            _copy(pointer_to(state), start, outside, w, AVERAGE + row * FIELD, inside)
        find_mean_heat(tile, law, scheme)
        troubled = find_trouble(tile, law, scheme)
        troubled |= find_point_values(tile, law, scheme)

        if task == PRIMITIVES:
            average_primitives(tile, scheme)
        else:
            own_totals = pointer_to(totals[index])
            if task == RATE_AND_SURVEY:
                survey_time_scales(tile, law, scheme, own_totals)
                survey_extremes(tile, law, scheme, own_totals)
            for axis in range(scheme.dimensions):
                find_slopes(tile, scheme, axis)
            find_point_sources(tile, law, scheme)
            start_rate_from_sources(tile, law, scheme, own_totals)
            for axis in range(scheme.dimensions):
                if scheme.inverse_spacing[axis] == 0.0:
                    continue
                find_point_fluxes(tile, law, scheme, axis)
                average_over_faces(tile, law, scheme, axis)
                if troubled:
                    blend_robust_fluxes(tile, law, scheme, axis)
                for side in range(2):
                    if tiles[index, TILE_WALLS] >> (2 * axis + side) & 1:
                        wall = pointer_to(walls[axis, side])
                        set_wall_fluxes(tile, law, scheme, wall, axis, side, own_totals)
                subtract_divergence(tile, scheme, axis)

        inside, outside = places(tile, INTERIOR), places(tile, INTERIOR_IN_STATE)
        for row in range(rows):
            end = row * row_size + origin
            _copy(w, RESULT + row * FIELD, inside, pointer_to(result), end, outside)
