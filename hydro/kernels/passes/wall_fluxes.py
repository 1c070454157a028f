"""The flux through a wall, from the wall's own values and the four cells beside it.

A wall's conditions enter here alone, so no mass crosses it and a given heat flux is met exactly.
`inward` is the stride away from the wall. Fluxes are worked out in that direction.
"""

import math

from closure.support.jit import inline, subroutine
from hydro.kernels.laws.constitutive import (
    bounded,
    compressibility,
    heat_drive,
    heat_flux,
    heat_potential,
    medium_at,
    normal_stress,
    shear_stress,
    sound_speed,
    unbounded,
)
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
    SLOPE,
    SPEED,
    TROUBLE,
    WALL_FACES,
    WALL_HEAT_FLUX,
    WALL_POINTS,
    WALL_SLIP,
    WALL_TEMPERATURE,
    WALL_VELOCITY,
    Law,
    N,
    P,
    Scheme,
    Tile,
    U,
)
from hydro.kernels.passes.fluxes import strides_across
from hydro.kernels.vectors.simd import Pointer
from hydro.kernels.vectors.stencils import places

# Where viscosity is too weak to do it, the one-sided stencils feed the shortest sound waves. These
# shares of the impulse that stops the gas, at the wall's face and the next, make every wave decay
# on 8 cells or more. That impulse is of fourth order, so the scheme's order is kept.
RELIEF_AT_WALL, RELIEF_BEYOND = 0.5, 0.25
# They come in between these widths of a cell, in local units of v/ν.
VISCOUS_CELL, INVISCID_CELL = 15.0, 30.0


@inline
def _cubic(first: float, second: float, third: float, fourth: float) -> float:
    return (35.0 * (first - second) + 21.0 * third - 5.0 * fourth) / 16.0


@inline
def _at_wall(w: Pointer, at: int, inward: int) -> float:
    return _cubic(w[at], w[at + inward], w[at + 2 * inward], w[at + 3 * inward])


@inline
def _log_at_wall(w: Pointer, at: int, inward: int) -> float:
    first, second = math.log(w[at]), math.log(w[at + inward])
    return _cubic(first, second, math.log(w[at + 2 * inward]), math.log(w[at + 3 * inward]))


@inline
def _density_at_wall(law: Law, w: Pointer, at: int, inward: int) -> float:
    first, second = unbounded(law, w[at]), unbounded(law, w[at + inward])
    third, fourth = unbounded(law, w[at + 2 * inward]), unbounded(law, w[at + 3 * inward])
    return bounded(law, _cubic(first, second, third, fourth))


@inline
def _difference_at_wall(w: Pointer, at: int, inward: int, on_wall: float) -> float:
    """The inward derivative times the spacing, given the wall's value.

    Twice the quartic's less the cubic's. Either alone, or ghosts of a higher degree, give diffusion
    complex eigenvalues, on which the Chebyshev method is unstable.
    """
    near: float = 5.0 * (w[at] - on_wall) - (25 / 12) * (w[at + inward] - on_wall)
    far: float = (9 / 10) * (w[at + 2 * inward] - on_wall)
    farthest: float = (5 / 28) * (w[at + 3 * inward] - on_wall)
    return near + far - farthest


@inline
def _wall_pressure(law: Law, n: float, p: float, approach: float) -> float:
    """The pressure that stops gas arriving at the speed `approach`."""
    sound = sound_speed(law, n, math.sqrt(p / (n * compressibility(law, n))))
    return max(p + n * approach * (sound + max(approach, 0.0)), 0.0)


