"""Define the Enskog closure of a dense gas with one temperature.

Its coefficients depend on the local volume fraction φ. `OneTemperatureClosure.terms` states the
equations, and `hydro.kernels.laws.enskog` has their compiled form.
"""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING

from closure.gas import theory_of
from closure.support.arrays import Floats
from hydro.closures.one_temperature import OneTemperatureClosure

if TYPE_CHECKING:
    from hydro.kernels.laws.enskog import EnskogLaw


@dataclass(frozen=True)
class EnskogClosure(OneTemperatureClosure):
    """An `EnskogClosure` gives the stress, heat flux and cooling rate of a dense gas.

    It is valid up to the packing limit, unless a transport coefficient turns negative first.
    """

    @property
    def name(self) -> str:
        return "Enskog"

    def kernel_law(self) -> "EnskogLaw":
        from hydro.kernels.laws.enskog import EnskogLaw

        gas, theory, reduced = self.gas, theory_of(self.gas), self.gas.reduced
        parts, chi, tau_t = theory.polynomials, reduced["chi"], reduced["tau_t"]

        def quadratic(polynomial: Floats, factor: float = 1.0) -> tuple[float, float, float]:
            # The solver's ν is the true one at the mean density, which is χ times the dilute ν0.
            constant, linear, square = (chi * factor * polynomial).tolist()
            return constant, linear, square

        heat, mu = gas.conductivity_ratio / tau_t, parts.mu_t + parts.mu_r
        return EnskogLaw(
            heat_capacity=self.heat_capacity,
            viscosity=quadratic(parts.eta),
            second_viscosity=quadratic(parts.eta_b - 2 * parts.eta / gas.d),
            conductivity=quadratic(
                tau_t * parts.lambda_t + reduced["tau_r"] * parts.lambda_r, heat
            ),
            dufour=quadratic(mu[0], heat),
            dufour_slope=quadratic(mu[1], heat),
            cooling=reduced["zeta"] / chi,
            xi=(float(parts.xi[0]), float(parts.xi[1])),
            Z_slope=float(parts.Z[1]),
            mean_phi=gas.volume_fraction,
            phi_over_limit=self.phi_over_limit,
            contact_slope=theory.shape.contact_slope,
            d_minus_2=gas.d - 2.0,
            mean_chi=chi,
            radius=0.5 * gas.diameter / gas.mean_free_path,
        )

    def why_invalid(self, n_min: float, n_max: float) -> str:
        for (limit, name), n, sign in zip(self._limits, (n_min, n_max), (-1, 1), strict=True):
            if name and sign * (n * self.gas.volume_fraction - limit) > 0:
                return f"{name} of these grains turns negative at a volume fraction of {limit:.3g}"
        return ""

    @functools.cached_property
    def _limits(self) -> tuple[tuple[float, str], ...]:
        return theory_of(self.gas).model.valid_fractions()
