"""The dilute gas's constitutive law at a point, for numbers and vectors alike.

Kremer, Santos and Garzó, Phys. Rev. E 90, 022205 (2014), Table I, in the units of `Law`.
`speed` is √T.
"""

from closure.support.jit import inline
from hydro.kernels.layout import Law
from hydro.kernels.vectors.simd import Vec


@inline
def pressure(law: Law, thermal_energy: Vec) -> Vec:
    return thermal_energy * (1.0 / law.heat_capacity)


@inline
def thermal_energy(law: Law, p: Vec) -> Vec:
    return law.heat_capacity * p


@inline
def sound_speed(law: Law, speed: Vec) -> Vec:
    return law.sound * speed


@inline
def shear_stress(law: Law, speed: Vec, strain: Vec) -> Vec:
    """−P_ij for i ≠ j, where strain is ∂_i u_j + ∂_j u_i."""
    return law.shear * speed * strain


@inline
def normal_stress(law: Law, speed: Vec, stretch: Vec, divergence: Vec) -> Vec:
    """p − P_ii, where stretch is ∂_i u_i."""
    return speed * (2.0 * law.shear * stretch + law.dilatation * divergence)


@inline
def heat_potential(law: Law, log_n: Vec, log_T: Vec) -> Vec:
    """The two terms of q nearly cancel in a cluster, so they are differenced as one."""
    return law.conduction * log_T + law.dufour * log_n


@inline
def heat_flux(speed: Vec, T: Vec, potential_gradient: Vec) -> Vec:
    return -speed * T * potential_gradient


@inline
def energy_source(law: Law, n: Vec, p: Vec, speed: Vec, divergence: Vec) -> Vec:
    return thermal_energy(law, p) * (law.xi * divergence - law.cooling * n * speed)


@inline
def longitudinal_viscosity(law: Law) -> float:
    """Over √T."""
    return 2.0 * law.shear + law.dilatation


@inline
def largest_diffusivity(law: Law, n: Vec, speed: Vec) -> Vec:
    return max(longitudinal_viscosity(law), law.conduction / law.heat_capacity) * speed / n
