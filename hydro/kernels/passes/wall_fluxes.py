"""The flux through a wall, from the wall's own values and the four cells beside it.

A wall's conditions enter here alone, so no mass crosses it and a given heat flux is met exactly.
`inward` is the stride away from the wall. Fluxes are worked out in that direction.

At a kinetic wall the gas's own velocity and temperature are unknown. They are the values at which
viscosity and conduction carry off what the wall's laws give, with the coefficients of both taken
at the extrapolated values. That keeps the order, and is never stiffer than an ideal wall.
"""

import math

from closure.support.jit import inline, subroutine
from hydro.kernels.laws.constitutive import (
    compressibility,
    heat_drive,
    heat_flux,
    heat_potential,
    medium_at,
    normal_stress,
    shear_stress,
    sound_speed,
)
from hydro.kernels.laws.kinetic_wall import drag, energy_exchange
from hydro.kernels.layout import (
    DENSITY,
    ENERGY,
    FACE,
    FIELD,
    FLUX,
    HEAT_BAR,
    LOG_N,
    M_BAR,
    MOMENTUM,
    N_BAR,
    PSI,
    SPEED,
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
from hydro.kernels.passes.fluxes import strides_across
from hydro.kernels.passes.one_sided import (
    WALL_WEIGHT,
    at_wall,
    density_at_wall,
    difference_along_wall,
    difference_at_wall,
    log_at_wall,
)
from hydro.kernels.vectors.simd import Pointer
from hydro.kernels.vectors.stencils import moves, places, strides

# Where viscosity is too weak to do it, the one-sided stencils feed the shortest sound waves. These
# shares of the impulse that stops the gas, at the wall's face and the next, make every wave decay
# on 8 cells or more. That impulse is of fourth order, so the scheme's order is kept.
RELIEF_AT_WALL, RELIEF_BEYOND = 0.5, 0.25
# They come in between these widths of a cell, in local units of v/ν.
VISCOUS_CELL, INVISCID_CELL = 15.0, 30.0
TINY = 1e-300  # a gas may have no viscosity or conduction

Triple = tuple[float, float, float]


@inline
def _wall_pressure(law: Law, n: float, p: float, approach: float) -> float:
    """The pressure that stops gas arriving at the speed `approach`."""
    sound = sound_speed(law, n, math.sqrt(p / (n * compressibility(law, n))))
    return max(p + n * approach * (sound + max(approach, 0.0)), 0.0)


@inline
def _kinetic_flux(
    wall: Pointer,
    medium: Medium,
    p: float,
    speed: float,
    per_gap: float,
    stresses: Triple,
    conducted: float,
) -> tuple[float, float]:
    """The share of the no-slip `stresses` that acts, and the flux of energy in the wall's frame.

    `conducted` is the heat flux if the gas at the wall has this `speed`. A gradient changes by
    `per_gap` times the value at the wall.
    """
    friction = drag(wall, p, speed)
    per_stress = 1.0 / (medium.shear * speed * per_gap + friction + TINY)
    slips = stresses[0] * per_stress, stresses[1] * per_stress, stresses[2] * per_stress
    slip_squared = slips[0] ** 2 + slips[1] ** 2 + slips[2] ** 2
    gain, loss = energy_exchange(wall, p, speed, slip_squared)
    given = gain - loss * speed * speed
    surplus = given + friction * slip_squared - conducted
    warming = surplus / (medium.conduction * speed * per_gap + loss + TINY)
    return friction * per_stress, given - loss * warming


@inline
def _with_work(wall: Pointer, energy: float, share: float, stresses: Triple) -> float:
    """In the box's frame."""
    for j in range(3):
        energy -= wall[WALL_VELOCITY + j] * (share * stresses[j])
    return energy


@inline
def _accurate_flux(
    tile: Tile, law: Law, scheme: Scheme, wall: Pointer, axis: int, sign: int, c: int
) -> None:
    w, inward, per_length = tile.work, sign * strides(scheme)[axis], scheme.inverse_spacing[axis]
    n, T = density_at_wall(law, w, N + c, inward), wall[WALL_TEMPERATURE]
    medium, p = medium_at(law, n), math.exp(log_at_wall(w, P + c, inward))
    speed = math.sqrt(T) if T > 0.0 else math.exp(log_at_wall(w, SPEED + c, inward))
    energy, share = wall[WALL_HEAT_FLUX], 1.0 - wall[WALL_SLIP]
    if T > 0.0 or wall[WALL_IS_KINETIC]:
        T, log_n = T if T > 0.0 else speed * speed, math.log(n)
        rise = difference_at_wall(w, PSI + c, inward, heat_potential(law, log_n, math.log(T)))
        drive = heat_drive(law, medium, rise, difference_at_wall(w, LOG_N + c, inward, log_n))
        energy = heat_flux(speed, T, per_length * drive)

    def without_slip(j: int) -> float:
        if j == axis or not moves(scheme, j):
            return 0.0
        rise = difference_at_wall(w, U + j * FIELD + c, inward, wall[WALL_VELOCITY + j])
        return shear_stress(medium, speed, per_length * rise)

    stresses = without_slip(0), without_slip(1), without_slip(2)
    if wall[WALL_IS_KINETIC]:
        per_gap = WALL_WEIGHT * per_length
        share, energy = _kinetic_flux(wall, medium, p, speed, per_gap, stresses, energy)
    normal = U + axis * FIELD + c
    divergence = stretch = sign * per_length * difference_at_wall(w, normal, inward, 0.0)
    for j in range(scheme.components):
        if j != axis and j < len(scheme.axes) and (wall[WALL_SLIP] or wall[WALL_IS_KINETIC]):
            rise = difference_along_wall(w, U + j * FIELD + c, inward, strides(scheme)[j])
            divergence += scheme.inverse_spacing[j] * rise
        w[FLUX + (MOMENTUM + j) * FIELD + c] = -share * stresses[j]
    p = _wall_pressure(law, n, p, -sign * at_wall(w, normal, inward))
    push = p - normal_stress(medium, speed, stretch, divergence)
    w[FLUX + DENSITY * FIELD + c] = 0.0
    w[FLUX + ENERGY * FIELD + c] = _with_work(wall, energy, share, stresses)
    w[FLUX + (MOMENTUM + axis) * FIELD + c] = sign * push


@inline
def _robust_flux(
    tile: Tile, law: Law, scheme: Scheme, wall: Pointer, axis: int, sign: int, c: int, row: int
) -> float:
    """One row of a first-order flux from the averages of the cell at the wall."""
    w, per_half_cell = tile.work, 2.0 * scheme.inverse_spacing[axis]
    n, heat = w[N_BAR + c], w[HEAT_BAR + c]
    p, medium = heat * compressibility(law, n), medium_at(law, n)
    T, T_wall = heat / n, wall[WALL_TEMPERATURE]
    speed = 0.5 * (math.sqrt(T) + math.sqrt(T_wall if T_wall > 0.0 else T))
    if row == DENSITY:
        return 0.0
    if row == MOMENTUM + axis:
        u = sign * w[M_BAR + axis * FIELD + c] / n
        weight = sign * n * scheme.gravity[axis] / per_half_cell
        p = _wall_pressure(law, n, max(p - weight, 0.5 * p), -u)
        return sign * (p - normal_stress(medium, speed, per_half_cell * u, per_half_cell * u))

    def without_slip(j: int) -> float:
        if j == axis or not moves(scheme, j):
            return 0.0
        rise = w[M_BAR + j * FIELD + c] / n - wall[WALL_VELOCITY + j]
        return shear_stress(medium, speed, per_half_cell * rise)

    stresses = without_slip(0), without_slip(1), without_slip(2)
    conducted = per_half_cell * medium.conduction * speed * (T_wall - T)
    energy, share = conducted if T_wall > 0.0 else wall[WALL_HEAT_FLUX], 1.0 - wall[WALL_SLIP]
    if wall[WALL_IS_KINETIC]:
        share, energy = _kinetic_flux(wall, medium, p, speed, per_half_cell, stresses, 0.0)
    if row == ENERGY:
        return _with_work(wall, energy, share, stresses)
    flux: float = -share * stresses[row - MOMENTUM]
    return flux


@inline
def _relief(tile: Tile, law: Law, scheme: Scheme, axis: int, sign: int, c: int) -> float:
    w = tile.work
    width = w[N + c] / scheme.inverse_spacing[axis]
    share = min(max((width - VISCOUS_CELL) / (INVISCID_CELL - VISCOUS_CELL), 0.0), 1.0)
    leaving = sign * at_wall(w, U + axis * FIELD + c, sign * strides(scheme)[axis])
    impulse: float = w[N + c] * sound_speed(law, w[N + c], w[SPEED + c]) * leaving
    return share * impulse


@subroutine
def set_wall_fluxes(
    tile: Tile, law: Law, scheme: Scheme, wall: Pointer, axis: int, side: int, totals: Pointer
) -> None:
    """Also sums them over the tile's part of the wall."""
    w, h, across = tile.work, strides(scheme)[axis], strides_across(scheme, axis)
    sign, layer = 1 - 2 * side, side * (tile.size[axis] - 1) * h
    for c in places(tile, WALL_POINTS + axis):
        _accurate_flux(tile, law, scheme, wall, axis, sign, c + layer)
    sums = WALL_FLUXES + 5 * (2 * axis + side)
    for row in range(5):
        totals[sums + row] = 0.0
    for first in places(tile, WALL_FACES + axis):
        c = first + layer
        trouble = 0.0
        for depth in range(3):
            trouble = max(trouble, w[TROUBLE + c + depth * sign * h])
        for row in range(MOMENTUM + scheme.components):
            at = FLUX + row * FIELD + c
            flux = 0.0
            if trouble < 1.0:
                flux = w[at]
                for other in range(len(scheme.axes) - 1):
                    flux += (w[at - across[other]] + w[at + across[other]] - 2.0 * w[at]) / 24.0
            if trouble > 0.0:
                robust = _robust_flux(tile, law, scheme, wall, axis, sign, c, row)
                flux += trouble * (robust - flux)
            w[FACE + (5 * axis + row) * FIELD + c + side * h] = sign * flux
        if trouble < 1.0:
            relief = (1.0 - trouble) * _relief(tile, law, scheme, axis, sign, c)
            at = FACE + (5 * axis + MOMENTUM + axis) * FIELD + c
            w[at + side * h] += RELIEF_AT_WALL * relief
            w[at + (1 - side) * h] += RELIEF_BEYOND * relief
        for row in range(MOMENTUM + scheme.components):
            totals[sums + row] += sign * w[FACE + (5 * axis + row) * FIELD + c + side * h]
