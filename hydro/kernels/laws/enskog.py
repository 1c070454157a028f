"""Compile the dense gas of `closure.models.enskog`, at the local volume fraction φ.

Each coefficient is a polynomial in x = φχ, divided by the contact value χ.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

from closure.models.contact_values import contact_terms
from closure.support.jit import inline
from hydro.kernels.laws.law import Law, TransportCoefficients
from hydro.kernels.simd.elementary import exp, log
from hydro.kernels.simd.vector_type import Vec, sqrt

# Interpolation, or a stage that will be rejected, may leave the allowed densities. So n is kept
# below this share of the packing limit, and above a tiny number.
DENSEST, EMPTIEST = 1 - 1e-6, 1e-300

inline(contact_terms)

Quadratic = tuple[float, float, float]  # The lowest power comes first.


class ExcludedVolume(Law):
    """`ExcludedVolume` is the equation of state of hard grains, which dense laws share.

    It needs the constants of `_EnskogConstants` from `excess` on.
    """

    __slots__ = ()

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def contact_at(self, n: Vec) -> tuple[Vec, Vec, Vec]:
        """Return x = φχ, 1/χ and D = d ln χ/d ln φ."""
        n = min(DENSEST / self.packing, max(EMPTIEST, n))
        phi, crowding = self.fraction * n, self.packing * n
        terms: tuple[Vec, Vec, Vec] = contact_terms(
            phi, crowding, self.contact_slope, self.third_axis
        )
        return terms

    def compressibility(self, n: Vec) -> Vec:
        Z: Vec = 1.0 + self.excess * self.contact_at(n)[0]
        return Z

    def free_path(self, n: Vec) -> Vec:
        length: Vec = max(self.contact * self.contact_at(n)[1] / n, self.radius)
        return length

    def distance_to_bounds(self, n: Vec) -> Vec:
        distance: Vec = max(EMPTIEST, min(n, 1.0 / self.packing - n))
        return distance

    def log_density(self, n: Vec) -> Vec:
        return log(n / max(1.0 - self.packing * n, 1e-12))

    def density_from_log(self, logarithm: Vec) -> Vec:
        unbounded = exp(logarithm)
        n: Vec = unbounded / (1.0 + self.packing * unbounded)
        return n


class _EnskogConstants(NamedTuple):
    heat_capacity: float
    # The next four are χ times the `TransportCoefficients`.
    shear: Quadratic
    dilatation: Quadratic
    conduction: Quadratic
    dufour: Quadratic
    dufour_slope: Quadratic  # The last of them also has this term, times D.
    cooling: float  # This is ζ* over the mean χ.
    xi: tuple[float, float]
    excess: float  # This is (Z − 1)/x.
    fraction: float  # This is the mean φ,
    packing: float  # and this is the mean φ over the packing limit.
    contact_slope: float  # This is a in χ = (1 − aφ)/(1 − φ)^d.
    third_axis: float  # This is d − 2.
    contact: float  # This is χ at the mean φ.
    radius: float  # This is a grain's radius, in mean free paths.


@inline
def _at(polynomial: Quadratic, x: Vec) -> Vec:
    return polynomial[0] + x * (polynomial[1] + x * polynomial[2])


class EnskogLaw(_EnskogConstants, ExcludedVolume):
    def sound_ratio(self, n: Vec) -> Vec:
        x, _, D = self.contact_at(n)
        Z, xi = 1.0 + self.excess * x, self.xi[0] + self.xi[1] * x
        # A positive ξ slows sound, even to a stop, so the bound leaves it out.
        heating = Z * (1.0 / self.heat_capacity) - min(0.0, xi)
        ratio: Vec = sqrt(Z + (Z - 1.0) * (1.0 + D) + Z * heating)
        return ratio

    def transport_at(self, n: Vec) -> TransportCoefficients:
        x, per_contact, D = self.contact_at(n)
        return TransportCoefficients(
            per_contact * _at(self.shear, x),
            per_contact * _at(self.dilatation, x),
            per_contact * _at(self.conduction, x),
            per_contact * (_at(self.dufour, x) + D * _at(self.dufour_slope, x)),
        )

    def cooling_terms(self, n: Vec) -> tuple[Vec, Vec]:
        x = self.contact_at(n)[0]
        return self.cooling / self.fraction * x, self.xi[0] + self.xi[1] * x
