"""Compile what the dense closures share: a packing limit, and the pressure of hard grains."""

from typing import TYPE_CHECKING, Any

from hydro.kernels.laws.law import Law
from hydro.kernels.simd.elementary import exp, log
from hydro.kernels.simd.vector_type import Vec, sqrt

# Interpolation, or a stage that will be rejected, may leave the allowed densities. So n is kept
# below this share of the packing limit, and above a tiny number.
DENSEST, EMPTIEST = 1 - 1e-6, 1e-290


class DenseLaw(Law):
    """A `DenseLaw` keeps the density below a packing limit.

    A subclass must supply `phi_over_limit`, the mean volume fraction over that limit.
    """

    __slots__ = ()

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def distance_to_bounds(self, n: Vec) -> Vec:
        distance: Vec = max(EMPTIEST, min(n, 1.0 / self.phi_over_limit - n))
        return distance

    def log_density(self, n: Vec) -> Vec:
        return log(n / max(1.0 - self.phi_over_limit * n, 1e-12))

    def density_from_log(self, logarithm: Vec) -> Vec:
        unbounded = exp(logarithm)
        n: Vec = unbounded / (1.0 + self.phi_over_limit * unbounded)
        return n


class ExcludedVolume(DenseLaw):
    """`ExcludedVolume` is the equation of state of hard grains, with a formula for χ.

    A subclass must supply `Z_slope` and the constants that follow it in `EnskogLaw`.
    """

    __slots__ = ()

    def contact_at(self, n: Vec) -> tuple[Vec, Vec, Vec]:
        """Return φχ, 1/χ and d ln χ/d ln φ, for the volume fraction φ and pair correlation χ."""
        n = min(DENSEST / self.phi_over_limit, max(EMPTIEST, n))
        terms: tuple[Vec, Vec, Vec] = self.contact.terms_at(
            self.mean_phi * n, self.phi_over_limit * n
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
