"""Define the Enskog closure of a dense gas with one temperature, and other papers' closures.

Their coefficients depend on the local volume fraction φ. `OneTemperatureClosure.terms` states the
equations, and `hydro.kernels.laws.enskog` has their compiled form.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from closure.gas import Gas, theory_of
from closure.models.enskog import EnskogModel
from closure.options import DEFAULT_CONTACT_VALUE
from closure.support.arrays import Floats
from hydro.closures.one_temperature import OneTemperatureClosure

if TYPE_CHECKING:
    from hydro.kernels.laws.contact_values import ContactValue
    from hydro.kernels.laws.enskog import EnskogLaw


@dataclass(frozen=True)
class EnskogClosure(OneTemperatureClosure):
    """An `EnskogClosure` gives the stress, heat flux and cooling rate of a dense gas.

    It is valid up to the packing limit, unless a transport coefficient turns negative first.
    """

    def kernel_law(self) -> "EnskogLaw":
        from hydro.kernels.laws.enskog import EnskogLaw, StoredEnskogLaw

        gas, model, reduced = self.gas, theory_of(self.gas).model, self.gas.reduced
        assert isinstance(model, EnskogModel)
        parts, chi, tau_t = model.polynomials, reduced["chi"], reduced["tau_t"]

        def quadratic(polynomial: Floats, factor: float = 1.0) -> tuple[float, float, float]:
            # The solver's ν is the true one at the mean density, which is χ times the dilute ν0.
            constant, linear, square = (chi * factor * polynomial).tolist()
            return constant, linear, square

        heat, mu = gas.conductivity_ratio / tau_t, parts.mu_t + parts.mu_r
        law = EnskogLaw if gas.contact_value == DEFAULT_CONTACT_VALUE else StoredEnskogLaw
        return law(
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
            contact=compiled_contact_value(gas),
            mean_chi=chi,
            radius=0.5 * gas.diameter / gas.mean_free_path,
        )


def compiled_contact_value(gas: Gas) -> "ContactValue":
    from hydro.kernels.laws.contact_values import COMPILED

    slope = theory_of(gas).shape.contact_slope
    return COMPILED[gas.contact_value](slope, gas.d - 2.0, gas.packing_limit or 1.0)
