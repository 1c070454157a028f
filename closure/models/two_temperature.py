"""The two-temperature closure treats the translational T_t and the rotational T_r as two fields.

With the collision frequency ν, and i = t or r,

    (d/2) n DT_t/Dt + ∇·q_t + P:∇u = (d/2) n T_t [(H_t − 2γ_t − ζ_t) ν + ξ_t ∇·u],
    (d_r/2) n DT_r/Dt + ∇·q_r = (d_r/2) n T_r [(H_r − 2γ_r − ζ_r) ν + ξ_r ∇·u],
    q_i = −(η0 T_t/m) (k_it ∇ln T_t + k_ir ∇ln T_r + k_in ∇ln n).

P is the pressure tensor, q a heat flux, k a conductivity, ζ a cooling rate and ξ its change under
compression. H and γ are the noise and the drag of a bath. Every coefficient is taken at the local
θ = T_r/T_t, by the formulas in `closure.two_temperatures`.

This approximation is the project's own, and docs/theory/two-temperatures.md describes it. At the θ
of the cooling state it has the η, λ and μ of the closure with one temperature, which for dilute
spheres is the closure of Kremer, Santos and Garzó, Phys. Rev. E 90, 022205 (2014).
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from closure.errors import InputError, OutsideTheory
from closure.kinetic.reference_scales import UniformState
from closure.kinetic.sonine import is_valid
from closure.models.base import Cautions, ClosureModel, always_unstable_message
from closure.models.one_temperature import FOLD, NEAR_THE_FOLD, OneTemperatureModel
from closure.support.arrays import Floats
from closure.two_temperatures.bath import Bath, EnergyBalance, checked_keys
from closure.two_temperatures.cooling_rates import SMALLEST_THETA, BathRates, heated_state
from closure.two_temperatures.linear_waves import (
    UniformGas,
    cooling_gas,
    cooling_thresholds,
    heated_gas,
)
from closure.two_temperatures.local_coefficients import (
    default_theta,
    local_values,
    temperature_ratios_at,
)
from closure.two_temperatures.options import BATH_RANGES, INVALID, THETA, check_can_spin
from closure.two_temperatures.transport import Crowding


class TwoTemperatureModel(ClosureModel):
    """A `TwoTemperatureModel` gives the spin its own temperature, in a dilute or a dense gas.

    The pair correlation at contact comes from the model `one_temperature`. The user's inputs may
    give either "theta" = T_r/T_t, or the "spin_share", "drag" and "spin_drag" of a bath that holds
    the gas steady.
    """

    temperatures = 2

    def __init__(self, one_temperature: OneTemperatureModel) -> None:
        super().__init__(one_temperature.grains)
        self.one_temperature = one_temperature
        self.is_heated = "drag" in self.grains.numbers

    def theta_and_bath(self) -> tuple[Floats, BathRates]:
        """Return θ = T_r/T_t of the uniform gas, and the heating and drag rates of its bath.

        θ is NaN if the bath has no steady state. Without a bath the rates are 0.
        """
        grains, numbers = self.grains, self.grains.numbers
        check_can_spin(grains, numbers)
        if not self.is_heated:
            return numbers["theta"] if "theta" in numbers else default_theta(grains), BathRates()
        share, drag, spin_drag = (numbers[name] for name in BATH_RANGES)
        with np.errstate(all="ignore"):
            state, bath = heated_state(grains.contacts, share, drag, spin_drag, grains.shape)
        return state.theta, bath

    def coefficients(self) -> dict[str, Any]:
        grains, shape = self.grains, self.grains.shape
        k = local_values(grains, *self.theta_and_bath(), self.crowding(grains.phi))
        if self.is_heated:
            # These two sums carry the heat if θ is uniform.
            weight = temperature_ratios_at(k["theta"], shape)[0] / shape.conductivity_ratio
            k["lambda"] = weight * (k["k_tt"] + k["k_tr"] + k["k_rt"] + k["k_rr"])
            k["mu"] = weight * (k["k_tn"] + k["k_rn"])
        return k | {"valid": is_valid(k)}

    def at(self, phi: Floats) -> dict[str, Any]:
        """Raise an error, because the volume fraction alone does not fix these coefficients."""
        raise InputError(
            "gas.temperatures = 2: these are the coefficients of one temperature; for those of "
            "two, see gas.reduced, or call coefficients(..., temperatures=2)"
        )

    def crowding(self, phi: Floats) -> Crowding:
        return self.one_temperature.crowding(phi)

    def uniform_gas(self) -> UniformGas:
        """Return the linearised equations of the steady gas in the bath, or of the cooling gas."""
        crowding = self.crowding(self.grains.phi)
        if self.is_heated:
            return heated_gas(self.grains, *self.theta_and_bath(), crowding)
        return cooling_gas(self.grains, crowding)

    def critical_lengths(self) -> tuple[Floats, Floats]:
        gas = cooling_gas(self.grains, self.crowding(self.grains.phi))
        return cooling_thresholds(gas, self.grains.shape)

    def cautions(self, with_density: bool = True) -> Cautions:
        found = self.one_temperature.cautions(with_density)
        near_fold = found.pop(FOLD, None)
        # The fold belongs to the cooling state, so it does not matter at another θ.
        if near_fold is not None and not self.is_heated and "theta" not in self.grains.numbers:
            found[NEAR_THE_FOLD] = near_fold
        return found

    @property
    def follows_spin(self) -> bool:
        """Return whether T_r is a field of its own. For smooth grains T_r is 0 throughout."""
        return not self.grains.contacts.are_smooth

    def completed_fields(self, state: UniformState, bath: object) -> dict[str, Any]:
        """Return the starting T_r/T_t and the bath with its power, where the user left either out.

        T_r/T_t defaults to its steady value in the bath. With no bath it takes its value in the
        cooling or wall-heated gas, whichever `reference_state` names.
        """
        grains, numbers = self.grains, self.grains.numbers
        state.check_representable(tau_t=1.0)
        check_can_spin(grains, numbers)
        theta = float(numbers["theta"]) if "theta" in numbers else None
        if bath is not None:
            keys, nu = checked_keys(bath, grains), self.collision_frequency(state, 1.0)
            balance = EnergyBalance(grains, keys, state.temperature, nu)
            balance.check_sizes(float(temperature_ratios_at(theta or 0.0, grains.shape)[0]))
            bath = Bath(balance.power(theta), *(keys.get(n, 0.0) for n in BATH_RANGES))._asdict()
            if theta is None and (steady := balance.steady()):
                theta = steady.theta
        if theta is None:
            theta = min(float(default_theta(grains)), THETA.high)
        # The reference state has served its only purpose, which is to choose θ.
        return {"theta": theta, "bath": bath, "reference_state": "cooling"}

    def starting_values(self, state: UniformState, bath: Bath) -> dict[str, float]:
        grains, theta = self.grains, self.grains.numbers["theta"]
        tau_t, tau_r = map(float, temperature_ratios_at(theta, grains.shape))
        T_t, nu = tau_t * state.temperature, self.collision_frequency(state, tau_t)
        with np.errstate(all="ignore"):
            rates = bath.rates(grains, np.array(nu), T_t, T_t)
            rates = rates._replace(H_r=rates.H_r / max(float(theta), SMALLEST_THETA))
        values = local_values(grains, theta, rates, self.crowding(grains.phi))
        others = {"tau_t": tau_t, "tau_r": tau_r, "zeta": grains.state.zeta}
        everything: dict[str, Any] = values | others | {"valid": is_valid(values)}
        return {name: float(value) for name, value in everything.items()}

    def check_valid(self, values: Mapping[str, float]) -> None:
        if not values["valid"]:
            raise OutsideTheory(
                f"theta = {values['theta']:.6g}: the closure with two temperatures is invalid "
                f"there for these grains ({INVALID}); raise alpha, or start from another theta"
            )

    def why_always_unstable(self) -> str:
        if not self.follows_spin:
            return self.one_temperature.why_always_unstable()
        cause = "the density's gradient carries more heat than the temperatures' do"
        return always_unstable_message(cause, self.grains)
