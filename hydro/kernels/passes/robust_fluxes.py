"""The second-order flux for shocks, sheets and near-vacuum, which keeps n and T positive.

It has a limited linear reconstruction of n, u and p, the HLLC Riemann solver, and two-point viscous
and heat fluxes. Along a shock HLLC lets ripples grow from cell to cell, so there HLL takes its
place (Quirk, Int. J. Numer. Methods Fluids 18, 555, 1994).
"""

from closure.support.jit import inline, subroutine
from hydro.kernels.laws.constitutive import (
    compressibility,
    heat_drive,
    heat_flux,
    heat_potential,
    medium_at,
    normal_stress,
    shear_stress,
    thermal_energy,
    with_two_temperatures,
)
from hydro.kernels.layout import (
    FACE,
    FACES,
    FIELD,
    HEAT_BAR,
    M_BAR,
    MOMENTUM,
    MOST_ROWS,
    N_BAR,
    PER_FACE,
    TROUBLE,
    Law,
    Medium,
    Scheme,
    Tile,
    U,
)
from hydro.kernels.passes.limiter import blend, gentle_rise, rise_to_face
from hydro.kernels.passes.point_values import slope_at, sound_at
from hydro.kernels.passes.riemann import Five, heat_in, hll_and_hllc
from hydro.kernels.passes.spin import spin_fluxes
from hydro.kernels.simd.elementary import log
from hydro.kernels.simd.metric import (
    per_length_at,
)
from hydro.kernels.simd.stencils import places, strides
from hydro.kernels.simd.vector_type import Pointer, Vec, anywhere, load, splat, sqrt, store, where
from hydro.state_layout import DENSITY, ENERGY

# At 1, the dip that a sharp start leaves beside a contact would be kept at 4% of the jump.
STEEPEST_DENSITY = 0.55
SLOPE_ENERGY = 0.25  # the share of the thermal energy that a slope in the velocity may hold
# HLL is blended in between these falls in the velocity over two cells, in speeds of sound.
WEAK_SHOCK, STRONG_SHOCK = 0.1, 0.5


@inline
def _cell(law: Law, w: Pointer, c: int, axis: int) -> Five:
    n = load(w, N_BAR + c)
    per_particle = 1.0 / n
    return (
        n,
        load(w, HEAT_BAR + c) * compressibility(law, n),
        load(w, M_BAR + axis * FIELD + c) * per_particle,
        load(w, M_BAR + (axis + 1) % 3 * FIELD + c) * per_particle,
        load(w, M_BAR + (axis + 2) % 3 * FIELD + c) * per_particle,
    )


@inline
def _reconstruct(law: Law, behind: Five, here: Five, ahead: Five) -> Five:
    n, p = here[0], here[1]
    du, dv = rise_to_face(behind[2], here[2], ahead[2]), rise_to_face(behind[3], here[3], ahead[3])
    dw = rise_to_face(behind[4], here[4], ahead[4])
    # A slope in the velocity holds kinetic energy, which a cold cell could pay for only with a
    # negative temperature.
    affordable = SLOPE_ENERGY * thermal_energy(law, heat_in(law, here))
    share = sqrt(affordable / max(n * (du * du + dv * dv + dw * dw), affordable))
    return (
        n + gentle_rise(behind[0], n, ahead[0], STEEPEST_DENSITY),
        p + rise_to_face(behind[1], p, ahead[1]),
        here[2] + share * du,
        here[3] + share * dv,
        here[4] + share * dw,
    )


@inline
def _shock_across(law: Law, w: Pointer, scheme: Scheme, c: int, axis: int) -> Vec:
    """Return 1 where a shock along another axis passes through the face, and 0 where none does."""
    strongest = splat(0.0)
    for other in range(len(scheme.axes)):
        if other != axis:
            h, momentum = strides(scheme)[other], M_BAR + other * FIELD
            for cell in c - strides(scheme)[axis], c:
                below = load(w, momentum + cell - h) / load(w, N_BAR + cell - h)
                above = load(w, momentum + cell + h) / load(w, N_BAR + cell + h)
                strongest = max(strongest, (below - above) / sound_at(law, w, cell))
    return min(1.0, max(0.0, (strongest - WEAK_SHOCK) * (1 / (STRONG_SHOCK - WEAK_SHOCK))))


