"""The constitutive law at a point, for numbers and vectors alike. `speed` is √T, and `heat` n T.

The type of the record of constants chooses the law as a kernel is compiled, so each is compiled
only if it is used, and none pays for another.
"""

from collections.abc import Callable
from typing import Any

from closure.support.jit import Function, inline, only_with, overloaded
from hydro.kernels.laws import dense, dilute, two_temperatures
from hydro.kernels.layout import MOMENTUM, DenseLaw, DiluteLaw, Law, Medium, SpinLaw
from hydro.kernels.simd.elementary import exp, log
from hydro.kernels.simd.vector_type import Vec

_LAWS: dict[type, Any] = {DiluteLaw: dilute, DenseLaw: dense, SpinLaw: two_temperatures}


def _per_law(declaration: Function) -> Function:
    """Mark a formula that each law's module defines under the same name."""

    def choose(records: set[type]) -> Any:
        (law,) = records & _LAWS.keys()
        return getattr(_LAWS[law], declaration.__name__)

    return overloaded(declaration, choose)


def with_two_temperatures(other: Callable[..., Any]) -> Callable[[Function], Function]:
    """Mark a formula for one temperature, and name the `other` that takes its place for two."""
    return lambda own: overloaded(own, lambda records: other if SpinLaw in records else own)


spin_pass = only_with(SpinLaw)  # It marks a loop that only two temperatures need.


@_per_law
def has_spin(law: Law) -> bool:
    """Whether a state has a row for it."""
    raise NotImplementedError


@_per_law
def is_ideal(law: Law) -> bool:
    """Whether p is n T, sound goes as √T, and q is one gradient: three fields are then spared."""
    raise NotImplementedError


@_per_law
def packing(law: Law) -> float:
    """The mean density over the largest."""
    raise NotImplementedError


@_per_law
def room(law: Law, n: Vec) -> Vec:
    """How far the density is from its nearer bound."""
    raise NotImplementedError


@_per_law
def compressibility(law: Law, n: Vec) -> Vec:
    """Z = p/(n T)."""
    raise NotImplementedError


@_per_law
def sound_ratio(law: Law, n: Vec) -> Vec:
    """An upper bound on the speed of sound, over √T."""
    raise NotImplementedError


@_per_law
def medium_at(law: Law, n: Vec) -> Medium:
    """Of one temperature, as are the `cooling_terms`; two have a `local_closure` instead."""
    raise NotImplementedError


@_per_law
def heat_potential(law: Law, log_n: Vec, log_T: Vec) -> Vec:
    """What is differenced for q, beside ln n."""
    raise NotImplementedError


@_per_law
def heat_drive(law: Law, medium: Medium, of_potential: Vec, of_log_n: Vec) -> Vec:
    """−q/T^(3/2), from the gradients of those two."""
    raise NotImplementedError


@_per_law
def cooling_terms(law: Law, n: Vec) -> tuple[Vec, Vec]:
    """ζ/√T without compression, and ξ."""
    raise NotImplementedError


@_per_law
def free_path(law: Law, n: Vec) -> Vec:
    """The length of the Knudsen number, over the mean free path at the mean density."""
    raise NotImplementedError


@inline
def first_momentum(law: Law) -> int:
    """Its row in a state."""
    return MOMENTUM + has_spin(law)


@inline
def heat_of(law: Law, thermal_energy: Vec) -> Vec:
    return thermal_energy * (1.0 / law.heat_capacity)


@inline
def thermal_energy(law: Law, heat: Vec) -> Vec:
    return law.heat_capacity * heat


@inline
def sound_speed(law: Law, n: Vec, speed: Vec) -> Vec:
    return sound_ratio(law, n) * speed


@inline
def shear_stress(medium: Medium, speed: Vec, strain: Vec) -> Vec:
    """−P_ij for i ≠ j, where strain is ∂_i u_j + ∂_j u_i."""
    return medium.shear * speed * strain


@inline
def normal_stress(medium: Medium, speed: Vec, stretch: Vec, divergence: Vec) -> Vec:
    """p − P_ii, where stretch is ∂_i u_i."""
    return speed * (2.0 * medium.shear * stretch + medium.dilatation * divergence)


@inline
def heat_flux(speed: Vec, T: Vec, drive: Vec) -> Vec:
    return -speed * T * drive


@inline
def energy_source(law: Law, n: Vec, heat: Vec, speed: Vec, divergence: Vec) -> Vec:
    cooling, xi = cooling_terms(law, n)
    return thermal_energy(law, heat) * (xi * divergence - cooling * speed)


@inline
def longitudinal_viscosity(medium: Medium) -> Vec:
    """Over √T."""
    return 2.0 * medium.shear + medium.dilatation


@inline
def largest_diffusivity(law: Law, medium: Medium, n: Vec, speed: Vec) -> Vec:
    return max(longitudinal_viscosity(medium), medium.conduction / law.heat_capacity) * speed / n


@inline
def unbounded(law: Law, n: Vec) -> Vec:
    """The density on a scale without ends, on which it can be extrapolated."""
    return log(n if is_ideal(law) else n / max(1.0 - packing(law) * n, 1e-12))


@inline
def bounded(law: Law, scale: Vec) -> Vec:
    """The inverse of `unbounded`."""
    n = exp(scale)
    return n if is_ideal(law) else n / (1.0 + packing(law) * n)
