"""Compile the dense gas of `closure.models.enskog`, at the local volume fraction φ.

Each coefficient is a polynomial in x = φχ, divided by χ, the pair correlation at contact.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

from closure.models.contact_values import contact_terms
from closure.support.jit import inline
from hydro.kernels.laws.law import Law
from hydro.kernels.laws.stress_and_heat_flux import TransportCoefficients
from hydro.kernels.simd.elementary import exp, log
from hydro.kernels.simd.vector_type import Vec, sqrt

# Interpolation, or a stage that will be rejected, may leave the allowed densities. So n is kept
# below this share of the packing limit, and above a tiny number.
DENSEST, EMPTIEST = 1 - 1e-6, 1e-300

inline(contact_terms)

Quadratic = tuple[float, float, float]  # The lowest power comes first.


class ExcludedVolume(Law):
    """`ExcludedVolume` is the equation of state of hard grains, which the dense closures share.

    A subclass must supply `Z_slope` and the constants that follow it in `_EnskogConstants`.
    """

    __slots__ = ()

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def contact_at(self, n: Vec) -> tuple[Vec, Vec, Vec]:
        """Return φχ, 1/χ and d ln χ/d ln φ, for the volume fraction φ and pair correlation χ."""
        n = min(DENSEST / self.phi_over_limit, max(EMPTIEST, n))
        phi, crowding = self.mean_phi * n, self.phi_over_limit * n
        terms: tuple[Vec, Vec, Vec] = contact_terms(
            phi, crowding, self.contact_slope, self.d_minus_2
        )
        return terms

    def compressibility(self, n: Vec) -> Vec:
        Z: Vec = 1.0 + self.Z_slope * self.contact_at(n)[0]
        return Z

    def sound_ratio_with(self, n: Vec, xi: Vec) -> Vec:
        """Return the speed of sound over √T, where collisions add `xi` · T ∇·u to ∂T/∂t."""
        x, _, D = self.contact_at(n)
        Z = 1.0 + self.Z_slope * x
        ratio: Vec = sqrt(Z + (Z - 1.0) * (1.0 + D) + Z * (Z * (1.0 / self.heat_capacity) - xi))
        return ratio

    def free_path(self, n: Vec) -> Vec:
        length: Vec = max(self.mean_chi * self.contact_at(n)[1] / n, self.radius)
        return length

    def distance_to_bounds(self, n: Vec) -> Vec:
        distance: Vec = max(EMPTIEST, min(n, 1.0 / self.phi_over_limit - n))
        return distance

    def log_density(self, n: Vec) -> Vec:
        return log(n / max(1.0 - self.phi_over_limit * n, 1e-12))

    def density_from_log(self, logarithm: Vec) -> Vec:
        unbounded = exp(logarithm)
        n: Vec = unbounded / (1.0 + self.phi_over_limit * unbounded)
        return n


class _EnskogConstants(NamedTuple):
    heat_capacity: float
    # The next four are χ times the `TransportCoefficients`.
    viscosity: Quadratic
    second_viscosity: Quadratic
    conductivity: Quadratic
    dufour: Quadratic
    dufour_slope: Quadratic  # χ times `dufour` also has this term, times d ln χ/d ln φ.
    cooling: float  # This is ζ* over the mean χ.
    xi: tuple[float, float]
    Z_slope: float  # This is (Z − 1)/x.
    mean_phi: float  # This is the mean φ,
    phi_over_limit: float  # and this is the mean φ over the packing limit.
    contact_slope: float  # This is a in χ = (1 − aφ)/(1 − φ)^d.
    d_minus_2: float  # This is d − 2.
    mean_chi: float  # This is χ at the mean φ.
    radius: float  # This is a grain's radius, in mean free paths.


@inline
def _at(polynomial: Quadratic, x: Vec) -> Vec:
    return polynomial[0] + x * (polynomial[1] + x * polynomial[2])


class EnskogLaw(_EnskogConstants, ExcludedVolume):
    def sound_ratio(self, n: Vec) -> Vec:
        # A positive ξ slows sound, even to a stop, so the bound leaves it out.
        return self.sound_ratio_with(n, min(0.0, self.cooling_terms(n)[1]))

    def transport_at(self, n: Vec) -> TransportCoefficients:
        x, per_contact, D = self.contact_at(n)
        return TransportCoefficients(
            per_contact * _at(self.viscosity, x),
            per_contact * _at(self.second_viscosity, x),
            per_contact * _at(self.conductivity, x),
            per_contact * (_at(self.dufour, x) + D * _at(self.dufour_slope, x)),
        )

    def cooling_terms(self, n: Vec) -> tuple[Vec, Vec]:
        x = self.contact_at(n)[0]
        return self.cooling / self.mean_phi * x, self.xi[0] + self.xi[1] * x
