"""Compile the dense gas of `closure.models.enskog`, at the local volume fraction φ.

Each coefficient is a polynomial in x = φχ, divided by χ, the pair correlation at contact.
"""

from typing import NamedTuple

from closure.support.jit import inline
from hydro.kernels.laws.contact_values import ContactValue
from hydro.kernels.laws.dense import ExcludedVolume
from hydro.kernels.laws.stored import StoredLaw
from hydro.kernels.laws.stress_and_heat_flux import TransportCoefficients
from hydro.kernels.simd.vector_type import Vec

Quadratic = tuple[float, float, float]  # The lowest power comes first.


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
    contact: ContactValue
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


class StoredEnskogLaw(EnskogLaw, StoredLaw):
    """A `StoredEnskogLaw` suits a contact value that needs a logarithm and an exponential."""
