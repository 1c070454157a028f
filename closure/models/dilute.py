"""The dilute closure solves the Boltzmann equation in the first Sonine approximation.

With T_t = τ_t T, the collision frequency ν ∝ n √T_t, η0 = n T_t/ν and λ0 ∝ η0/m, the pressure p,
cooling rate ζ, shear and bulk viscosities η and η_b, and heat-flux coefficients λ and μ are

    p = n T_t,        ζ = ζ* ν,
    η = η* η0,        η_b = η_b* η0,
    λ = λ* λ0,        μ = μ* λ0 T/n.

The starred coefficients, and the coefficient ξ of −∇·u in the cooling rate, depend on the grains
alone, and `closure.kinetic.sonine` computes them. For spheres they are Table I of Kremer, Santos
and Garzó, Phys. Rev. E 90, 022205 (2014).
"""

from typing import Any

from closure.errors import InputError
from closure.kinetic.overrides import override_inputs
from closure.kinetic.shapes import Shape, volume_fraction_range
from closure.models.one_temperature import OneTemperatureModel
from closure.options import DEFAULT_CONTACT_VALUE, Inputs, Options
from closure.support.arrays import Floats
from closure.two_temperatures.transport import Crowding

DILUTE_LIMIT = 0.1  # The closure is trusted up to this volume fraction.


class DiluteModel(OneTemperatureModel):
    """In a `DiluteModel` the dimensionless coefficients do not depend on the volume fraction."""

    name = "dilute"

    @staticmethod
    def inputs(options: Options, shape: Shape) -> Inputs:
        if options.packing_limit is not None:
            raise InputError(f"packing_limit = {options.packing_limit}: needs dense")
        if options.closure_table is not None:
            raise InputError("closure_table: needs dense")
        for key, default in ("closure", None), ("contact_value", DEFAULT_CONTACT_VALUE):
            if getattr(options, key) != default:
                raise InputError(f"{key} = {getattr(options, key)!r}: needs dense")
        inputs: Inputs = {}
        if options.volume_fraction is not None:
            inputs["volume_fraction"] = options.volume_fraction, volume_fraction_range(shape)
        return inputs | override_inputs(options.coefficients)

    @staticmethod
    def density_limit(shape: Shape) -> tuple[float, str]:
        return DILUTE_LIMIT, "too dense for the dilute theory; use `dense`"

    @property
    def values(self) -> dict[str, Floats]:
        return self.grains.dilute

    def at(self, phi: Floats) -> dict[str, Any]:
        return self.grains.dilute | {"chi": 1.0, "Z": 1.0}

    def crowding(self, phi: Floats) -> Crowding:
        zero = 0.0 * phi
        return Crowding(x=zero, per_chi=1.0, D=0.0, phi=zero)

    def spin_viscosity(self, phi: Floats) -> Any:
        return self.grains.dilute["eta_b"]
