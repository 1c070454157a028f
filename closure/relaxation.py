"""How a uniform gas approaches the cooling state: Section III of the paper."""

import math
from typing import Any

import numpy as np
import xarray as xr

from closure.errors import InputError
from closure.gas import Gas, theory_of
from closure.kinetic.cooling import CoolingState
from closure.kinetic.shapes import shape_named
from closure.support.arrays import Floats
from closure.support.ranges import Range
from closure.support.stamp import CLOCK_NAME, PER_CLOCK, labels, stamp

THETA = Range(0.0, 1e30, "0 to 1e30", includes_low=True, includes_high=True)
SPIN = Range(0.0, 1.0, "in [0, 1]", includes_low=True, includes_high=True)
DURATION = Range(1e-30, 1e30, "1e-30 to 1e30", includes_low=True, includes_high=True)
SETTLED = 12.0  # relaxation times
SAMPLES = 400  # across the whole, and again across the faster stage


def relax(
    alpha: float,
    beta: float,
    kappa: float | None = None,
    shape: str = "spheres",
    *,
    theta: float = 1.0,
    spin: float = 0.0,
    until_s: float | None = None,
) -> xr.Dataset:
    """Follow a uniform gas from T_r/T_t = `theta` and X = IΩ²/(3T_r) = `spin`, Ω the mean spin.

    Gives `theta`, `spin`, `T_t`, `T_r` and `log_T` (over the starting T) and the reduced rates
    `zeta_t`, `zeta_r` and `zeta` along `s`, by default until it has settled; and the constants
    `theta_hcs`, `ell_1`, and for spheres `zeta_spin` and `ell_2`. Disks have no mean spin here.
    """
    gas, grain = Gas(alpha, beta, kappa, shape), shape_named(shape)
    theta, spin = THETA.scalar("theta", theta), SPIN.scalar("spin", spin)
    state = theory_of(gas).state
    if state.spinless:
        key = "beta = -1" if gas.beta == -1 else "kappa = 0"
        raise InputError(f"{key}: smooth grains pass no energy to their spin, so nothing relaxes")
    if spin and (grain.d == 2 or not theta):
        cause = (
            "disks are followed without mean spin" if grain.d == 2 else "nothing turns at theta = 0"
        )
        raise InputError(f"spin = {spin}: must be 0, since {cause}")

    ratio, theta_hcs = grain.d_r / grain.d, float(state.theta)
    zeta_spin = float(grain.cooling_factor * state.means(0, 2).grip)
    ell_1, ell_2 = float(state.theta_relaxation), float(state.spin_relaxation)
    rates = [ell_1, ell_2] if spin else [ell_1]
    end = SETTLED / min(rates) + max(0.0, math.log(theta_hcs / (1 + theta))) / ell_1
    end = DURATION.scalar("until_s", end if until_s is None else until_s)
    early = np.linspace(0, SETTLED / max(rates), SAMPLES + 1)
    s = np.linspace(0, end, SAMPLES + 1)
    if early[-1] < end / 4:
        s = np.concatenate([early, s[s > early[-1]]])

    thetas, coherent, log_T_t = _integrate(state, theta, spin, s)
    zeta_t, theta_zeta_r = _rates(state, thetas, coherent)
    log_T = log_T_t + np.log((1 + ratio * thetas) / (1 + ratio * theta))
    T_t = np.exp(log_T_t) * (1 + ratio) / (1 + ratio * theta)
    with np.errstate(divide="ignore"):
        zeta_r = theta_zeta_r / thetas
    curves = {
        "theta": (thetas, labels("rotational over translational temperature")),
        "spin": (coherent / thetas if spin else 0 * s, labels("mean spin's share of T_r, X")),
        "T_t": (T_t, labels("translational temperature over the starting T")),
        "T_r": (T_t * thetas, labels("rotational temperature over the starting T")),
        "log_T": (log_T, labels("ln of T over its starting value")),
        "zeta_t": (zeta_t, labels("cooling rate of translation", PER_CLOCK)),
        "zeta_r": (zeta_r, labels("cooling rate of rotation", PER_CLOCK)),
        "zeta": (
            (zeta_t + ratio * theta_zeta_r) / (1 + ratio * thetas),
            labels("cooling rate", PER_CLOCK),
        ),
    }
    constants = {
        "theta_hcs": (theta_hcs, labels("theta in the cooling state")),
        "ell_1": (ell_1, labels("relaxation rate of theta", PER_CLOCK)),
    }
    if grain.d == 3:
        constants["ell_2"] = ell_2, labels("relaxation rate of X", PER_CLOCK)
        constants["zeta_spin"] = zeta_spin, labels("decay rate of the mean spin", PER_CLOCK)
    variables: dict[str, Any] = {name: ("s", *curve) for name, curve in curves.items()}
    variables |= {name: ((), *constant) for name, constant in constants.items()}
    grains = {"shape": shape, "alpha": gas.alpha, "beta": gas.beta, "kappa": gas.kappa}
    coords = {"s": ("s", s, labels(CLOCK_NAME))}
    return xr.Dataset(variables, coords, stamp("relaxation") | grains)


def _rates(state: CoolingState, theta: Floats, coherent: Floats) -> tuple[Floats, Floats]:
    """ζ_t* and θ ζ_r*, which stays finite at θ = 0. `coherent` is θ X."""
    grain, turning, mean = state.shape, theta + coherent, state.means(0, 2)
    exchange = mean.kappa * mean.square * (turning - 1)
    sliding = mean.kappa * mean.slip_loss
    zeta_t = state.A * (1 - state.A) + grain.d_r / grain.d * (sliding - exchange)
    theta_zeta_r = mean.slip_loss * turning + exchange
    return grain.cooling_factor * zeta_t, grain.cooling_factor * theta_zeta_r


def _integrate(state: CoolingState, theta: float, spin: float, s: Floats) -> tuple[Floats, ...]:
    """θ, θ X and ln(T_t/T_t(0))."""
    from scipy.integrate import solve_ivp

    spin_decay = 2 * state.shape.cooling_factor * state.means(0, 2).grip

    def coherent(s: Any, log_T_t: Any) -> Any:
        # Ω² decays exactly exponentially.
        return theta * spin * np.exp(-spin_decay * s - log_T_t) if spin else 0 * s

    def slopes(s: float, values: Floats) -> list[Any]:
        zeta_t, theta_zeta_r = _rates(state, values[0], coherent(s, values[1]))
        return [zeta_t * values[0] - theta_zeta_r, -zeta_t]

    floors = [1e-13 * min(float(state.theta), 1.0), 1e-12]
    with np.errstate(over="ignore", invalid="ignore"):
        solution = solve_ivp(slopes, s[[0, -1]], [theta, 0.0], "Radau", s, rtol=1e-11, atol=floors)
    if not solution.success:
        raise InputError(
            f"theta = {theta}: too far from equilibrium to follow ({solution.message})"
        )
    thetas, log_T_t = solution.y
    return thetas, coherent(s, log_T_t), log_T_t
