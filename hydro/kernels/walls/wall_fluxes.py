"""The flux through a wall, from the wall's own values and the four cells beside it.

A wall's conditions enter here alone, so no mass crosses it and a given heat flux is met exactly.
Fluxes are worked out in the direction away from the wall.

At a kinetic wall the gas's own velocity and temperature are unknown. They are the values at which
viscosity and conduction carry off what the wall's laws give, with the coefficients of both taken
at the extrapolated values. That keeps the order, and is never stiffer than an ideal wall.
"""

from closure.support.jit import inline, subroutine
from hydro.kernels.laws.constitutive import (
    compressibility,
    has_spin,
    heat_drive,
    heat_flux,
    heat_potential,
    medium_at,
    normal_stress,
    shear_stress,
    sound_speed,
    with_two_temperatures,
)
from hydro.kernels.layout import (
    FACE,
    FIELD,
    FLUX,
    HEAT_BAR,
    LOG_N,
    M_BAR,
    MOMENTUM,
    MOST_ROWS,
    N_BAR,
    PER_CENTRE,
    PER_FACE,
    PER_WIDTH,
    PSI,
    SPEED,
    SPIN,
    TROUBLE,
    WALL_FACES,
    WALL_FLUXES,
    WALL_HEAT_FLUX,
    WALL_IS_KINETIC,
    WALL_POINTS,
    WALL_SLIP,
    WALL_TEMPERATURE,
    WALL_VELOCITY,
    Law,
    Medium,
    N,
    P,
    Scheme,
    Tile,
    U,
)
from hydro.kernels.passes.limiter import blend
from hydro.kernels.passes.spin import spin_walls
from hydro.kernels.simd.elementary import log
from hydro.kernels.simd.stencils import (
    existing,
    lane_sum,
    moves,
    places,
    strides,
)
from hydro.kernels.simd.vector_type import Pointer, Vec, anywhere, pointer_to, splat, sqrt, where
from hydro.kernels.walls.kinetic_wall import drag, energy_exchange
from hydro.kernels.walls.one_sided import (
    WALL_WEIGHT,
    Patch,
    at_wall,
    average_over_wall,
    density_at_wall,
    difference_along_wall,
    difference_at_wall,
    per_length_beside,
    positive_at_wall,
    read,
    times_area,
    write,
)
from hydro.state_layout import DENSITY, ENERGY, WIDTH

# Where viscosity is too weak to do it, the one-sided stencils feed the shortest sound waves. These
# shares of the impulse that stops the gas, at the wall's face and the next, make every wave decay
# on 8 cells or more. That impulse is of fourth order, so the scheme's order is kept.
RELIEF_AT_WALL, RELIEF_BEYOND = 0.5, 0.25
# They come in between these widths of a cell, in local units of v/ν.
VISCOUS_CELL, INVISCID_CELL = 15.0, 30.0
TINY = 1e-300  # a gas may have no viscosity or conduction

Triple = tuple[Vec, Vec, Vec]


@with_two_temperatures(spin_walls.spin_at_wall)
def _spin(law: Law, patch: Patch, cells: int) -> Vec:
    return 0.0


@with_two_temperatures(spin_walls.held_temperature)
def _held(law: Law, wall: Pointer, T_r: Vec) -> Vec:
    held: Vec = splat(wall[WALL_TEMPERATURE])
    return held


@with_two_temperatures(spin_walls.density_when_held)
def _density_when_held(law: Law, patch: Patch, n: Vec, held: Vec) -> Vec:
    return n


@with_two_temperatures(spin_walls.medium_at_wall)
def _medium(law: Law, n: Vec, speed: Vec, T_r: Vec) -> Medium:
    return medium_at(law, n)


@inline
def _wall_pressure(law: Law, n: Vec, p: Vec, approach: Vec) -> Vec:
    """The pressure that stops gas arriving at the speed `approach`."""
    sound = sound_speed(law, n, sqrt(p / (n * compressibility(law, n))))
    return max(0.0, p + n * approach * (sound + max(approach, 0.0)))


@inline
def _kinetic_flux(
    wall: Pointer,
    medium: Medium,
    p: Vec,
    speed: Vec,
    per_gap: Vec,
    stresses: Triple,
    conducted: Vec,
) -> tuple[Vec, Vec]:
    """The share of the no-slip `stresses` that acts, and the flux of energy in the wall's frame.

    `conducted` is the heat flux if the gas at the wall has this `speed`. A gradient changes by
    `per_gap` times the value at the wall.
    """
    friction = drag(wall, p, speed)
    per_stress = 1.0 / (medium.shear * speed * per_gap + friction + TINY)
    x, y, z = stresses[0] * per_stress, stresses[1] * per_stress, stresses[2] * per_stress
    slip_squared = x * x + y * y + z * z
    gain, loss = energy_exchange(wall, p, speed, slip_squared)
    given = gain - loss * speed * speed
    surplus = given + friction * slip_squared - conducted
    warming = surplus / (medium.conduction * speed * per_gap + loss + TINY)
    return friction * per_stress, given - loss * warming


