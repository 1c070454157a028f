"""Define the closure with separate translational and rotational temperatures, T_t and T_r.

The solver's temperature is T_t, and its energy E leaves out the spin. The flow carries T_r as an
extra scalar field. The coefficients depend on the local volume fraction, on θ = T_r/T_t, and on any
heat bath. `hydro.kernels.laws.two_temperature` has the compiled form.
"""

import functools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from closure import Gas
from closure.gas import bath_of, theory_of
from closure.kinetic.cooling_state import normal_loss_of
from closure.support.arrays import Floats
from closure.theory import Theory
from closure.two_temperatures.cooling_rates import SMALLEST_THETA, StateAtTheta, at_theta
from closure.two_temperatures.local_coefficients import (
    local_values,
    temperature_ratios_at,
)
from closure.two_temperatures.sliding_fits import sliding_fits
from hydro.closures.enskog import compiled_contact_value
from hydro.closures.stress_and_heat_flux import dilute_viscosity, newtonian_stress
from hydro.model.closure import Closure, ClosureTerms
from hydro.model.diagnostics import Check, Diagnostics
from hydro.model.fields import Fields, result_fields
from hydro.model.flow import Flow, Gradient
from hydro.model.problem import Problem
from hydro.model.scalar import Scalar
from hydro.model.scales import Scales
from hydro.model.snapshot import Snapshot
from hydro.scalars.spin import Spin

if TYPE_CHECKING:
    from hydro.kernels.laws.two_temperature import TwoTemperatureLaw

SERIES = "log_T_t_mean", "theta_mean"


