"""The robust flux is a second-order flux that keeps n and T positive in shocks and near-vacuum.

It has a limited linear reconstruction of n, u and p, the HLLC Riemann solver, and two-point viscous
and heat fluxes. Along a shock HLLC lets ripples grow from cell to cell, so there HLL takes its
place (Quirk, Int. J. Numer. Methods Fluids 18, 555, 1994).
"""

from closure.support.jit import inline, subroutine
from hydro.kernels.laws.law import Law
from hydro.kernels.laws.stress_and_heat_flux import (
    TransportCoefficients,
    heat_flux,
    normal_stress,
    shear_stress,
)
from hydro.kernels.layout import (
    FACE,
    FACES,
    FIELD,
    LIMITER,
    M_BAR,
    MAX_ROWS,
    MOMENTUM,
    N_BAR,
    NT_BAR,
    PER_FACE,
    U,
)
from hydro.kernels.passes import scalar
from hydro.kernels.passes.riemann import RiemannState, hll_and_hllc, nT_of
from hydro.kernels.records import Scheme, Tile
from hydro.kernels.simd.elementary import log
from hydro.kernels.simd.vector_type import Pointer, Vec, anywhere, load, splat, sqrt, store, where
from hydro.kernels.stencils.centred import cell_list, slope_at
from hydro.kernels.stencils.limiting import blend, limited_rise, rise_to_face
from hydro.kernels.stencils.metric import per_length_at
from hydro.state_layout import DENSITY, ENERGY

# This limits the density's slope. At 1, the dip that a sharp start leaves beside a contact would be
# kept at 4% of the jump.
STEEPEST_DENSITY = 0.55
SLOPE_ENERGY = 0.25  # A slope in the velocity may hold this share of the thermal energy.
# HLL is blended in between these falls in the velocity over two cells, in speeds of sound.
WEAK_SHOCK, STRONG_SHOCK = 0.1, 0.5


@inline
def _cell(law: Law, w: Pointer, c: int, axis: int) -> RiemannState:
    n = load(w, N_BAR + c)
    per_particle = 1.0 / n
    return (
        n,
        load(w, NT_BAR + c) * law.compressibility(n),
        load(w, M_BAR + axis * FIELD + c) * per_particle,
        load(w, M_BAR + (axis + 1) % 3 * FIELD + c) * per_particle,
        load(w, M_BAR + (axis + 2) % 3 * FIELD + c) * per_particle,
    )


@inline
def _reconstruct(
    law: Law, behind: RiemannState, here: RiemannState, ahead: RiemannState
) -> RiemannState:
    n, p = here[0], here[1]
    du, dv = rise_to_face(behind[2], here[2], ahead[2]), rise_to_face(behind[3], here[3], ahead[3])
    dw = rise_to_face(behind[4], here[4], ahead[4])
    # A slope in the velocity holds kinetic energy, which a cold cell could pay for only with a
    # negative temperature.
    affordable = SLOPE_ENERGY * law.thermal_energy(nT_of(law, here))
    share = sqrt(affordable / max(n * (du * du + dv * dv + dw * dw), affordable))
    return (
        n + limited_rise(behind[0], n, ahead[0], STEEPEST_DENSITY),
        p + rise_to_face(behind[1], p, ahead[1]),
        here[2] + share * du,
        here[3] + share * dv,
        here[4] + share * dw,
    )


@inline
def _shock_across(law: Law, w: Pointer, scheme: Scheme, c: int, axis: int) -> Vec:
    """Return 1 where a shock along another axis passes through the face, and 0 where none does."""
    strongest = splat(0.0)
    for other in range(scheme.dimensions):
        if other != axis:
            h, momentum = scheme.tile_strides[other], M_BAR + other * FIELD
            for cell in c - scheme.tile_strides[axis], c:
                below = load(w, momentum + cell - h) / load(w, N_BAR + cell - h)
                above = load(w, momentum + cell + h) / load(w, N_BAR + cell + h)
                strongest = max(strongest, (below - above) / law.sound_at(w, cell))
    return min(1.0, max(0.0, (strongest - WEAK_SHOCK) * (1 / (STRONG_SHOCK - WEAK_SHOCK))))


