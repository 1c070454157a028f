"""Compute a state's fastest time scales, its extreme values, and the fields that samples need."""

from closure.support.arrays import Floats
from closure.support.jit import inline, subroutine
from hydro.kernels.laws.law import Law
from hydro.kernels.layout import (
    DAMPING,
    DIFFUSIVITY,
    FACE,
    FIELD,
    INTERIOR,
    INTERIOR_IN_STATE,
    KNUDSEN_MASS,
    KNUDSEN_SQUARED,
    LANES,
    LIMITED,
    LIMITER,
    LIMITER_MAX,
    M_BAR,
    MASS,
    MAX_ROWS,
    MINUS_N_MIN,
    MINUS_NT_MIN,
    MOMENTUM,
    N_BAR,
    N_MAX,
    NT_BAR,
    OSCILLATION,
    PER_WIDTH,
    POINT_VALUE,
    RING,
    SPEED,
    N,
    P,
    U,
)
from hydro.kernels.passes import scalar
from hydro.kernels.passes.fluxes import UPWINDING
from hydro.kernels.records import Scheme, Tile
from hydro.kernels.simd.vector_type import Pointer, Vec, load, pointer_to, splat, sqrt, store, where
from hydro.kernels.stencils.centred import (
    average_excess,
    cell_list,
    first_lanes,
    lane_max,
    lane_sum,
    slope_at,
)
from hydro.kernels.stencils.limiting import blend
from hydro.kernels.stencils.metric import per_length_at, times_volume
from hydro.state_layout import DENSITY, ENERGY

# The first derivative of this scheme returns at most this wave number, times the spacing.
FASTEST_WAVE = 1.4


@inline
def _graded_diagonal_and_sides(w: Pointer, scheme: Scheme, c: int) -> tuple[Vec, Vec]:
    """Return √(Σ 1/Δx²) and Σ 1/Δx, summed over the widths Δx of a cell along each axis."""
    squares, sides = splat(0.0), splat(0.0)
    for axis in range(scheme.dimensions):
        across = per_length_at(w, scheme, PER_WIDTH, axis, c)
        squares, sides = squares + across * across, sides + across
    return sqrt(squares), sides


@subroutine
def find_time_scales(tile: Tile, law: Law, scheme: Scheme, totals: Pointer) -> None:
    """Store bounds on the fastest diffusion, damping and oscillation, which limit the time step."""
    w = tile.work
    cells, lanes = cell_list(tile, INTERIOR), cell_list(tile, LANES)
    x, y, z = scheme.inverse_spacing
    even_diagonal = sqrt(x * x + y * y + z * z)
    diagonal, sides = splat(even_diagonal), splat(x + y + z)
    diffusivity, oscillation, damping = splat(0.0), splat(0.0), splat(0.0)
    for index in range(len(cells)):
        c, real = cells[index], first_lanes(lanes[index])
        if scheme.has_grading:
            diagonal, sides = _graded_diagonal_and_sides(w, scheme, c)
        n, sqrt_T, advection = load(w, N + c), load(w, SPEED + c), splat(0.0)
        hottest, densest = sqrt_T, n
        for axis in range(3):
            if axis < scheme.dimensions:
                h = scheme.tile_strides[axis]
                across = per_length_at(w, scheme, PER_WIDTH, axis, c)
                advection += across * abs(load(w, U + axis * FIELD + c))
                hottest = max(hottest, max(load(w, SPEED + c - h), load(w, SPEED + c + h)))
                densest = max(densest, 0.5 * (n + max(load(w, N + c - h), load(w, N + c + h))))
        sound = law.sound_at(w, c)
        viscosity, spreading, cooling = law.fastest_rates(w, scheme, c, densest, hottest)
        if scheme.has_grading:
            spreading *= diagonal * diagonal * (1.0 / (even_diagonal * even_diagonal))
        # Shorter sound waves are overdamped, so a finer grid brings no faster oscillation.
        overdamped = sound * sound * n / (sqrt_T * viscosity)
        waves = FASTEST_WAVE * advection + min(FASTEST_WAVE * diagonal * sound, overdamped)
        upwinding = max(2.0 * load(w, LIMITER + c), 64.0 * UPWINDING)
        decay = upwinding * (advection + sides * sound) + cooling
        diffusivity = max(diffusivity, where(real, spreading, 0.0))
        oscillation = max(oscillation, where(real, waves, 0.0))
        damping = max(damping, where(real, decay, 0.0))
    totals[DIFFUSIVITY] = lane_max(diffusivity)
    totals[OSCILLATION] = lane_max(oscillation)
    totals[DAMPING] = lane_max(damping)


@inline
def _gradient_squared(tile: Tile, scheme: Scheme, field: int, c: int) -> Vec:
    total: Vec = splat(0.0)
    for axis in range(3):
        if axis < scheme.dimensions:
            slope = slope_at(tile.work, scheme, field + c, c, axis)
            total += slope * slope
    return total


