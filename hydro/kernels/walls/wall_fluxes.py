"""Find the fluxes through a wall, from its boundary condition and the four cells beside it.

The condition enters through these fluxes alone, so no mass crosses the wall and a given heat flux
is met exactly. Fluxes count as positive away from the wall.
"""

from closure.support.jit import inline, subroutine
from hydro.kernels.laws.law import Law
from hydro.kernels.laws.stress_and_heat_flux import heat_flux, normal_stress, shear_stress
from hydro.kernels.layout import (
    COLLISION_POWER,
    FACE,
    FIELD,
    FLUX,
    LIMITER,
    LOG_N,
    M_BAR,
    MAX_ROWS,
    MOMENTUM,
    N_BAR,
    NT_BAR,
    PER_CENTRE,
    PER_FACE,
    PER_WIDTH,
    PSI,
    SCALAR,
    SIDE_DENSITIES,
    SPARED,
    SPEED,
    WALL_FACES,
    WALL_FLUXES,
    WALL_POINTS,
    N,
    P,
    U,
)
from hydro.kernels.records import Scheme, Tile, WallRecord
from hydro.kernels.simd.elementary import log
from hydro.kernels.simd.vector_type import Pointer, Vec, anywhere, pointer_to, splat, sqrt, where
from hydro.kernels.stencils.centred import cell_list, first_lanes, lane_sum
from hydro.kernels.stencils.limiting import blend
from hydro.kernels.stencils.one_sided import (
    CUBIC,
    WALL_WEIGHT,
    WallCells,
    at_wall,
    average_over_wall,
    difference_along_wall,
    difference_at_wall,
    per_length_beside,
    positive_at_wall,
    read,
    times_area,
    write,
)
from hydro.kernels.walls.wall_law import GasAtWall, apply_wall_law
from hydro.state_layout import DENSITY, ENERGY, WIDTH

# Where viscosity is too weak to do it, the one-sided stencils feed the shortest sound waves. These
# shares of the impulse that stops the gas, at the wall's face and the next, make every wave decay
# on 8 cells or more. That impulse is of fourth order, so the scheme's order is kept.
IMPULSE_AT_WALL, IMPULSE_BEYOND = 0.5, 0.25
# They come in between these widths of a cell, in local units of v/ν.
VISCOUS_CELL, INVISCID_CELL = 15.0, 30.0


@inline
def _density_at_wall(law: Law, beside: WallCells) -> Vec:
    total = splat(0.0)
    for depth in range(4):
        total += CUBIC[depth] * law.log_density(read(beside, N, depth))
    return law.density_from_log(total)


@inline
def _wall_pressure(law: Law, n: Vec, p: Vec, approach: Vec) -> Vec:
    """Return the pressure that stops gas arriving at the speed `approach`."""
    sound = law.sound_speed(n, sqrt(p / (n * law.compressibility(n))))
    return max(0.0, p + n * approach * (sound + max(approach, 0.0)))


@inline
def _divergence_at_wall(
    beside: WallCells, scheme: Scheme, wall: WallRecord, axis: int, normal_strain: Vec
) -> Vec:
    """Return ∇·u at a wall: `normal_strain`, plus the divergence of any slip along the wall."""
    divergence = normal_strain
    for j in range(scheme.dimensions):
        if j != axis and (wall.slip or wall.is_kinetic):
            rise = difference_along_wall(beside, U + j * FIELD, scheme.tile_strides[j])
            divergence += per_length_beside(beside, scheme, PER_CENTRE, j, 0) * rise
    return divergence


@inline
def _spared_dissipation(
    beside: WallCells,
    law: Law,
    scheme: Scheme,
    wall: WallRecord,
    state: tuple[Vec, Vec, Vec],
    is_accurate: bool,
) -> Vec:
    """Return the dissipation that a unit area of a wall prevents, given n, p and √T there."""
    spared: Vec = splat(0.0)
    if wall.spared_depth:
        spared = wall.spared_depth * law.dissipation_at_wall(scheme, beside, state, is_accurate)
    return spared


@inline
def _robust_spared_dissipation(
    beside: WallCells, law: Law, scheme: Scheme, wall: WallRecord
) -> Vec:
    n, nT = read(beside, N_BAR, 0), read(beside, NT_BAR, 0)
    state = n, nT * law.compressibility(n), sqrt(nT / n)
    return _spared_dissipation(beside, law, scheme, wall, state, False)


