"""The fourth-order fluxes along one axis. They are pasted in for each, so that it is a constant."""

from closure.support.jit import inline
from hydro.kernels.laws.constitutive import (
    first_momentum,
    has_spin,
    heat_drive,
    heat_flux,
    medium_at,
    normal_stress,
    shear_stress,
    thermal_energy,
    with_two_temperatures,
)
from hydro.kernels.layout import (
    AVERAGE,
    DISSIPATION,
    FACE,
    FACE_POINTS,
    FACE_U,
    FACE_VELOCITIES,
    FACES,
    FIELD,
    FLUX,
    LOG_N,
    MOMENTUM,
    MOST_ROWS,
    N_BAR,
    PER_FACE,
    PSI,
    SPEED,
    SPIN,
    WIDTHS,
    Law,
    Medium,
    N,
    P,
    Scheme,
    Tile,
    U,
)
from hydro.kernels.passes.point_values import heat_field, slope_at, sound_at
from hydro.kernels.passes.spin import spin_fluxes
from hydro.kernels.simd.metric import (
    per_length_at,
    times_metric,
)
from hydro.kernels.simd.stencils import (
    face_difference,
    face_excess,
    face_value,
    fifth_difference,
    four_point,
    moves,
    places,
    strides,
)
from hydro.kernels.simd.vector_type import Pointer, Vec, larger, load, store
from hydro.state_layout import DENSITY, ENERGY

# The dissipation of the fifth-order upwind scheme. Density has no diffusion of its own, so without
# it cooling would amplify the checkerboard.
UPWINDING = 1 / 60
# Viscosity damps the rest in a cell of a few mean free paths. So the share that is used falls with
# the cell's width, in local units of v/ν, from all at the first to no less than the second.
WIDE_CELL, LEAST_SHARE = 10.0, 0.3


@with_two_temperatures(spin_fluxes.medium_on_face)
def _medium_on_face(law: Law, w: Pointer, c: int, h: int) -> Medium:
    return medium_at(law, face_value(w, N + c, h))


@with_two_temperatures(spin_fluxes.with_smooth_spin)
def _with_spin(
    law: Law,
    w: Pointer,
    c: int,
    h: int,
    per_length: Vec,
    speed: Vec,
    u: Vec,
    rises: tuple[Vec, Vec],
    energy: Vec,
) -> Vec:
    return energy


@inline
def find_point_fluxes(tile: Tile, law: Law, scheme: Scheme, axis: int) -> None:
    w, h = tile.work, strides(scheme)[axis]
    normal, on_face = U + axis * FIELD, FACE_U + axis * FIELD
    for c in places(tile, FACE_VELOCITIES + axis):
        for j in range(3):
            if moves(scheme, j):
                store(w, FACE_U + j * FIELD + c, face_value(w, U + j * FIELD + c, h))
    for c in places(tile, FACE_POINTS + axis):
        mass = four_point(
            load(w, N + c - 2 * h) * load(w, normal + c - 2 * h),
            load(w, N + c - h) * load(w, normal + c - h),
            load(w, N + c) * load(w, normal + c),
            load(w, N + c + h) * load(w, normal + c + h),
        )
        speed, medium = face_value(w, SPEED + c, h), _medium_on_face(law, w, c, h)
        per_length = per_length_at(w, scheme, PER_FACE, axis, c)
        stretch = per_length * face_difference(w, normal + c, h)
        divergence = stretch
        rises = face_difference(w, PSI + c, h), face_difference(w, LOG_N + c, h)
        energy = heat_flux(
            speed, speed * speed, per_length * heat_drive(law, medium, rises[0], rises[1])
        )
        for j in range(3):
            if j != axis and moves(scheme, j):
                u = load(w, FACE_U + j * FIELD + c)
                strain = per_length * face_difference(w, U + j * FIELD + c, h)
                if j < len(scheme.axes):
                    strain += slope_at(w, scheme, on_face + c, c, j)
                    divergence += slope_at(w, scheme, FACE_U + j * FIELD + c, c, j)
                stress = shear_stress(medium, speed, strain)
                store(w, FLUX + (MOMENTUM + j) * FIELD + c, mass * u - stress)
                energy += u * (0.5 * mass * u - stress)
        u, p = load(w, on_face + c), face_value(w, P + c, h)
        heat = face_value(w, heat_field(law) + c, h)
        push = p - normal_stress(medium, speed, stretch, divergence)
        energy += u * (0.5 * mass * u + push + thermal_energy(law, heat))
        energy = _with_spin(law, w, c, h, per_length, speed, u, rises, energy)
        store(w, FLUX + DENSITY * FIELD + c, mass)
        store(w, FLUX + ENERGY * FIELD + c, energy)
        store(w, FLUX + (MOMENTUM + axis) * FIELD + c, mass * u + push)


@inline
def average_over_faces(tile: Tile, law: Law, scheme: Scheme, axis: int) -> None:
    w, h = tile.work, strides(scheme)[axis]
    normal, width = U + axis * FIELD, 1.0 / (WIDE_CELL * scheme.inverse_spacing[axis])
    for c in places(tile, FACES + axis):
        below = abs(load(w, normal + c - h)) + sound_at(law, w, c - h)
        above = abs(load(w, normal + c)) + sound_at(law, w, c)
        n = larger(load(w, N_BAR + c - h), load(w, N_BAR + c))
        share = min(1.0, max(LEAST_SHARE, times_metric(w, scheme, WIDTHS, axis, c, width * n)))
        store(w, DISSIPATION + c, UPWINDING * larger(below, above) * share)
    # A row at a time, so that the planes which its stencils span stay in the cache.
    for index in range(first_momentum(law) + scheme.components):
        row = SPIN if has_spin(law) and index == MOMENTUM + scheme.components else index
        point, average = FLUX + row * FIELD, AVERAGE + row * FIELD
        face = FACE + (MOST_ROWS * axis + row) * FIELD
        for c in places(tile, FACES + axis):
            flux = load(w, point + c)
            if len(scheme.axes) > 1:
                flux += face_excess(w, scheme, point + c, c, axis)
            store(
                w, face + c, flux - load(w, DISSIPATION + c) * fifth_difference(w, average + c, h)
            )