@inline
def _accurate_flux(
    tile: Tile, law: Law, scheme: Scheme, wall: Pointer, axis: int, sign: int, c: int
) -> None:
    w, inward, per_length = tile.work, sign * tile.stride[axis], scheme.inverse_spacing[axis]
    n, T = _density_at_wall(law, w, N + c, inward), wall[WALL_TEMPERATURE]
    medium = medium_at(law, n)
    if T > 0.0:
        speed, log_n = math.sqrt(T), math.log(n)
        rise = _difference_at_wall(w, PSI + c, inward, heat_potential(law, log_n, math.log(T)))
        drive = heat_drive(law, medium, rise, _difference_at_wall(w, LOG_N + c, inward, log_n))
        energy = heat_flux(speed, T, per_length * drive)
    else:
        speed, energy = math.exp(_log_at_wall(w, SPEED + c, inward)), wall[WALL_HEAT_FLUX]
    normal = U + axis * FIELD + c
    divergence = stretch = sign * per_length * _difference_at_wall(w, normal, inward, 0.0)
    for j in range(scheme.components):
        stress = 0.0
        if j != axis and not wall[WALL_SLIP]:
            velocity = wall[WALL_VELOCITY + j]
            strain = per_length * _difference_at_wall(w, U + j * FIELD + c, inward, velocity)
            stress = shear_stress(medium, speed, strain)
            energy -= velocity * stress
        elif j != axis and j < scheme.dimensions:
            divergence += _at_wall(w, SLOPE + 4 * j * FIELD + c, inward)
        w[FLUX + (MOMENTUM + j) * FIELD + c] = -stress
    p = math.exp(_log_at_wall(w, P + c, inward))
    p = _wall_pressure(law, n, p, -sign * _at_wall(w, normal, inward))
    push = p - normal_stress(medium, speed, stretch, divergence)
    w[FLUX + DENSITY * FIELD + c] = 0.0
    w[FLUX + ENERGY * FIELD + c] = energy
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
    if row == MOMENTUM + axis:
        u = sign * w[M_BAR + axis * FIELD + c] / n
        weight = sign * n * scheme.gravity[axis] / per_half_cell
        p = _wall_pressure(law, n, max(p - weight, 0.5 * p), -u)
        return sign * (p - normal_stress(medium, speed, per_half_cell * u, per_half_cell * u))
    flux = 0.0
    if row == ENERGY:
        conducted = per_half_cell * medium.conduction * speed * (T_wall - T)
        flux = conducted if T_wall > 0.0 else wall[WALL_HEAT_FLUX]
    for j in range(scheme.components):
        if j != axis and not wall[WALL_SLIP] and row in (ENERGY, MOMENTUM + j):
            velocity = wall[WALL_VELOCITY + j]
            strain = per_half_cell * (w[M_BAR + j * FIELD + c] / n - velocity)
            flux -= shear_stress(medium, speed, strain) * (velocity if row == ENERGY else 1.0)
    return flux


@inline
def _relief(tile: Tile, law: Law, scheme: Scheme, axis: int, sign: int, c: int) -> float:
    w = tile.work
    width = w[N + c] / scheme.inverse_spacing[axis]
    share = min(max((width - VISCOUS_CELL) / (INVISCID_CELL - VISCOUS_CELL), 0.0), 1.0)
    leaving = sign * _at_wall(w, U + axis * FIELD + c, sign * tile.stride[axis])
    impulse: float = w[N + c] * sound_speed(law, w[N + c], w[SPEED + c]) * leaving
    return share * impulse


@subroutine
def set_wall_fluxes(
    tile: Tile, law: Law, scheme: Scheme, wall: Pointer, axis: int, side: int
) -> None:
    w, h, across = tile.work, tile.stride[axis], strides_across(tile, axis)
    sign, layer = 1 - 2 * side, side * (tile.size[axis] - 1) * h
    for c in places(tile, WALL_POINTS + axis):
        _accurate_flux(tile, law, scheme, wall, axis, sign, c + layer)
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
                for other in range(scheme.dimensions - 1):
                    flux += (w[at - across[other]] + w[at + across[other]] - 2.0 * w[at]) / 24.0
            if trouble > 0.0:
                robust = _robust_flux(tile, law, scheme, wall, axis, sign, c, row)
                flux += trouble * (robust - flux)
            w[FACE + row * FIELD + c + side * h] = sign * flux
        if trouble < 1.0:
            relief = (1.0 - trouble) * _relief(tile, law, scheme, axis, sign, c)
            at = FACE + (MOMENTUM + axis) * FIELD + c
            w[at + side * h] += RELIEF_AT_WALL * relief
            w[at + (1 - side) * h] += RELIEF_BEYOND * relief