@inline
def _with_work(wall: Pointer, energy: Vec, share: Vec, stresses: Triple) -> Vec:
    """In the box's frame."""
    for j in range(3):
        energy -= wall[WALL_VELOCITY + j] * (share * stresses[j])
    return energy


@inline
def _divergence_at_wall(
    patch: Patch, scheme: Scheme, wall: Pointer, axis: int, stretch: Vec
) -> Vec:
    """Add the spreading of gas that slips along the wall to the `stretch` across it."""
    divergence = stretch
    for j in range(len(scheme.axes)):
        if j != axis and (wall[WALL_SLIP] or wall[WALL_IS_KINETIC]):
            rise = difference_along_wall(patch, U + j * FIELD, strides(scheme)[j])
            divergence += per_length_beside(patch, scheme, PER_CENTRE, j, 0) * rise
    return divergence


@inline
def _accurate_flux(
    patch: Patch, law: Law, scheme: Scheme, wall: Pointer, axis: int, sign: int
) -> None:
    n, per_length = (
        density_at_wall(law, patch, N),
        per_length_beside(patch, scheme, PER_FACE, axis, min(sign, 0)),
    )
    p, is_held, T_r = positive_at_wall(patch, P), wall[WALL_TEMPERATURE] > 0.0, _spin(law, patch, 4)
    held = _held(law, wall, T_r)
    speed = sqrt(held) if is_held else positive_at_wall(patch, SPEED)
    medium = _medium(law, _density_when_held(law, patch, n, held) if is_held else n, speed, T_r)
    energy, share = splat(wall[WALL_HEAT_FLUX]), splat(1.0 - wall[WALL_SLIP])
    if is_held or wall[WALL_IS_KINETIC]:
        T, log_n = held if is_held else speed * speed, log(n)
        rise = difference_at_wall(patch, PSI, heat_potential(law, log_n, log(T)))
        drive = heat_drive(law, medium, rise, difference_at_wall(patch, LOG_N, log_n))
        energy = heat_flux(speed, T, per_length * drive)

    def without_slip(j: int) -> Vec:
        rise = splat(0.0)
        if j != axis and moves(scheme, j):
            rise = difference_at_wall(patch, U + j * FIELD, splat(wall[WALL_VELOCITY + j]))
        return shear_stress(medium, speed, per_length * rise)

    stresses = without_slip(0), without_slip(1), without_slip(2)
    if wall[WALL_IS_KINETIC]:
        per_gap = WALL_WEIGHT * per_length
        share, energy = _kinetic_flux(wall, medium, p, speed, per_gap, stresses, energy)
    normal = U + axis * FIELD
    stretch = sign * per_length * difference_at_wall(patch, normal, splat(0.0))
    divergence = _divergence_at_wall(patch, scheme, wall, axis, stretch)
    for j in range(scheme.components):
        write(patch, FLUX + (MOMENTUM + j) * FIELD, -share * stresses[j])
    p = _wall_pressure(law, n, p, -sign * at_wall(patch, normal))
    push = p - normal_stress(medium, speed, stretch, divergence)
    write(patch, FLUX + DENSITY * FIELD, splat(0.0))
    write(patch, FLUX + ENERGY * FIELD, _with_work(wall, energy, share, stresses))
    write(patch, FLUX + (MOMENTUM + axis) * FIELD, sign * push)