@inline
def _accurate_flux(
    beside: WallCells, law: Law, scheme: Scheme, wall: WallRecord, axis: int, sign: int
) -> None:
    """Store the fourth-order fluxes through a wall, at the centres of its cell faces."""
    n, p = _density_at_wall(law, beside), positive_at_wall(beside, P)
    per_length = per_length_beside(beside, scheme, PER_FACE, axis, min(sign, 0))
    if wall.temperature > 0.0:
        T = law.held_temperature(wall, beside, True)
        sqrt_T, n_on_wall = sqrt(T), law.density_at_held_wall(beside, n, T)
    else:
        sqrt_T, n_on_wall = positive_at_wall(beside, SPEED), n
        T = sqrt_T * sqrt_T
    transport, conducted = (
        law.transport_at_wall(scheme, beside, n_on_wall, sqrt_T, True),
        splat(0.0),
    )
    if wall.temperature > 0.0 or wall.is_kinetic:
        log_n = log(n)
        rise = difference_at_wall(beside, PSI, law.heat_potential(log_n, log(T)))
        drive = law.heat_drive(transport, rise, difference_at_wall(beside, LOG_N, log_n))
        conducted = heat_flux(sqrt_T, T, per_length * drive)

    def without_slip(j: int) -> Vec:
        rise = splat(0.0)
        if j != axis and scheme.solves(j):
            rise = difference_at_wall(beside, U + j * FIELD, splat(wall.velocity[j]))
        return shear_stress(transport, sqrt_T, per_length * rise)

    stresses = without_slip(0), without_slip(1), without_slip(2)
    spared = _spared_dissipation(beside, law, scheme, wall, (n, p, sqrt_T), True)
    write(beside, SPARED, spared)
    gas = GasAtWall(transport, p, sqrt_T, conducted, stresses, WALL_WEIGHT * per_length, spared)
    share, energy = apply_wall_law(wall, gas)
    normal = U + axis * FIELD
    normal_strain = sign * per_length * difference_at_wall(beside, normal, splat(0.0))
    divergence = _divergence_at_wall(beside, scheme, wall, axis, normal_strain)
    for j in range(scheme.components):
        write(beside, FLUX + (MOMENTUM + j) * FIELD, -share * stresses[j])
    p = _wall_pressure(law, n, p, -sign * at_wall(beside, normal))
    push = p - normal_stress(transport, sqrt_T, normal_strain, divergence)
    write(beside, FLUX + DENSITY * FIELD, splat(0.0))
    write(beside, FLUX + ENERGY * FIELD, energy)
    write(beside, FLUX + (MOMENTUM + axis) * FIELD, sign * push)


@inline
def _robust_flux(
    beside: WallCells, law: Law, scheme: Scheme, wall: WallRecord, axis: int, sign: int, row: int
) -> Vec:
    """Return the first-order flux of energy or momentum through a wall, for use near shocks."""
    n, nT = read(beside, N_BAR, 0), read(beside, NT_BAR, 0)
    p, T = nT * law.compressibility(n), nT / n
    T_wall = law.held_temperature(wall, beside, False) if wall.temperature > 0.0 else T
    per_half_cell = 2.0 * per_length_beside(beside, scheme, PER_WIDTH, axis, 0)
    sqrt_T = 0.5 * (sqrt(T) + sqrt(T_wall))
    transport = law.transport_at_wall(scheme, beside, n, sqrt(T), False)
    if row == MOMENTUM + axis:
        u = sign * read(beside, M_BAR + axis * FIELD, 0) / n
        weight = sign * n * scheme.forcing.acceleration[axis] / per_half_cell
        p = _wall_pressure(law, n, max(p - weight, 0.5 * p), -u)
        divergence = _divergence_at_wall(beside, scheme, wall, axis, per_half_cell * u)
        return sign * (p - normal_stress(transport, sqrt_T, per_half_cell * u, divergence))

    def without_slip(j: int) -> Vec:
        rise = splat(0.0)
        if j != axis and scheme.solves(j):
            rise = read(beside, M_BAR + j * FIELD, 0) / n - wall.velocity[j]
        return shear_stress(transport, sqrt_T, per_half_cell * rise)

    stresses = without_slip(0), without_slip(1), without_slip(2)
    conducted = per_half_cell * transport.conductivity * sqrt_T * (T_wall - T)
    spared = _robust_spared_dissipation(beside, law, scheme, wall)
    gas = GasAtWall(transport, p, sqrt_T, conducted, stresses, per_half_cell, spared)
    share, energy = apply_wall_law(wall, gas)
    if row == ENERGY:
        return energy
    flux: Vec = -share * stresses[row - MOMENTUM]
    return flux


@inline
def _acoustic_damping(beside: WallCells, law: Law, scheme: Scheme, axis: int, sign: int) -> Vec:
    """Return the acoustic pressure n c u of gas that leaves a wall at speed u, with sound speed c.

    It damps short sound waves, and is 0 in cells so narrow that viscosity damps them.
    """
    n, leaving = read(beside, N, 0), sign * at_wall(beside, U + axis * FIELD)
    width = n / per_length_beside(beside, scheme, PER_WIDTH, axis, 0)
    share = min(max((width - VISCOUS_CELL) * (1 / (INVISCID_CELL - VISCOUS_CELL)), 0.0), 1.0)
    return share * n * law.sound_speed(n, read(beside, SPEED, 0)) * leaving