@inline
def _conduction(law: Law, medium: Medium, left: Five, right: Five) -> tuple[Vec, Vec]:
    """√T at the face, and the heat flux times the spacing."""
    T_left, T_right = heat_in(law, left) / left[0], heat_in(law, right) / right[0]
    speed = 0.5 * (sqrt(T_left) + sqrt(T_right))
    log_ratio = log(T_right / T_left)
    # The logarithmic mean makes T Δln T equal ΔT, so a steep front is no stiffer than its hot side.
    T = where(abs(log_ratio) > 1e-5, (T_right - T_left) / log_ratio, speed * speed)
    of_log_n = log(right[0] / left[0])
    drive = heat_drive(law, medium, heat_potential(law, of_log_n, log_ratio), of_log_n)
    return speed, heat_flux(speed, T, drive)


@inline
def _mean_slope(w: Pointer, scheme: Scheme, c: int, h: int, axis: int, j: int) -> Vec:
    """∂u_j/∂x_axis at the face."""
    at = U + j * FIELD + c
    slope: Vec = splat(0.0)
    if axis < len(scheme.axes):
        slope = 0.5 * (slope_at(w, scheme, at - h, c, axis) + slope_at(w, scheme, at, c, axis))
    return slope


@inline
def _blend_into(w: Pointer, row: int, face: int, flux: Vec, trouble: Vec) -> None:
    at = face + row * FIELD
    store(w, at, blend(load(w, at), flux, trouble))


@with_two_temperatures(spin_fluxes.medium_between)
def _medium_between(law: Law, w: Pointer, c: int, h: int, n: Vec) -> Medium:
    return medium_at(law, n)


@with_two_temperatures(spin_fluxes.with_robust_spin)
def _with_spin(
    law: Law,
    w: Pointer,
    c: int,
    h: int,
    face: int,
    per_length: Vec,
    mass: Vec,
    speed: Vec,
    trouble: Vec,
    heat: Vec,
) -> Vec:
    return heat


@subroutine
def blend_robust_fluxes(tile: Tile, law: Law, scheme: Scheme, axis: int) -> None:
    w, h = tile.work, strides(scheme)[axis]
    j, k = (axis + 1) % 3, (axis + 2) % 3
    for c in places(tile, FACES + axis):
        trouble = max(
            max(load(w, TROUBLE + c - 2 * h), load(w, TROUBLE + c - h)),
            max(load(w, TROUBLE + c), load(w, TROUBLE + c + h)),
        )
        if not anywhere(trouble > 0.0):
            continue
        left, right = _cell(law, w, c - h, axis), _cell(law, w, c, axis)
        mass, energy, flux_u, flux_v, flux_w = hll_and_hllc(
            law,
            _reconstruct(law, _cell(law, w, c - 2 * h, axis), left, right),
            _reconstruct(law, _cell(law, w, c + h, axis), right, left),
            _shock_across(law, w, scheme, c, axis),
        )
        medium = _medium_between(law, w, c, h, 0.5 * (left[0] + right[0]))
        speed, heat = _conduction(law, medium, left, right)
        per_length = per_length_at(w, scheme, PER_FACE, axis, c)
        stretch = per_length * (right[2] - left[2])
        spreading = _mean_slope(w, scheme, c, h, j, j) + _mean_slope(w, scheme, c, h, k, k)
        strain_v = per_length * (right[3] - left[3]) + _mean_slope(w, scheme, c, h, j, axis)
        strain_w = per_length * (right[4] - left[4]) + _mean_slope(w, scheme, c, h, k, axis)
        stress_u = normal_stress(medium, speed, stretch, stretch + spreading)
        stress_v, stress_w = (
            shear_stress(medium, speed, strain_v),
            shear_stress(medium, speed, strain_w),
        )
        work = 0.5 * (
            (left[2] + right[2]) * stress_u
            + (left[3] + right[3]) * stress_v
            + (left[4] + right[4]) * stress_w
        )
        face = FACE + MOST_ROWS * axis * FIELD + c
        heat = _with_spin(law, w, c, h, face, per_length, mass, speed, trouble, heat)
        _blend_into(w, DENSITY, face, mass, trouble)
        _blend_into(w, ENERGY, face, energy - work + per_length * heat, trouble)
        _blend_into(w, MOMENTUM + axis, face, flux_u - stress_u, trouble)
        _blend_into(w, MOMENTUM + j, face, flux_v - stress_v, trouble)
        _blend_into(w, MOMENTUM + k, face, flux_w - stress_w, trouble)
