"""The HLLC and HLL Riemann solvers give the inviscid flux between two states.

See Toro, Spruce and Speares, Shock Waves 4, 25 (1994).
"""

from closure.support.jit import inline
from hydro.kernels.laws.law import Law
from hydro.kernels.simd.vector_type import Vec, anywhere, sqrt, where

# A state has n, p, the velocity across the face and the two velocities along it. A flux has the
# same order, with the energy in the place of p.
RiemannState = tuple[Vec, Vec, Vec, Vec, Vec]


@inline
def nT_of(law: Law, state: RiemannState) -> Vec:
    return state[1] / law.compressibility(state[0])


@inline
def _hll_part(
    law: Law, state: RiemannState, nT: Vec, wave: Vec, weight: Vec, flux: RiemannState
) -> RiemannState:
    """Add one side's term of the HLL flux to `flux`: `weight` · (F − `wave` · U).

    U holds that side's conserved densities, F their inviscid flux, and `wave` is a wave speed.
    """
    n, p, u, v, w = state
    energy = law.thermal_energy(nT) + 0.5 * n * (u * u + v * v + w * w)
    mass = weight * n * (u - wave)
    return (
        flux[0] + mass,
        flux[1] + weight * (energy * (u - wave) + p * u),
        flux[2] + mass * u + weight * p,
        flux[3] + mass * v,
        flux[4] + mass * w,
    )


@inline
def hll_and_hllc(law: Law, left: RiemannState, right: RiemannState, of_hll: Vec) -> RiemannState:
    """Return the inviscid flux between two states: `of_hll` · HLL + (1 − `of_hll`) · HLLC."""
    nT_left, nT_right = nT_of(law, left), nT_of(law, right)
    sound_left = law.sound_speed(left[0], sqrt(nT_left / left[0]))
    sound_right = law.sound_speed(right[0], sqrt(nT_right / right[0]))
    slowest = min(left[2] - sound_left, right[2] - sound_right)
    fastest = max(left[2] + sound_left, right[2] + sound_right)
    swept_left, swept_right = left[0] * (slowest - left[2]), right[0] * (fastest - right[2])
    contact = (right[1] - left[1] + swept_left * left[2] - swept_right * right[2]) / (
        swept_left - swept_right
    )
    upwind = contact > 0.0
    n, p = where(upwind, left[0], right[0]), where(upwind, left[1], right[1])
    u = where(upwind, left[2], right[2])
    v, w = where(upwind, left[3], right[3]), where(upwind, left[4], right[4])
    wave, swept = where(upwind, slowest, fastest), where(upwind, swept_left, swept_right)
    crossing = where(upwind, min(slowest, 0.0), max(fastest, 0.0))

    nT = where(upwind, nT_left, nT_right)
    energy = law.thermal_energy(nT) + 0.5 * n * (u * u + v * v + w * w)
    n_star = swept / (wave - contact)
    energy_star = n_star * (energy / n + (contact - u) * (contact + p / swept))
    mass = n * u + crossing * (n_star - n)
    of_energy = u * (energy + p) + crossing * (energy_star - energy)
    push = n * u * u + p + crossing * (n_star * contact - n * u)
    flux = mass, of_energy, push, mass * v, mass * w
    if anywhere(of_hll > 0.0):
        slowest, fastest, rest = min(slowest, 0.0), max(fastest, 0.0), 1.0 - of_hll
        weight = of_hll / (fastest - slowest)
        flux = rest * mass, rest * of_energy, rest * push, rest * flux[3], rest * flux[4]
        flux = _hll_part(law, left, nT_left, slowest, weight * fastest, flux)
        flux = _hll_part(law, right, nT_right, fastest, -weight * slowest, flux)
    return flux
