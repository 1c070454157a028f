"""The θ and the bath's power that a gas with two temperatures takes where it is given none."""

from collections.abc import Mapping

import numpy as np

from closure.kinetic.sonine import is_valid
from closure.theory import Theory
from closure.two_temperatures.bath import Balance, Bath, checked_keys
from closure.two_temperatures.cooling_rates import COLDEST_SPIN
from closure.two_temperatures.local_coefficients import shares_at, usual_theta, values_at
from closure.two_temperatures.options import THETA, check_can_spin


def settled(
    theory: Theory, theta: float | None, given: Mapping[str, float] | None, T: float, nu: float
) -> tuple[float, Bath | None]:
    """From the user's θ and bath. `nu` is the collision frequency at T_t = T."""
    theta, bath = None if theta is None else THETA.scalar("theta", theta), None
    check_can_spin(theory, {"theta": theta or 0.0})
    if given is not None:
        keys = checked_keys(given, theory)
        balance = Balance(theory, keys, T, nu)
        balance.check_sizes(float(shares_at(theta or 0.0, theory.shape)[0]))
        bath = Bath(balance.power(theta), *(keys.get(name, 0.0) for name in Bath._fields[1:]))
        if theta is None and (steady := balance.steady()):
            theta = steady.theta
    return min(float(usual_theta(theory)), THETA.high) if theta is None else theta, bath


def starting_values(
    theory: Theory, theta: float, bath: Bath, T_t: float, nu: float
) -> dict[str, float]:
    """The reduced values there, with τ_t, τ_r, the cooling state's ζ*, and `valid`."""
    with np.errstate(all="ignore"):
        rates = bath.rates(theory, np.array(nu), T_t, T_t)
        rates = rates._replace(H_r=rates.H_r / max(theta, COLDEST_SPIN))
    values = values_at(theory, np.array(theta), rates, theory.phi)
    tau_t, tau_r = shares_at(np.array(theta), theory.shape)
    others = {"tau_t": tau_t, "tau_r": tau_r, "zeta": theory.state.zeta, "valid": is_valid(values)}
    return {name: float(value) for name, value in (values | others).items()}