@inline
def _robust_flux(
    patch: Patch, law: Law, scheme: Scheme, wall: Pointer, axis: int, sign: int, row: int
) -> Vec:
    """One row, not the mass's, of a first-order flux from the averages of the cell at the wall."""
    n, heat = read(patch, N_BAR, 0), read(patch, HEAT_BAR, 0)
    p, is_held, T_r = (
        heat * compressibility(law, n),
        wall[WALL_TEMPERATURE] > 0.0,
        _spin(law, patch, 1),
    )
    T, T_wall = heat / n, _held(law, wall, T_r)
    per_half_cell = 2.0 * per_length_beside(patch, scheme, PER_WIDTH, axis, 0)
    speed = 0.5 * (sqrt(T) + sqrt(T_wall)) if is_held else sqrt(T)
    medium = _medium(law, n, sqrt(T), T_r)
    if row == MOMENTUM + axis:
        u = sign * read(patch, M_BAR + axis * FIELD, 0) / n
        weight = sign * n * scheme.gravity[axis] / per_half_cell
        p = _wall_pressure(law, n, max(p - weight, 0.5 * p), -u)
        divergence = _divergence_at_wall(patch, scheme, wall, axis, per_half_cell * u)
        return sign * (p - normal_stress(medium, speed, per_half_cell * u, divergence))

    def without_slip(j: int) -> Vec:
        rise = splat(0.0)
        if j != axis and moves(scheme, j):
            rise = read(patch, M_BAR + j * FIELD, 0) / n - wall[WALL_VELOCITY + j]
        return shear_stress(medium, speed, per_half_cell * rise)

    stresses = without_slip(0), without_slip(1), without_slip(2)
    energy, share = splat(wall[WALL_HEAT_FLUX]), splat(1.0 - wall[WALL_SLIP])
    if is_held:
        energy = per_half_cell * medium.conduction * speed * (T_wall - T)
    if wall[WALL_IS_KINETIC]:
        share, energy = _kinetic_flux(wall, medium, p, speed, per_half_cell, stresses, splat(0.0))
    if row == ENERGY:
        return _with_work(wall, energy, share, stresses)
    flux: Vec = -share * stresses[row - MOMENTUM]
    return flux


@inline
def _relief(patch: Patch, law: Law, scheme: Scheme, axis: int, sign: int) -> Vec:
    n, leaving = read(patch, N, 0), sign * at_wall(patch, U + axis * FIELD)
    width = n / per_length_beside(patch, scheme, PER_WIDTH, axis, 0)
    share = min(max((width - VISCOUS_CELL) * (1 / (INVISCID_CELL - VISCOUS_CELL)), 0.0), 1.0)
    return share * n * sound_speed(law, n, read(patch, SPEED, 0)) * leaving


@inline
def _patch(tile: Tile, scheme: Scheme, cells: Pointer, axis: int, side: int) -> Patch:
    h = strides(scheme)[axis]
    return Patch(tile.work, cells, side * (tile.size[axis] - 1) * h, (1 - 2 * side) * h)


@subroutine
def find_wall_points(
    tile: Tile, law: Law, scheme: Scheme, wall: Pointer, axis: int, side: int
) -> None:
    """The fluxes at the centres of the wall's faces."""
    cells = places(tile, WALL_POINTS + axis)
    for first in range(0, len(cells), WIDTH):
        patch = _patch(tile, scheme, pointer_to(cells[first:]), axis, side)
        _accurate_flux(patch, law, scheme, wall, axis, 1 - 2 * side)


@subroutine
def set_wall_fluxes(
    tile: Tile, law: Law, scheme: Scheme, wall: Pointer, axis: int, side: int, totals: Pointer
) -> None:
    """Average those over the faces, and sum them over the tile's part of the wall."""
    h, sign = strides(scheme)[axis], 1 - 2 * side
    sums, cells = WALL_FLUXES + MOST_ROWS * (2 * axis + side), places(tile, WALL_FACES + axis)
    for row in range(MOST_ROWS):
        totals[sums + row] = 0.0
    count = 1
    for other in range(len(scheme.axes)):
        count *= 1 if other == axis else tile.size[other]
    for first in range(0, count, WIDTH):
        patch = _patch(tile, scheme, pointer_to(cells[first:]), axis, side)
        trouble = max(
            read(patch, TROUBLE, 0), max(read(patch, TROUBLE, 1), read(patch, TROUBLE, 2))
        )
        if has_spin(law):
            write(patch, FACE + (MOST_ROWS * axis + SPIN) * FIELD + side * h, splat(0.0))
        for row in range(MOMENTUM + scheme.components):
            face = FACE + (MOST_ROWS * axis + row) * FIELD
            flux = average_over_wall(patch, scheme, FLUX + row * FIELD, axis)
            if row != DENSITY and anywhere(trouble > 0.0):
                flux = blend(flux, _robust_flux(patch, law, scheme, wall, axis, sign, row), trouble)
            if row == MOMENTUM + axis:
                relief = blend(_relief(patch, law, scheme, axis, sign), splat(0.0), trouble)
                flux += sign * RELIEF_AT_WALL * relief
                beyond = face + (1 - side) * h
                write(patch, beyond, read(patch, beyond, 0) + RELIEF_BEYOND * relief)
            write(patch, face + side * h, sign * flux)
            flux = times_area(patch, scheme, axis, flux)
            totals[sums + row] += lane_sum(where(existing(count - first), flux, 0.0))
