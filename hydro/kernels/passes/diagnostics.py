"""What is read off a state: its time scales, its extremes, and the averages of u and T."""

from closure.support.jit import inline, subroutine
from hydro.kernels.laws.constitutive import (
    cooling_terms,
    first_momentum,
    free_path,
    largest_diffusivity,
    longitudinal_viscosity,
    medium_at,
    with_two_temperatures,
)
from hydro.kernels.layout import (
    DAMPING,
    DIFFUSIVITY,
    FIELD,
    FLUX,
    HEAT_BAR,
    INTERIOR,
    INTERIOR_IN_STATE,
    KNUDSEN_MASS,
    KNUDSEN_SQUARED,
    LANES,
    LIMITED,
    M_BAR,
    MASS,
    MINUS_N_MIN,
    MINUS_P_MIN,
    N_BAR,
    N_MAX,
    OSCILLATION,
    PER_WIDTH,
    RING,
    SPEED,
    TROUBLE,
    TROUBLE_MAX,
    Law,
    N,
    Scheme,
    Tile,
    U,
)
from hydro.kernels.passes.fluxes import UPWINDING
from hydro.kernels.passes.limiter import blend
from hydro.kernels.passes.point_values import slope_at, sound_at
from hydro.kernels.passes.spin import spin_survey
from hydro.kernels.simd.metric import (
    has_grading,
    per_length_at,
    times_counted,
    times_volume,
)
from hydro.kernels.simd.stencils import (
    average_excess,
    existing,
    lane_max,
    lane_sum,
    moves,
    places,
    strides,
)
from hydro.kernels.simd.vector_type import Pointer, Vec, load, splat, sqrt, store, where
from hydro.state_layout import DENSITY, ENERGY

# The largest wave number, times the spacing, that the first derivative of this scheme returns.
FASTEST_WAVE = 1.4


@with_two_temperatures(spin_survey.local_rates)
def _local_rates(
    law: Law, w: Pointer, scheme: Scheme, c: int, densest: Vec, hottest: Vec
) -> tuple[Vec, Vec, Vec]:
    """The longitudinal viscosity over √T, the largest diffusivity, and the sources' decay rate."""
    n = load(w, N + c)
    return (
        longitudinal_viscosity(medium_at(law, n)),
        largest_diffusivity(law, medium_at(law, densest), n, hottest),
        1.5 * cooling_terms(law, n)[0] * load(w, SPEED + c),
    )


@inline
def _graded_diagonal_and_sides(w: Pointer, scheme: Scheme, c: int) -> tuple[Vec, Vec]:
    """The norm and the sum of 1 over the cell's widths."""
    squares, sides = splat(0.0), splat(0.0)
    for axis in range(len(scheme.axes)):
        across = per_length_at(w, scheme, PER_WIDTH, axis, c)
        squares, sides = squares + across * across, sides + across
    return sqrt(squares), sides


@subroutine
def survey_time_scales(tile: Tile, law: Law, scheme: Scheme, totals: Pointer) -> None:
    """Bounds on the real and imaginary parts of the Jacobian's eigenvalues."""
    w = tile.work
    cells, lanes = places(tile, INTERIOR), places(tile, LANES)
    x, y, z = scheme.inverse_spacing
    even_diagonal = sqrt(x * x + y * y + z * z)
    diagonal, sides = splat(even_diagonal), splat(x + y + z)
    diffusivity, oscillation, damping = splat(0.0), splat(0.0), splat(0.0)
    for index in range(len(cells)):
        c, real = cells[index], existing(lanes[index])
        if has_grading(scheme):
            diagonal, sides = _graded_diagonal_and_sides(w, scheme, c)
        n, speed, advection = load(w, N + c), load(w, SPEED + c), splat(0.0)
        hottest, densest = speed, n
        for axis in range(3):
            if axis < len(scheme.axes):
                h = strides(scheme)[axis]
                across = per_length_at(w, scheme, PER_WIDTH, axis, c)
                advection += across * abs(load(w, U + axis * FIELD + c))
                hottest = max(hottest, max(load(w, SPEED + c - h), load(w, SPEED + c + h)))
                densest = max(densest, 0.5 * (n + max(load(w, N + c - h), load(w, N + c + h))))
        sound = sound_at(law, w, c)
        viscosity, spreading, cooling = _local_rates(law, w, scheme, c, densest, hottest)
        if has_grading(scheme):
            spreading *= diagonal * diagonal * (1.0 / (even_diagonal * even_diagonal))
        # Shorter sound waves are overdamped, so a finer grid brings no faster oscillation.
        overdamped = sound * sound * n / (speed * viscosity)
        waves = FASTEST_WAVE * advection + min(FASTEST_WAVE * diagonal * sound, overdamped)
        upwinding = max(2.0 * load(w, TROUBLE + c), 64.0 * UPWINDING)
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
        if axis < len(scheme.axes):
            slope = slope_at(tile.work, scheme, field + c, c, axis)
            total += slope * slope
    return total


