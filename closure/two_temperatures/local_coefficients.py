"""This module evaluates the two-temperature coefficients at a given T_r/T_t, density and bath."""

import dataclasses
from typing import Any

import numpy as np

from closure.kinetic.brackets import rates_of, spin_parts_of, transfers_of
from closure.kinetic.cooling_state import energy_shares
from closure.kinetic.grains import GrainKinetics
from closure.kinetic.shapes import Shape
from closure.kinetic.sonine import temperature_ratios
from closure.support.arrays import Floats
from closure.two_temperatures.cooling_rates import BathRates, StateAtTheta, at_theta
from closure.two_temperatures.transport import (
    Brackets,
    Crowding,
    Heat,
    conductivities,
    viscosities,
)


def default_theta(grains: GrainKinetics) -> Floats:
    """Return the one-temperature theory's T_r/T_t, or a wall-heated gas's if that is infinite."""
    state = grains.state
    if not state.decoupled.any():
        return state.theta
    return np.where(state.decoupled, grains.state_when(driven=True).theta, state.theta)


def temperature_ratios_at(theta: Any, shape: Shape) -> tuple[Any, Any]:
    """Return the ratios τ_t = T_t/T and τ_r = T_r/T at θ = T_r/T_t."""
    return temperature_ratios(*energy_shares(theta, shape), shape)


def local_values(
    grains: GrainKinetics, theta: Floats, bath: BathRates, crowding: Crowding
) -> dict[str, Floats]:
    """Return the reduced coefficients at this T_r/T_t, bath and density, with NaN where invalid."""
    with np.errstate(all="ignore"):
        values = _values_of(at_theta(grains.contacts, theta, grains.shape), bath, crowding)
    # Spins at rest can only warm, and so infinitely fast beside their own energy.
    for name in "zeta_r", "xi_r":
        diverges = (theta == 0) & (values[name] != 0)
        values[name] = np.where(diverges, np.copysign(np.inf, values[name]), values[name])
    return {"theta": theta, **values}


def _values_of(state: StateAtTheta, bath: BathRates, crowding: Crowding) -> dict[str, Floats]:
    shape = state.shape
    c = transfers_of(dataclasses.replace(state, theta=0 * state.theta))
    parts = rates_of(state), c, spin_parts_of(state), 1.0 - state.spinless
    own = Brackets(state.theta, state.zeta_t, state.zeta_r, *parts)
    eta, eta_b, relaxation = viscosities(own, bath, crowding)
    heat, systems = conductivities(own, bath, crowding, shape.d, shape.d_r)
    conducts = np.all([each.determinant > 0 for each in systems], 0) & _has_positive_diffusivities(
        heat, state
    )
    return {
        "zeta_t": state.zeta_t,
        "zeta_r": state.zeta_r,
        "xi_t": c.w_t * crowding.x,
        "xi_r": c.w_r * crowding.x,
        "eta": np.where((eta > 0) & (relaxation > 0), eta, np.nan),
        "eta_b": eta_b,
        **{name: np.where(conducts, k + 0.0, np.nan) for name, k in heat._asdict().items()},
        "chi": 1 / crowding.per_chi + 0 * crowding.x,
        "Z": 1 + 2 ** (shape.d - 1) * state.A * crowding.x,
    }


def _has_positive_diffusivities(k: Heat, state: StateAtTheta) -> Any:
    """Return where both eigenvalues of the matrix of heat diffusivities are positive."""
    trace = k.k_tt * state.shape.d_r * state.theta + k.k_rr * state.shape.d
    determinant = k.k_tt * k.k_rr - k.k_tr * k.k_rt
    return np.where(state.spinless, k.k_tt > 0, (trace > 0) & (determinant > 0))