@inline
def _knudsen_squared(tile: Tile, law: Law, scheme: Scheme, c: int, weight: Vec) -> tuple[Vec, Vec]:
    """Return the squared local Knudsen number, with velocity gradients counted in full and by half.

    Lengths are in mean free paths at the mean density.
    """
    n, sqrt_T = load(tile.work, N + c), load(tile.work, SPEED + c)
    of_velocity = splat(0.0)
    for j in range(3):
        if scheme.solves(j):
            of_velocity += _gradient_squared(tile, scheme, U + j * FIELD, c)
    of_temperature = 4.0 * _gradient_squared(tile, scheme, SPEED, c)
    of_density = _gradient_squared(tile, scheme, N, c)
    length = weight * law.free_path(n)
    per_speed = 1.0 / (sqrt_T * sqrt_T)
    of_scalars, of_velocity = (
        max(of_density / (n * n), of_temperature * per_speed),
        of_velocity * per_speed,
    )
    area = length * length
    return area * max(of_scalars, of_velocity), area * max(of_scalars, 0.25 * of_velocity)


@subroutine
def find_extremes(tile: Tile, law: Law, scheme: Scheme, weights: Floats, totals: Pointer) -> None:
    """Store the mass, the extremes of n and n T, and the Knudsen numbers of a box of cells.

    If `weights` is not empty, it scales each cell's Knudsen number and its count as a limited cell.
    """
    w, in_state = tile.work, cell_list(tile, INTERIOR_IN_STATE)
    cells, lanes = cell_list(tile, INTERIOR), cell_list(tile, LANES)
    huge = 1e300
    mass = limited = knudsen = weighted = worst = splat(0.0)
    n_max, n_min, nT_min = splat(0.0), splat(huge), splat(huge)
    for index in range(len(cells)):
        c, real = cells[index], first_lanes(lanes[index])
        n, weight = load(w, N_BAR + c), splat(1.0)
        if len(weights):
            weight = load(pointer_to(weights), tile.origin + in_state[index])
        mass += where(real, times_volume(w, scheme, c, n), 0.0)
        limiter = where(real, load(w, LIMITER + c), 0.0)
        limited += where(real, weight * limiter, 0.0)
        worst = max(worst, limiter)
        n_max, n_min = max(n_max, where(real, n, 0.0)), min(n_min, where(real, n, huge))
        nT_min = min(nT_min, where(real, load(w, NT_BAR + c), huge))
        local, tempered = _knudsen_squared(tile, law, scheme, c, weight)
        knudsen = max(knudsen, where(real, local, 0.0))
        weighted += where(real, times_volume(w, scheme, c, n * sqrt(tempered)), 0.0)
    totals[MASS], totals[LIMITED] = lane_sum(mass), lane_sum(limited)
    totals[LIMITER_MAX], totals[KNUDSEN_MASS] = lane_max(worst), lane_sum(weighted)
    totals[N_MAX], totals[MINUS_N_MIN] = lane_max(n_max), lane_max(-n_min)
    totals[MINUS_NT_MIN], totals[KNUDSEN_SQUARED] = lane_max(-nT_min), lane_max(knudsen)
    scalar.find_extremes(tile, law, totals)


@subroutine
def write_primitives(tile: Tile, law: Law, scheme: Scheme, result: Pointer) -> None:
    """Write the cell averages of n, T and u to `result`, where a state has n, E and n u."""
    w = tile.work
    for c in cell_list(tile, RING):
        store(w, POINT_VALUE + c, load(w, SPEED + c) * load(w, SPEED + c))
    cells, in_state = cell_list(tile, INTERIOR), cell_list(tile, INTERIOR_IN_STATE)
    for index in range(len(cells)):
        c, place = cells[index], tile.origin + in_state[index]
        n, limiter = load(w, N_BAR + c), load(w, LIMITER + c)
        T = load(w, POINT_VALUE + c) + average_excess(w, scheme, POINT_VALUE + c, c)
        store(result, DENSITY * tile.row_size + place, n)
        store(result, ENERGY * tile.row_size + place, blend(T, load(w, NT_BAR + c) / n, limiter))
        for j in range(scheme.components):
            at = j * FIELD + c
            u = load(w, U + at) + average_excess(w, scheme, U + at, c)
            store(
                result,
                (law.momentum_row() + j) * tile.row_size + place,
                blend(u, load(w, M_BAR + at) / n, limiter),
            )
    scalar.write_primitives(tile, law, scheme, result)


@inline
def _write_rows(
    tile: Tile, law: Law, scheme: Scheme, fields: tuple[int, int, int], result: Pointer
) -> None:
    """Copy three `fields` of the work array to the rows of n, E and n u. The last is a vector."""
    w, cells, in_state = tile.work, cell_list(tile, INTERIOR), cell_list(tile, INTERIOR_IN_STATE)
    for index in range(len(cells)):
        c, place = cells[index], tile.origin + in_state[index]
        store(result, DENSITY * tile.row_size + place, load(w, fields[0] + c))
        store(result, ENERGY * tile.row_size + place, load(w, fields[1] + c))
        for j in range(scheme.components):
            row = law.momentum_row() + j
            store(result, row * tile.row_size + place, load(w, fields[2] + j * FIELD + c))


@subroutine
def write_point_values(tile: Tile, law: Law, scheme: Scheme, result: Pointer) -> None:
    """Write n, p and u at the centres of the cells to `result`, where a state has n, E and n u."""
    _write_rows(tile, law, scheme, (N, P, U), result)


@subroutine
def write_fluxes(tile: Tile, law: Law, scheme: Scheme, axis: int, result: Pointer) -> None:
    """Write the fluxes of n, E and n u through each cell's lower face along `axis` to `result`."""
    first = FACE + MAX_ROWS * axis * FIELD
    fields = first + DENSITY * FIELD, first + ENERGY * FIELD, first + MOMENTUM * FIELD
    _write_rows(tile, law, scheme, fields, result)