@inline
def _knudsen_squared(tile: Tile, law: Law, scheme: Scheme, c: int) -> tuple[Vec, Vec]:
    """With the mean free path at the mean density taken as 1. In the second, shear counts half."""
    n, speed = load(tile.work, N + c), load(tile.work, SPEED + c)
    of_velocity = splat(0.0)
    for j in range(3):
        if moves(scheme, j):
            of_velocity += _gradient_squared(tile, scheme, U + j * FIELD, c)
    of_temperature = 4.0 * _gradient_squared(tile, scheme, SPEED, c)
    of_density = _gradient_squared(tile, scheme, N, c)
    length = times_counted(tile.work, scheme, c, free_path(law, n))
    per_speed = 1.0 / (speed * speed)
    of_scalars, of_velocity = (
        max(of_density / (n * n), of_temperature * per_speed),
        of_velocity * per_speed,
    )
    area = length * length
    return area * max(of_scalars, of_velocity), area * max(of_scalars, 0.25 * of_velocity)


@subroutine
def survey_extremes(tile: Tile, law: Law, scheme: Scheme, totals: Pointer) -> None:
    w = tile.work
    cells, lanes = places(tile, INTERIOR), places(tile, LANES)
    huge = 1e300
    mass = limited = knudsen = weighted = worst = splat(0.0)
    n_max, n_min, p_min = splat(0.0), splat(huge), splat(huge)
    for index in range(len(cells)):
        c, real = cells[index], existing(lanes[index])
        n = load(w, N_BAR + c)
        mass += where(real, times_volume(w, scheme, c, n), 0.0)
        trouble = where(real, load(w, TROUBLE + c), 0.0)
        limited += where(real, times_counted(w, scheme, c, trouble), 0.0)
        worst = max(worst, trouble)
        n_max, n_min = max(n_max, where(real, n, 0.0)), min(n_min, where(real, n, huge))
        p_min = min(p_min, where(real, load(w, HEAT_BAR + c), huge))
        local, tempered = _knudsen_squared(tile, law, scheme, c)
        knudsen = max(knudsen, where(real, local, 0.0))
        weighted += where(real, times_volume(w, scheme, c, n * sqrt(tempered)), 0.0)
    totals[MASS], totals[LIMITED] = lane_sum(mass), lane_sum(limited)
    totals[TROUBLE_MAX], totals[KNUDSEN_MASS] = lane_max(worst), lane_sum(weighted)
    totals[N_MAX], totals[MINUS_N_MIN] = lane_max(n_max), lane_max(-n_min)
    totals[MINUS_P_MIN], totals[KNUDSEN_SQUARED] = lane_max(-p_min), lane_max(knudsen)


@subroutine
def write_primitives(tile: Tile, law: Law, scheme: Scheme, result: Pointer) -> None:
    """Cell averages of n, T and u, in the rows of n, E and the momentum."""
    w = tile.work
    temperature = FLUX
    for c in places(tile, RING):
        store(w, temperature + c, load(w, SPEED + c) * load(w, SPEED + c))
    cells, in_state = places(tile, INTERIOR), places(tile, INTERIOR_IN_STATE)
    for index in range(len(cells)):
        c, place = cells[index], tile.origin + in_state[index]
        n, trouble = load(w, N_BAR + c), load(w, TROUBLE + c)
        T = load(w, temperature + c) + average_excess(w, scheme, temperature + c, c)
        store(result, DENSITY * tile.row_size + place, n)
        store(result, ENERGY * tile.row_size + place, blend(T, load(w, HEAT_BAR + c) / n, trouble))
        for j in range(scheme.components):
            at = j * FIELD + c
            u = load(w, U + at) + average_excess(w, scheme, U + at, c)
            store(
                result,
                (first_momentum(law) + j) * tile.row_size + place,
                blend(u, load(w, M_BAR + at) / n, trouble),
            )