@dataclass(frozen=True)
class TwoTemperatureClosure(Closure):
    @functools.cached_property
    def scalars(self) -> tuple[Scalar, ...]:
        # The T_r of smooth grains is 0 throughout.
        return (Spin(self.gas.f - self.gas.d),) if theory_of(self.gas).model.follows_spin else ()

    @functools.cached_property
    def fields(self) -> Fields:
        return Fields.with_velocities(self.gas.d, ("T_t", *(each.field for each in self.scalars)))

    @property
    def result_fields(self) -> Fields:
        return result_fields(self.gas.d, 2)

    def result_rows(self, primitives: Floats) -> Floats:
        gas, fields = self.gas, self.fields
        T_t, T_r = primitives[fields.energy], primitives[fields.scalars].sum(axis=0)
        T = (gas.d * T_t + (gas.f - gas.d) * T_r) / gas.f
        return np.array([primitives[fields.density], T, T_t, T_r, *primitives[fields.momentum]])

    @property
    def heat_capacity(self) -> float:
        return self.gas.d / 2

    def terms(self, flow: Flow, gradient: Gradient) -> ClosureTerms:
        """Return the stress, heat fluxes and cooling, where i is t (translation) or r (rotation):

            p   = Z n T_t,    η = η* η0,    η_b = η_b* η0,    η0 = n T_t/ν0
            q_i = −(η0 T_t/m) (k_it ∇ln T_t + k_ir ∇ln T_r + k_in ∇ln n)
            ∂(n T_i)/∂t from collisions = −n T_i (χ ζ_i ν0 − ξ_i ∇·u)

        Here ν0 is the dilute collision frequency, Z the compressibility factor and χ the pair
        correlation at contact. The conductivities k, cooling rates ζ and compression terms ξ come
        from `closure`. With d_r rotational degrees of freedom, the flux of n T_r is (2/d_r) q_r.
        """
        gas, theory, n, T_t = self.gas, theory_of(self.gas), flow.n, flow.T
        T_r = flow.scalars[0] if self.scalars else SMALLEST_THETA * T_t
        phi, eta_0 = n * gas.grain_volume, dilute_viscosity(gas, T_t)
        nu = theory.contact(phi)[0] * n * T_t / eta_0
        numbers = {name: np.broadcast_to(value, n.shape) for name, value in theory.numbers.items()}
        at_each_point = Theory(theory.shape, numbers, theory.options)
        local = local_values(
            at_each_point,
            T_r / T_t,
            bath_of(gas).rates(theory, nu, T_t, T_r),
            at_each_point.model.crowding(phi),
        )
        grad_u = np.array([gradient(component) for component in flow.u])
        slopes = {"t": gradient(T_t) / T_t, "r": gradient(T_r) / T_r, "n": gradient(n) / n}
        q_t, q_r = (
            -eta_0 * T_t / gas.mass * sum(local[f"k_{i}{j}"] * slopes[j] for j in slopes)
            for i in "tr"
        )
        of_t, of_r = (local[f"xi_{i}"] * np.trace(grad_u) - local[f"zeta_{i}"] * nu for i in "tr")
        eta, eta_b = local["eta"] * eta_0, local["eta_b"] * eta_0
        return ClosureTerms(
            newtonian_stress(local["Z"] * n * T_t, eta, eta_b, grad_u),
            q_t,
            gas.d / 2 * n * T_t * of_t,
            tuple(q_r / spin.energy_weight for spin in self.scalars),
            tuple(n * T_r * of_r for _ in self.scalars),
        )

    def kernel_law(self) -> "TwoTemperatureLaw":
        from hydro.kernels.laws.two_temperature import TwoTemperatureLaw

        gas, theory, is_rough = self.gas, theory_of(self.gas), bool(self.scalars)
        shape, contacts, A = theory.shape, theory.contacts.made_rough(), (1 + gas.alpha) / 2
        sticking = contacts._replace(friction=np.array(np.inf))
        fits = sliding_fits(contacts if is_rough else sticking, shape)
        return TwoTemperatureLaw(
            heat_capacity=self.heat_capacity,
            spin_capacity=shape.d_r / 2,
            roughness=float(is_rough),
            cooling_factor=shape.cooling_factor,
            A=A,
            normal_loss=float(normal_loss_of(contacts.alpha)),
            kappa=float(contacts.kappa),
            grip=is_rough * float(contacts.grip),
            per_reach=fits.per_reach,
            stretch=fits.stretch,
            fits=fits.coefficients,
            Z_slope=2 ** (shape.d - 1) * A,
            mean_phi=gas.dense * gas.volume_fraction,
            phi_over_limit=self.phi_over_limit,
            contact=compiled_contact_value(gas),
            mean_chi=gas.reduced["chi"],
            radius=gas.dense * 0.5 * gas.diameter / gas.mean_free_path,
        )

    def temperature_unit(self, scales: Scales) -> float:
        return scales.translational_temperature

    def held_temperature(self, T: float, T_t: float, scales: Scales) -> tuple[float, float]:
        ratio, unit = self.gas.f / self.gas.d, scales.translational_temperature
        return (ratio * T / unit, ratio - 1) if T else (T_t / unit, 0.0)

    def held_temperature_checks(self, wall: str, scalar_share: float) -> Iterable[Check]:
        from hydro.kernels.laws.two_temperature import LEAST_SHARE

        yield Check(
            f"spin {wall}",
            scalar_share,
            1 - LEAST_SHARE,
            f"the wall {wall} cannot hold its temperature",
            "the spin alone makes up {:.0%} of that mean temperature there, and the limit is "
            f"{1 - LEAST_SHARE:.0%}. No wall cools the spin, so give translational_temperature "
            "instead",
        )

    def collisions_heat(self, diagnostics: Diagnostics) -> bool:
        return bool(self.scalars and self._mean_rates(diagnostics).zeta_t < 0)

    def spin_loss(self, diagnostics: Diagnostics) -> float:
        if not self.scalars:
            return 0.0
        energy_ratio = (self.gas.f / self.gas.d - 1) * diagnostics.theta
        return float(energy_ratio * self._mean_rates(diagnostics).zeta_r)

    def _mean_rates(self, diagnostics: Diagnostics) -> StateAtTheta:
        theory = theory_of(self.gas)
        return at_theta(theory.contacts, np.array(diagnostics.theta), theory.shape)

    def why_state_is_invalid(self, diagnostics: Diagnostics) -> str:
        if not diagnostics.invalidity > 0:
            return ""
        return (
            "somewhere a determinant, the viscosity or a diffusivity of the two temperatures is "
            f"not positive; the mean theta is {diagnostics.theta:.3g}"
        )

    def why_never_steady(self, problem: Problem) -> str:
        if not (problem.conservation.is_scale_free and theory_of(self.gas).state.decoupled):
            return ""
        return (
            "the spin of these grains decouples, so theta grows for ever. With gas.temperatures = "
            "1 that spin is left out"
        )

    def series(self, problem: Problem) -> Iterable[str]:
        return SERIES

    def temperature_series(
        self, snapshot: Snapshot, log_warming: float, first_theta: float
    ) -> dict[str, float]:
        now, halvings = snapshot.diagnostics, snapshot.scalar_halvings
        with np.errstate(divide="ignore", over="ignore"):
            log_theta, at_first = np.log([now.theta, first_theta]).tolist()
            theta = float(np.ldexp(now.theta, halvings))
        log_theta += halvings * math.log(2)
        log_ratio = self._log_heat_ratio(log_theta)
        return {
            "log_T_t_mean": log_warming,
            "theta_mean": theta,
            "log_theta": log_theta,
            "log_T_mean": log_warming + (log_ratio - self._log_heat_ratio(at_first)),
            "kinetic_ratio": snapshot.kinetic_ratio * math.exp(-log_ratio),
        }

    def field_weights(self, name: str, sample: Mapping[str, float]) -> dict[str, float]:
        if name != "T":
            return {name: 1.0}
        log_ratio = self._log_heat_ratio(sample["log_theta"])
        return {"T_t": math.exp(-log_ratio), "T_r": -math.expm1(-log_ratio)}

    def _log_heat_ratio(self, log_theta: float) -> float:
        """Return ln(total thermal energy/translational thermal energy), given ln(T_r/T_t)."""
        return float(np.logaddexp(0.0, log_theta + math.log(self.gas.f / self.gas.d - 1)))

    def initial_attributes(self, attrs: dict[str, Any], theta: float) -> dict[str, Any]:
        return with_two_temperatures(attrs, self.gas, theta)


def with_two_temperatures(attrs: dict[str, Any], gas: Gas, theta: float) -> dict[str, Any]:
    """Return a dataset's attributes for a gas that starts at T_r/T_t = `theta`.

    Coefficients that change with that ratio are dropped, since they are not constant in a run.
    """
    tau_t, tau_r = map(float, temperature_ratios_at(theta, theory_of(gas).shape))
    start = {"theta": theta, "tau_t": tau_t, "tau_r": tau_r}
    start["T_mean"] = attrs["T_mean"] * attrs["tau_t"] / tau_t
    varying = gas.reduced.keys() - {"zeta", "chi", "Z"}
    return {name: value for name, value in attrs.items() if name not in varying} | start
