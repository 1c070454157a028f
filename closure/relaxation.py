"""How a uniform gas approaches the cooling state: Section III of the paper."""

import math
import warnings
from typing import Any

import numpy as np
import xarray as xr

from closure.errors import InputError, RunWarning
from closure.gas import Gas, theory_of
from closure.kinetic.friction import sliding_mean
from closure.kinetic.shapes import shape_named
from closure.support.arrays import Floats
from closure.support.provenance import CLOCK_NAME, PER_CLOCK, labels, stamp
from closure.support.ranges import Range
from closure.theory import Theory
from closure.two_temperatures.options import THETA
from closure.validity import cautions_about, warn_of

SPIN = Range(0.0, 1.0, "in [0, 1]", includes_low=True, includes_high=True)
DURATION = Range(1e-30, 1e30, "1e-30 to 1e30", includes_low=True, includes_high=True)
SETTLED = 12.0  # relaxation times
SAMPLES = 400  # across the whole, and again across the faster stage
LARGEST_LOG = 150.0  # of θ; the rates no longer change beyond it
_CONSTANTS = {
    "theta_hcs": labels("theta in the cooling state"),
    "ell_1": labels("relaxation rate of theta", PER_CLOCK),
    "ell_2": labels("relaxation rate of X", PER_CLOCK),
    "zeta_spin": labels("decay rate of the mean spin", PER_CLOCK),
    "decoupled": labels("whether theta grows without bound from this start"),
}


def relax(
    alpha: float,
    beta: float,
    kappa: float | None = None,
    shape: str = "spheres",
    *,
    theta: float = 1.0,
    spin: float = 0.0,
    until_s: float | None = None,
    friction: float | None = None,
) -> xr.Dataset:
    """Follow a uniform gas from T_r/T_t = `theta` and X = IΩ²/(3T_r) = `spin`, Ω the mean spin.

    Gives `theta`, `spin`, `T_t`, `T_r` and `log_T` (over the starting T) and the reduced rates
    `zeta_t`, `zeta_r` and `zeta` along `s`, by default until it has settled; and the constants
    `theta_hcs`, `ell_1`, and for spheres `zeta_spin` and `ell_2`. Disks have no mean spin here.

    With `friction` there is no mean spin either, and `decoupled` says whether θ grows without bound
    from this start. If it does so from every start, `theta_hcs` is infinite, with no `ell_1`.
    """
    gas, grain = Gas(alpha, beta, kappa, shape, friction=friction), shape_named(shape)
    theta, spin = THETA.scalar("theta", theta), SPIN.scalar("spin", spin)
    theory, ratio = theory_of(gas), grain.d_r / grain.d
    _check_start(gas, theta, spin)
    warn_of(cautions_about(theory))
    constants = _constants(theory, theta)
    s = _times(theory, constants, theta, spin, until_s)

    log_excess, coherent, log_T_t = _integrate(theory, theta, spin, s)
    bounded = np.expm1(np.minimum(log_excess, LARGEST_LOG))
    zeta_t, theta_zeta_r = _rates(theory, bounded, coherent)
    # In logarithms, since a decoupled θ leaves a double's range.
    log_total = log_excess + np.log((1 + ratio * bounded) / (1 + bounded))
    start = (1 + ratio) / (1 + ratio * theta)
    with np.errstate(divide="ignore", over="ignore"):
        zeta_r, thetas = theta_zeta_r / bounded, np.where(s > 0, np.expm1(log_excess), theta)
    curves = {
        "theta": (thetas, labels("rotational over translational temperature")),
        "spin": (coherent / thetas if spin else 0 * s, labels("mean spin's share of T_r, X")),
        "T_t": (start * np.exp(log_T_t), labels("translational temperature over the starting T")),
        "T_r": (
            start * np.exp(log_T_t + log_excess) * -np.expm1(-log_excess),
            labels("rotational temperature over the starting T"),
        ),
        "log_T": (log_T_t + (log_total - log_total[0]), labels("ln of T over its starting value")),
        "zeta_t": (zeta_t, labels("cooling rate of translation", PER_CLOCK)),
        "zeta_r": (zeta_r, labels("cooling rate of rotation", PER_CLOCK)),
        "zeta": (
            (zeta_t + ratio * theta_zeta_r) / (1 + ratio * bounded),
            labels("cooling rate", PER_CLOCK),
        ),
    }
    variables: dict[str, Any] = {name: ("s", *curve) for name, curve in curves.items()}
    variables |= {name: ((), value, _CONSTANTS[name]) for name, value in constants.items()}
    return xr.Dataset(
        variables, {"s": ("s", s, labels(CLOCK_NAME))}, stamp("relaxation") | grain_attrs(gas)
    )


def grain_attrs(gas: Gas) -> dict[str, Any]:
    names = "shape", "alpha", "beta", "kappa", "friction"
    return {name: getattr(gas, name) for name in names if getattr(gas, name) is not None}


