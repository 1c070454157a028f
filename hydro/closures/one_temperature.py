"""Define what the closures with one temperature for translation and spin share."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from closure.gas import theory_of
from hydro.closures.stress_and_heat_flux import dilute_viscosity, heat_flux, newtonian_stress
from hydro.model.closure import Closure, ClosureTerms
from hydro.model.conservation import Conservation
from hydro.model.fields import Fields
from hydro.model.flow import Flow, Gradient
from hydro.model.problem import Problem
from hydro.model.scales import Scales

# The dissipation with the cooling θ and with the driven θ may differ by this share.
LARGEST_DISSIPATION_DIFFERENCE = 0.15
LARGEST_THETA = 10.0  # Beyond this, the spin follows the translation too slowly.
ROUND_OFF = 1e-9  # A density may pass the end of the valid range by this share.
ADVICE = "gas.temperatures = 2 follows theta instead; see docs/guide/two-temperatures.md"


@dataclass(frozen=True)
class OneTemperatureClosure(Closure):
    """A `OneTemperatureClosure` solves for one temperature T, the mean of translation and spin.

    The translational temperature T_t is a fixed multiple τ_t of T.
    """

    @functools.cached_property
    def fields(self) -> Fields:
        return Fields.with_velocities(self.gas.d)

    @functools.cached_property
    def heat_capacity(self) -> float:
        return self.gas.f / (2 * self.gas.reduced["tau_t"])

    def terms(self, flow: Flow, gradient: Gradient) -> ClosureTerms:
        """Return the Navier–Stokes–Fourier terms, with starred coefficients from `closure`:

            p = Z n τ_t T,    η = η* η0,    η_b = η_b* η0,    η0 = n τ_t T/ν0
            q = −λ0 (λ* ∇T + μ* (T/n) ∇n)
            energy_source = −(f/2) n T (χ ζ* ν0 − ξ ∇·u)

        Here Z is the compressibility factor, χ the pair correlation at contact, and f the number
        of degrees of freedom. ν0 and λ0 are the collision frequency and the conductivity of a
        dilute elastic gas. ζ* is the cooling rate, and ξ says how compression changes the cooling.
        """
        gas, n, T = self.gas, flow.n, flow.T
        local = theory_of(gas).at(n * gas.grain_volume)
        T_t = local["tau_t"] * T
        eta_0 = dilute_viscosity(gas, T_t)
        nu_0, lambda_0 = n * T_t / eta_0, gas.conductivity_ratio * eta_0 / gas.mass
        p, eta, eta_b = local["Z"] * n * T_t, local["eta"] * eta_0, local["eta_b"] * eta_0
        lambda_, mu = local["lambda"] * lambda_0, local["mu"] * lambda_0 * T / n
        grad_u = np.array([gradient(component) for component in flow.u])
        cooling = local["chi"] * local["zeta"] * nu_0 - local["xi"] * np.trace(grad_u)
        return ClosureTerms(
            newtonian_stress(p, eta, eta_b, grad_u),
            heat_flux(lambda_, mu, gradient(T), gradient(n)),
            -gas.f / 2 * n * T * cooling,
        )

    def temperature_unit(self, scales: Scales) -> float:
        return scales.temperature

    def held_temperature(self, T: float, T_t: float, scales: Scales) -> tuple[float, float]:
        return T / scales.temperature or T_t / scales.translational_temperature, 0.0

    def why_invalid(self, n_min: float, n_max: float) -> str:
        for (limit, cause), n, sign in zip(self._limits, (n_min, n_max), (-1, 1), strict=True):
            if cause and sign * (n * self.gas.volume_fraction - limit) > ROUND_OFF * limit:
                return f"{cause} at a volume fraction of {limit:.3g}"
        return ""

    @functools.cached_property
    def _limits(self) -> tuple[tuple[float, str], ...]:
        return theory_of(self.gas).model.valid_fractions()

    def warnings(self, problem: Problem) -> Iterable[tuple[str, str]]:
        yield from super().warnings(problem)
        if text := self._why_theta_may_be_wrong(problem.conservation):
            yield "theta", text

    def _why_theta_may_be_wrong(self, conservation: Conservation) -> str:
        """Return a warning if one temperature may give the wrong T_r/T_t, or an empty string."""
        gas, is_driven = self.gas, self.gas.reference_state == "driven"
        is_fed = conservation.has_source() and not conservation.suits_cooling_theta
        if is_driven and conservation.suits_cooling_theta:
            return (
                'gas.reference_state = "driven": in uniform shear this makes T_t of rough grains '
                "up to 44% too high, and the cooling theta is closer; leave the key out"
            ) * (not theory_of(gas).contacts.are_smooth)
        if is_driven and not is_fed:
            return (
                'gas.reference_state = "driven", but nothing feeds this gas energy, so its grains '
                "spin as those of a cooling gas do; leave the key out"
            )
        may_differ = is_fed and not is_driven and "zeta" not in (gas.coefficients or ())
        limit = LARGEST_DISSIPATION_DIFFERENCE
        if may_differ and (difference := theory_of(gas).driven_dissipation_gap()) > limit:
            return (
                "this gas is driven, but its theta (T_r/T_t) is that of a cooling gas. With "
                f'gas.reference_state = "driven" its dissipation differs by {difference:.0%}, and '
                f"the limit is {limit:.0%}. That setting suits vibrated layers, and nearly smooth "
                f"or decoupled grains. Or {ADVICE}"
            )
        if gas.coefficients or is_driven:
            return ""
        if math.isinf(theta := gas.reduced["theta"]):
            return (
                "the spin is decoupled, and is taken to be infinitely hot, which a real gas nears "
                f"only after many collisions; {ADVICE}"
            )
        if theta > LARGEST_THETA:
            return (
                f"these grains are nearly smooth: theta (T_r/T_t) is {theta:.3g}, and the limit is "
                f"{LARGEST_THETA:g}. Their spin follows slowly, so one temperature damps sound far "
                f"too much; {ADVICE}"
            )
        return ""
