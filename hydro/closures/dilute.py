"""Define the dilute closure of Kremer, Santos and Garzó, Phys. Rev. E 90, 022205 (2014).

The gas is ideal, and its reduced coefficients are constants. `OneTemperatureClosure.terms` states
the equations, and `hydro.kernels.laws.dilute` has their compiled form.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hydro.closures.one_temperature import OneTemperatureClosure

if TYPE_CHECKING:
    from hydro.kernels.laws.dilute import DiluteLaw


@dataclass(frozen=True)
class DiluteClosure(OneTemperatureClosure):
    """A `DiluteClosure` is the default, and suits volume fractions below about 0.1."""

    def kernel_law(self) -> "DiluteLaw":
        from hydro.kernels.laws.dilute import DiluteLaw

        gas, reduced = self.gas, self.gas.reduced
        tau_t = reduced["tau_t"]
        adiabatic_index = 1 + 2 * tau_t / gas.f
        return DiluteLaw(
            heat_capacity=self.heat_capacity,
            viscosity=reduced["eta"],
            second_viscosity=reduced["eta_b"] - 2 * reduced["eta"] / gas.d,
            conductivity=gas.conductivity_ratio * reduced["lambda"] / tau_t,
            dufour=gas.conductivity_ratio * reduced["mu"] / tau_t,
            cooling=reduced["zeta"],
            xi=reduced["xi"],
            # A positive ξ slows sound down, so the upper bound leaves it out.
            sound=math.sqrt(adiabatic_index - min(reduced["xi"], 0.0)),
        )