def _check_start(gas: Gas, theta: float, spin: float) -> None:
    for key, smooth in ("beta", -1), ("kappa", 0), ("friction", 0):
        if getattr(gas, key) == smooth:
            raise InputError(
                f"{key} = {smooth}: smooth grains pass no energy to their spin, so nothing relaxes"
            )
    if spin and (cause := why_no_mean_spin(gas) or "nothing turns at theta = 0" * (not theta)):
        raise InputError(f"spin = {spin}: must be 0, since {cause}")


def why_no_mean_spin(gas: Gas) -> str:
    if gas.d == 2:
        return "disks are followed without mean spin"
    return "the theory of friction has no mean spin" * (gas.friction is not None)


def _constants(theory: Theory, theta: float) -> dict[str, Any]:
    state = theory.state
    constants: dict[str, Any] = {"theta_hcs": float(theory.values["theta"])}
    if not state.decoupled:
        constants["ell_1"] = float(state.theta_relaxation)
    if "friction" in theory.numbers:
        zeta_t, theta_zeta_r = _rates(theory, np.array(theta), np.array(0.0))
        # Above the stable root, θ grows only if it is above the unstable one too.
        escapes = theta > 1.001 * state.theta and theta * zeta_t > theta_zeta_r
        constants["decoupled"] = bool(state.decoupled or escapes)
        if escapes and not state.decoupled:
            text = (
                f"from theta = {theta:g} the spin decouples, although {state.theta:.3g} is stable"
            )
            warnings.warn(text, RunWarning, stacklevel=3)
    elif state.shape.d == 3:
        constants["ell_2"] = float(state.spin_relaxation)
        constants["zeta_spin"] = float(state.shape.cooling_factor * state.means(0, 2).grip)
    return constants


def _times(
    theory: Theory, constants: dict[str, Any], theta: float, spin: float, until_s: float | None
) -> Floats:
    if constants.get("decoupled"):
        rates = [float(_rates(theory, np.exp(LARGEST_LOG), np.array(0.0))[0])]
        end = 2 * SETTLED / rates[0]
    else:
        rates = [constants["ell_1"], constants["ell_2"]] if spin else [constants["ell_1"]]
        climb = max(0.0, math.log(constants["theta_hcs"] / (1 + theta)))
        end = SETTLED / min(rates) + climb / constants["ell_1"]
    end = DURATION.scalar("until_s", end if until_s is None else until_s)
    early = np.linspace(0, SETTLED / max(rates), SAMPLES + 1)
    s = np.linspace(0, end, SAMPLES + 1)
    return np.concatenate([early, s[s > early[-1]]]) if early[-1] < end / 4 else s


def _rates(theory: Theory, theta: Floats, coherent: Floats) -> tuple[Floats, Floats]:
    """ζ_t* and θ ζ_r*, which stays finite at θ = 0. `coherent` is θ X."""
    state, grain, turning = theory.state, theory.shape, theta + coherent
    mean = state.means(0, 2)
    if "friction" in theory.numbers:
        mean = sliding_mean(theory.contacts, np.maximum(theta, 1e-300), grain)[0]
    exchange = mean.kappa * mean.square * (turning - 1)
    sliding = mean.kappa * mean.slip_loss
    zeta_t = state.A * (1 - state.A) + grain.d_r / grain.d * (sliding - exchange)
    theta_zeta_r = mean.slip_loss * turning + exchange
    return grain.cooling_factor * zeta_t, grain.cooling_factor * theta_zeta_r


def _integrate(theory: Theory, theta: float, spin: float, s: Floats) -> tuple[Floats, ...]:
    """ln(1 + θ), θ X and ln(T_t/T_t(0))."""
    from scipy.integrate import solve_ivp

    spin_decay = 2 * theory.shape.cooling_factor * theory.state.means(0, 2).grip

    def coherent(s: Any, log_T_t: Any) -> Any:
        # Ω² decays exactly exponentially.
        return theta * spin * np.exp(-spin_decay * s - log_T_t) if spin else 0 * s

    def slopes(s: float, values: Floats) -> list[Any]:
        now = np.expm1(min(values[0], LARGEST_LOG))
        zeta_t, theta_zeta_r = _rates(theory, now, coherent(s, values[1]))
        return [(zeta_t * now - theta_zeta_r) / (1 + now), -zeta_t]

    floors, start = [1e-13 * min(float(theory.values["theta"]), 1.0), 1e-12], [math.log1p(theta), 0]
    with np.errstate(over="ignore", invalid="ignore"):
        solution = solve_ivp(slopes, s[[0, -1]], start, "Radau", s, rtol=1e-11, atol=floors)
    if not solution.success:
        raise InputError(
            f"theta = {theta}: too far from equilibrium to follow ({solution.message})"
        )
    log_excess, log_T_t = solution.y
    return log_excess, coherent(s, log_T_t), log_T_t
