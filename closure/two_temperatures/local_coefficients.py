"""The reduced coefficients of a gas with two temperatures, at one state of it."""

import dataclasses
from typing import Any

import numpy as np

from closure.kinetic.brackets import rates_of, spin_parts_of, transfers_of
from closure.kinetic.cooling_state import energy_shares
from closure.kinetic.friction import Contacts
from closure.kinetic.shapes import Shape
from closure.kinetic.sonine import temperature_ratios
from closure.support.arrays import Floats
from closure.theory import Theory
from closure.two_temperatures.cooling_rates import AtTheta, BathRates, at_theta
from closure.two_temperatures.transport import (
    Brackets,
    Crowding,
    Heat,
    conductivities,
    viscosities,
)


def contacts_of(theory: Theory) -> Contacts:
    """With an infinite friction where no contact slides."""
    numbers = {"friction": np.full_like(theory.phi, np.inf), **theory.numbers}
    return Contacts(*(numbers[name] for name in Contacts._fields))


def usual_theta(theory: Theory) -> Floats:
    """That of one temperature, or the driven one where that is infinite."""
    state = theory.state
    if not state.decoupled.any():
        return state.theta
    return np.where(state.decoupled, theory.state_when(driven=True).theta, state.theta)


def shares_at(theta: Any, shape: Shape) -> tuple[Any, Any]:
    """τ_t = T_t/T and τ_r = T_r/T."""
    return temperature_ratios(*energy_shares(theta, shape), shape)


def values_at(theory: Theory, theta: Floats, bath: BathRates, phi: Floats) -> dict[str, Floats]:
    """Of the theory's grains, in the dilute units; NaN where the approximation fails."""
    with np.errstate(all="ignore"):
        state = at_theta(contacts_of(theory), theta, theory.shape)
        values = _values_of(state, bath, phi * theory.is_dense, *theory.contact(phi))
    # Spins at rest can only warm, and so infinitely fast beside their own energy.
    for name in "zeta_r", "xi_r":
        diverges = (theta == 0) & (values[name] != 0)
        values[name] = np.where(diverges, np.copysign(np.inf, values[name]), values[name])
    return {"theta": theta, **values}


def _values_of(state: AtTheta, bath: BathRates, phi: Floats, chi: Any, D: Any) -> dict[str, Floats]:
    shape, crowding = state.shape, Crowding(phi * chi, 1 / chi, D, phi)
    c = transfers_of(dataclasses.replace(state, theta=0 * state.theta))
    parts = rates_of(state), c, spin_parts_of(state), 1.0 - state.spinless
    own = Brackets(state.theta, state.zeta_t, state.zeta_r, *parts)
    eta, eta_b, relaxation = viscosities(own, bath, crowding)
    heat, systems = conductivities(own, bath, crowding, shape.d, shape.d_r)
    conducts = np.all([each.determinant > 0 for each in systems], 0) & _both_diffuse(heat, state)
    return {
        "zeta_t": state.zeta_t,
        "zeta_r": state.zeta_r,
        "xi_t": c.w_t * crowding.x,
        "xi_r": c.w_r * crowding.x,
        "eta": np.where((eta > 0) & (relaxation > 0), eta, np.nan),
        "eta_b": eta_b,
        **{name: np.where(conducts, k + 0.0, np.nan) for name, k in heat._asdict().items()},
        "chi": chi + 0 * crowding.x,
        "Z": 1 + 2 ** (shape.d - 1) * state.A * crowding.x,
    }


def _both_diffuse(k: Heat, state: AtTheta) -> Any:
    """Whether the eigenvalues of the matrix of diffusivities are positive."""
    trace = k.k_tt * state.shape.d_r * state.theta + k.k_rr * state.shape.d
    determinant = k.k_tt * k.k_rr - k.k_tr * k.k_rt
    return np.where(state.spinless, k.k_tt > 0, (trace > 0) & (determinant > 0))
