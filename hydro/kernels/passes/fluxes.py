"""Find the fourth-order fluxes of mass, momentum and energy, with viscosity and conduction."""

from closure.support.jit import inline, subroutine
from hydro.kernels.laws.law import FaceValues, Law
from hydro.kernels.laws.stress_and_heat_flux import heat_flux, normal_stress, shear_stress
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
    M_BAR,
    MAX_ROWS,
    MOMENTUM,
    N_BAR,
    PER_FACE,
    PSI,
    SCALAR,
    SPEED,
    WIDTHS,
    N,
    P,
    U,
)
from hydro.kernels.passes import scalar
from hydro.kernels.records import Scheme, Tile
from hydro.kernels.simd.vector_type import larger, load, splat, store
from hydro.kernels.stencils.centred import (
    cell_list,
    face_difference,
    face_excess,
    face_value,
    fifth_difference,
    four_point,
    slope_at,
)
from hydro.kernels.stencils.metric import per_length_at, times_metric
from hydro.state_layout import DENSITY, ENERGY

# This is the dissipation of the fifth-order upwind scheme. Density has no diffusion of its own, so
# without it cooling would amplify a checkerboard pattern.
UPWINDING = 1 / 60
# Viscosity does most of the damping in a cell of a few mean free paths. So in a cell that is
# narrower than this, in local units of v/ν, the dissipation falls in proportion to the width.
WIDE_CELL = 10.0
LEAST_UPWINDING = 0.3  # It never falls below this share.
FIFTH_DIFFERENCE = -1.0, 5.0, -10.0, 10.0, -5.0, 1.0  # These weigh the six cells round a face.


@subroutine
def find_fluxes(tile: Tile, law: Law, scheme: Scheme) -> None:
    """Store the mean flux through every cell face, along each axis.

    The three calls are written out, so that the compiler sees each axis as a constant.
    """
    _find_along(tile, law, scheme, 0)
    _find_along(tile, law, scheme, 1)
    _find_along(tile, law, scheme, 2)


@inline
def _find_along(tile: Tile, law: Law, scheme: Scheme, axis: int) -> None:
    if axis < scheme.dimensions and scheme.inverse_spacing[axis] > 0.0:
        find_point_fluxes(tile, law, scheme, axis)
        average_over_faces(tile, law, scheme, axis)
        if scheme.shear_rise[axis] != 0.0:
            _damp_relative_to_the_shear(tile, scheme, axis)


@inline
def find_point_fluxes(tile: Tile, law: Law, scheme: Scheme, axis: int) -> None:
    """Store the fluxes of mass, momentum and energy at the centre of each face normal to `axis`."""
    w, h = tile.work, scheme.tile_strides[axis]
    normal, on_face = U + axis * FIELD, FACE_U + axis * FIELD
    for c in cell_list(tile, FACE_VELOCITIES + axis):
        for j in range(3):
            if scheme.solves(j):
                store(w, FACE_U + j * FIELD + c, face_value(w, U + j * FIELD + c, h))
    for c in cell_list(tile, FACE_POINTS + axis):
        mass = four_point(
            load(w, N + c - 2 * h) * load(w, normal + c - 2 * h),
            load(w, N + c - h) * load(w, normal + c - h),
            load(w, N + c) * load(w, normal + c),
            load(w, N + c + h) * load(w, normal + c + h),
        )
        sqrt_T, transport = face_value(w, SPEED + c, h), law.transport_on_face(w, c, h)
        per_length = per_length_at(w, scheme, PER_FACE, axis, c)
        normal_strain = per_length * face_difference(w, normal + c, h)
        divergence = normal_strain
        rises = face_difference(w, PSI + c, h), face_difference(w, LOG_N + c, h)
        energy = heat_flux(
            sqrt_T, sqrt_T * sqrt_T, per_length * law.heat_drive(transport, rises[0], rises[1])
        )
        for j in range(3):
            if j != axis and scheme.solves(j):
                u = load(w, FACE_U + j * FIELD + c)
                strain = per_length * face_difference(w, U + j * FIELD + c, h)
                if j < scheme.dimensions:
                    strain += slope_at(w, scheme, on_face + c, c, j)
                    divergence += slope_at(w, scheme, FACE_U + j * FIELD + c, c, j)
                stress = shear_stress(transport, sqrt_T, strain)
                store(w, FLUX + (MOMENTUM + j) * FIELD + c, mass * u - stress)
                energy += u * (0.5 * mass * u - stress)
        u, p = load(w, on_face + c), face_value(w, P + c, h)
        nT = face_value(w, law.nT_field() + c, h)
        push = p - normal_stress(transport, sqrt_T, normal_strain, divergence)
        energy += u * (0.5 * mass * u + push + law.thermal_energy(nT))
        store(w, FLUX + DENSITY * FIELD + c, mass)
        store(w, FLUX + ENERGY * FIELD + c, energy)
        store(w, FLUX + (MOMENTUM + axis) * FIELD + c, mass * u + push)
        scalar.add_point_flux(law, w, c, h, u, FaceValues(per_length, sqrt_T, rises[0], rises[1]))