@inline
def _conduction(
    law: Law, transport: TransportCoefficients, left: RiemannState, right: RiemannState
) -> tuple[Vec, Vec]:
    """Return √T at the face, and the heat flux times the spacing."""
    T_left, T_right = nT_of(law, left) / left[0], nT_of(law, right) / right[0]
    sqrt_T = 0.5 * (sqrt(T_left) + sqrt(T_right))
    log_ratio = log(T_right / T_left)
    # The logarithmic mean makes T Δln T equal ΔT, so a steep front is no stiffer than its hot side.
    T = where(abs(log_ratio) > 1e-5, (T_right - T_left) / log_ratio, sqrt_T * sqrt_T)
    of_log_n = log(right[0] / left[0])
    drive = law.heat_drive(transport, law.heat_potential(of_log_n, log_ratio), of_log_n)
    return sqrt_T, heat_flux(sqrt_T, T, drive)


@inline
def _mean_slope(w: Pointer, scheme: Scheme, c: int, h: int, axis: int, j: int) -> Vec:
    """Return the derivative of u_j along `axis` at a face, averaged over its two cells."""
    at = U + j * FIELD + c
    slope: Vec = splat(0.0)
    if axis < scheme.dimensions:
        slope = 0.5 * (slope_at(w, scheme, at - h, c, axis) + slope_at(w, scheme, at, c, axis))
    return slope


@inline
def _blend_into(w: Pointer, row: int, face: int, flux: Vec, limiter: Vec) -> None:
    at = face + row * FIELD
    store(w, at, blend(load(w, at), flux, limiter))


@subroutine
def blend_robust_fluxes(tile: Tile, law: Law, scheme: Scheme, axis: int) -> None:
    """Blend the second-order shock flux into the fluxes along `axis`, where the flow is sharp."""
    w, h = tile.work, scheme.tile_strides[axis]
    j, k = (axis + 1) % 3, (axis + 2) % 3
    for c in cell_list(tile, FACES + axis):
        limiter = max(
            max(load(w, LIMITER + c - 2 * h), load(w, LIMITER + c - h)),
            max(load(w, LIMITER + c), load(w, LIMITER + c + h)),
        )
        if not anywhere(limiter > 0.0):
            continue
        left, right = _cell(law, w, c - h, axis), _cell(law, w, c, axis)
        mass, energy, flux_u, flux_v, flux_w = hll_and_hllc(
            law,
            _reconstruct(law, _cell(law, w, c - 2 * h, axis), left, right),
            _reconstruct(law, _cell(law, w, c + h, axis), right, left),
            _shock_across(law, w, scheme, c, axis),
        )
        transport = law.transport_between(w, c, h, 0.5 * (left[0] + right[0]))
        sqrt_T, heat = _conduction(law, transport, left, right)
        per_length = per_length_at(w, scheme, PER_FACE, axis, c)
        normal_strain = per_length * (right[2] - left[2])
        spreading = _mean_slope(w, scheme, c, h, j, j) + _mean_slope(w, scheme, c, h, k, k)
        strain_v = per_length * (right[3] - left[3]) + _mean_slope(w, scheme, c, h, j, axis)
        strain_w = per_length * (right[4] - left[4]) + _mean_slope(w, scheme, c, h, k, axis)
        stress_u = normal_stress(transport, sqrt_T, normal_strain, normal_strain + spreading)
        stress_v, stress_w = (
            shear_stress(transport, sqrt_T, strain_v),
            shear_stress(transport, sqrt_T, strain_w),
        )
        work = 0.5 * (
            (left[2] + right[2]) * stress_u
            + (left[3] + right[3]) * stress_v
            + (left[4] + right[4]) * stress_w
        )
        face = FACE + MAX_ROWS * axis * FIELD + c
        _blend_into(w, DENSITY, face, mass, limiter)
        _blend_into(w, ENERGY, face, energy - work + per_length * heat, limiter)
        _blend_into(w, MOMENTUM + axis, face, flux_u - stress_u, limiter)
        _blend_into(w, MOMENTUM + j, face, flux_v - stress_v, limiter)
        _blend_into(w, MOMENTUM + k, face, flux_w - stress_w, limiter)
        scalar.blend_robust_flux(law, w, c, h, face, per_length, mass, sqrt_T, limiter)