@inline
def _wall_cells(tile: Tile, scheme: Scheme, cells: Pointer, axis: int, side: int) -> WallCells:
    h = scheme.tile_strides[axis]
    return WallCells(tile.work, cells, side * (tile.size[axis] - 1) * h, (1 - 2 * side) * h)


@inline
def _face_count(tile: Tile, scheme: Scheme, axis: int) -> int:
    count = 1
    for other in range(scheme.dimensions):
        count *= 1 if other == axis else tile.size[other]
    return count


@inline
def _total(beside: WallCells, scheme: Scheme, axis: int, flux: Vec, faces: int) -> float:
    """Return the sum of a flux times the area, over the first `faces` faces of a vector."""
    total: float = lane_sum(where(first_lanes(faces), times_area(beside, scheme, axis, flux), 0.0))
    return total


@subroutine
def find_wall_points(
    tile: Tile, law: Law, scheme: Scheme, wall: WallRecord, axis: int, side: int
) -> None:
    """Find the fluxes at the centres of the wall's faces."""
    cells = cell_list(tile, WALL_POINTS + axis)
    for first in range(0, len(cells), WIDTH):
        beside = _wall_cells(tile, scheme, pointer_to(cells[first:]), axis, side)
        _accurate_flux(beside, law, scheme, wall, axis, 1 - 2 * side)


@subroutine
def set_wall_fluxes(
    tile: Tile, law: Law, scheme: Scheme, wall: WallRecord, axis: int, side: int, totals: Pointer
) -> None:
    """Store the mean flux through each cell face on a wall, and write their sums to `totals`."""
    h, sign = scheme.tile_strides[axis], 1 - 2 * side
    sums, cells = WALL_FLUXES + MAX_ROWS * (2 * axis + side), cell_list(tile, WALL_FACES + axis)
    for row in range(MAX_ROWS):
        totals[sums + row] = 0.0
    count = _face_count(tile, scheme, axis)
    for first in range(0, count, WIDTH):
        beside = _wall_cells(tile, scheme, pointer_to(cells[first:]), axis, side)
        limiter = max(
            read(beside, LIMITER, 0), max(read(beside, LIMITER, 1), read(beside, LIMITER, 2))
        )
        if law.has_scalar():
            write(beside, FACE + (MAX_ROWS * axis + SCALAR) * FIELD + side * h, splat(0.0))
        for row in range(MOMENTUM + scheme.components):
            face = FACE + (MAX_ROWS * axis + row) * FIELD
            flux = average_over_wall(beside, scheme, FLUX + row * FIELD, axis)
            if row != DENSITY and anywhere(limiter > 0.0):
                flux = blend(
                    flux, _robust_flux(beside, law, scheme, wall, axis, sign, row), limiter
                )
            if row == MOMENTUM + axis:
                damping = blend(
                    _acoustic_damping(beside, law, scheme, axis, sign), splat(0.0), limiter
                )
                flux += sign * IMPULSE_AT_WALL * damping
                beyond = face + (1 - side) * h
                write(beside, beyond, read(beside, beyond, 0) + IMPULSE_BEYOND * damping)
            write(beside, face + side * h, sign * flux)
            totals[sums + row] += _total(beside, scheme, axis, flux, count - first)
        if wall.spared_depth:
            spared = average_over_wall(beside, scheme, SPARED, axis)
            spared = blend(spared, _robust_spared_dissipation(beside, law, scheme, wall), limiter)
            face = FACE + (MAX_ROWS * axis + ENERGY) * FIELD + side * h
            write(beside, face, read(beside, face, 0) + sign * spared)
            # In the budget this is not the wall's power, but a part of the collisions' own.
            total = _total(beside, scheme, axis, spared, count - first)
            totals[COLLISION_POWER] += scheme.inverse_spacing[axis] * total


@subroutine
def sum_end_fluxes(
    tile: Tile, law: Law, scheme: Scheme, axis: int, side: int, totals: Pointer
) -> None:
    """Write the summed fluxes into one end of a sheared box to `totals`, and the summed n there."""
    h, cells = scheme.tile_strides[axis], cell_list(tile, WALL_FACES + axis)
    count = _face_count(tile, scheme, axis)

    def summed(field: int) -> float:
        total = splat(0.0)
        for first in range(0, count, WIDTH):
            beside = _wall_cells(tile, scheme, pointer_to(cells[first:]), axis, side)
            total += where(first_lanes(count - first), read(beside, field, 0), 0.0)
        return lane_sum(total)

    for row in range(MAX_ROWS):
        if row < MOMENTUM + scheme.components or (row == SCALAR and law.has_scalar()):
            upward = summed(FACE + (MAX_ROWS * axis + row) * FIELD + side * h)
            totals[WALL_FLUXES + MAX_ROWS * (2 * axis + side) + row] = (1 - 2 * side) * upward
    totals[SIDE_DENSITIES + side] = summed(N_BAR)