@inline
def average_over_faces(tile: Tile, law: Law, scheme: Scheme, axis: int) -> None:
    """Turn the fluxes at the faces' centres into means over the faces, and add upwind damping."""
    w, h = tile.work, scheme.tile_strides[axis]
    normal, width = U + axis * FIELD, 1.0 / (WIDE_CELL * scheme.inverse_spacing[axis])
    for c in cell_list(tile, FACES + axis):
        below = abs(load(w, normal + c - h)) + law.sound_at(w, c - h)
        above = abs(load(w, normal + c)) + law.sound_at(w, c)
        n = larger(load(w, N_BAR + c - h), load(w, N_BAR + c))
        share = min(1.0, max(LEAST_UPWINDING, times_metric(w, scheme, WIDTHS, axis, c, width * n)))
        store(w, DISSIPATION + c, UPWINDING * larger(below, above) * share)
    # A row at a time, so that the planes which its stencils span stay in the cache.
    for index in range(law.momentum_row() + scheme.components):
        row = SCALAR if law.has_scalar() and index == MOMENTUM + scheme.components else index
        point, average = FLUX + row * FIELD, AVERAGE + row * FIELD
        face = FACE + (MAX_ROWS * axis + row) * FIELD
        for c in cell_list(tile, FACES + axis):
            flux = load(w, point + c)
            if scheme.dimensions > 1:
                flux += face_excess(w, scheme, point + c, c, axis)
            store(
                w, face + c, flux - load(w, DISSIPATION + c) * fifth_difference(w, average + c, h)
            )


@subroutine
def _damp_relative_to_the_shear(tile: Tile, scheme: Scheme, axis: int) -> None:
    """Correct the upwind damping, so that it acts on each cell as seen from its own mean flow.

    Otherwise a ripple of n, times the mean flow's rise, would pass for a ripple of n u and of E.
    """
    w, h, faces = tile.work, scheme.tile_strides[axis], FACE + MAX_ROWS * axis * FIELD
    momentum = M_BAR + scheme.flow_axis * FIELD
    for c in cell_list(tile, FACES + axis):
        of_momentum = of_energy = splat(0.0)
        for place in range(len(FIFTH_DIFFERENCE)):
            cell, u = c + (place - 3) * h, (place - 2.5) * scheme.shear_rise[axis]
            weight, n = FIFTH_DIFFERENCE[place] * u, load(w, N_BAR + cell)
            of_momentum += weight * n
            of_energy += weight * (load(w, momentum + cell) - 0.5 * u * n)
        for row, excess in (MOMENTUM + scheme.flow_axis, of_momentum), (ENERGY, of_energy):
            at = faces + row * FIELD + c
            store(w, at, load(w, at) + load(w, DISSIPATION + c) * excess)
