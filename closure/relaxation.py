"""This module follows a uniform gas as it approaches the homogeneous cooling state.

See Section III of Kremer, Santos and Garzó, Phys. Rev. E 90, 022205 (2014).
"""

import math
import warnings
from typing import Any

import numpy as np
import xarray as xr

from closure.errors import InputError, RunWarning
from closure.gas import Gas, gas_from_keywords, theory_of
from closure.gas_argument import accepts_gas
from closure.kinetic.friction import sliding_mean
from closure.kinetic.shapes import shape_named
from closure.options import Options
from closure.support.arrays import Floats
from closure.support.provenance import CLOCK_NAME, PER_CLOCK, labels, stamp
from closure.support.ranges import Range
from closure.theory import Theory
from closure.two_temperatures.options import THETA
from closure.validity import warn_of

SPIN = Range(0.0, 1.0, "in [0, 1]", includes_low=True, includes_high=True)
DURATION = Range(1e-30, 1e30, "1e-30 to 1e30", includes_low=True, includes_high=True)
SETTLED = 12.0  # The gas has settled after this many relaxation times.
SAMPLES = 400  # The whole history has this many samples, and so has a fast first stage.
LARGEST_LOG = 150.0  # The rates no longer change beyond this ln θ.
_CONSTANTS = {
    "theta_hcs": labels("theta in the cooling state"),
    "ell_1": labels("relaxation rate of theta", PER_CLOCK),
    "ell_2": labels("relaxation rate of X", PER_CLOCK),
    "zeta_spin": labels("decay rate of the mean spin", PER_CLOCK),
    "decoupled": labels("whether theta grows without bound from this start"),
}


@accepts_gas
def relax(
    alpha: float | Gas,
    beta: float | None = None,
    kappa: float | None = None,
    shape: str = "spheres",
    *,
    theta: float = 1.0,
    spin: float = 0.0,
    until_s: float | None = None,
    friction: float | None = None,
) -> xr.Dataset:
    """Return the history of a uniform gas that starts with T_r/T_t = `theta` and a mean `spin`.

    `spin` is X = IΩ²/(3T_r), the share of the rotational energy that is in the mean spin Ω. Disks,
    and grains with `friction`, are followed without mean spin. A `Gas` may take the place of the
    grains' arguments, and a gas with two temperatures also gives the starting `theta`.

    The curves run along `s` = ∫ν dt, the time in collision times, up to `until_s` or by default
    until the gas has settled. They are `theta`, `spin`, the reduced cooling rates `zeta_t`,
    `zeta_r` and `zeta`, and the temperatures `T_t`, `T_r` and `log_T` in units of the starting T.
    The result also holds the final θ, `theta_hcs`, and the rate `ell_1` at which θ relaxes. For
    spheres it holds the rates `zeta_spin` and `ell_2` at which Ω and X decay.

    With `friction`, `decoupled` says whether θ grows without bound from this start. If θ does so
    from every start, `theta_hcs` is infinite and there is no `ell_1`.
    """
    gas, grain = (
        gas_from_keywords(alpha, beta, kappa, shape, Options(friction=friction)),
        shape_named(shape),
    )
    theta, spin = THETA.scalar("theta", theta), SPIN.scalar("spin", spin)
    theory, ratio = theory_of(gas), grain.d_r / grain.d
    _check_start(gas, theta, spin)
    warn_of(theory.model.cautions())
    constants = _constants(theory, theta)
    s = _times(theory, constants, theta, spin, until_s)

    log_excess, theta_X, log_T_t = _integrate(theory, theta, spin, s)
    bounded = np.expm1(np.minimum(log_excess, LARGEST_LOG))
    zeta_t, theta_zeta_r = _rates(theory, bounded, theta_X)
    # In logarithms, since a decoupled θ leaves a double's range.
    log_total = log_excess + np.log((1 + ratio * bounded) / (1 + bounded))
    start = (1 + ratio) / (1 + ratio * theta)
    with np.errstate(divide="ignore", over="ignore"):
        zeta_r, thetas = theta_zeta_r / bounded, np.where(s > 0, np.expm1(log_excess), theta)
    curves = {
        "theta": (thetas, labels("rotational over translational temperature")),
        "spin": (theta_X / thetas if spin else 0 * s, labels("mean spin's share of T_r, X")),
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
    """Return the properties of the grains, as attributes for a dataset."""
    names = "shape", "alpha", "beta", "kappa", "friction"
    return {name: getattr(gas, name) for name in names if getattr(gas, name) is not None}


def _check_start(gas: Gas, theta: float, spin: float) -> None:
    """Refuse smooth grains, and a mean spin that the theory cannot follow."""
    for key, smooth in ("beta", -1), ("kappa", 0), ("friction", 0):
        if getattr(gas, key) == smooth:
            raise InputError(
                f"{key} = {smooth}: smooth grains pass no energy to their spin, so nothing relaxes"
            )
    if spin and (cause := why_no_mean_spin(gas) or "nothing turns at theta = 0" * (not theta)):
        raise InputError(f"spin = {spin}: must be 0, since {cause}")


def why_no_mean_spin(gas: Gas) -> str:
    """Return the reason why the gas can have no mean spin, or "" if it can have one."""
    if gas.d == 2:
        return "disks are followed without mean spin"
    return "the theory of friction has no mean spin" * (gas.friction is not None)


def _constants(theory: Theory, theta: float) -> dict[str, Any]:
    """Return the final T_r/T_t and the relaxation rates, starting from T_r/T_t = `theta`."""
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
            warnings.warn(text, RunWarning, stacklevel=4)
    elif state.shape.d == 3:
        constants["ell_2"] = float(state.spin_relaxation)
        constants["zeta_spin"] = float(state.shape.cooling_factor * state.means(0, 2).grip)
    return constants


def _times(
    theory: Theory, constants: dict[str, Any], theta: float, spin: float, until_s: float | None
) -> Floats:
    """Return the output times, in collision times, with extra ones during a fast initial change."""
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


def _rates(theory: Theory, theta: Floats, theta_X: Floats) -> tuple[Floats, Floats]:
    """Return the reduced cooling rate of translation, and that of rotation times θ = T_r/T_t.

    The product stays finite at θ = 0.
    """
    state, grain, turning = theory.state, theory.shape, theta + theta_X
    mean = state.means(0, 2)
    if "friction" in theory.numbers:
        mean = sliding_mean(theory.contacts, np.maximum(theta, 1e-300), grain)[0]
    exchange = mean.kappa * mean.square * (turning - 1)
    sliding = mean.kappa * mean.slip_loss
    zeta_t = state.A * (1 - state.A) + grain.d_r / grain.d * (sliding - exchange)
    theta_zeta_r = mean.slip_loss * turning + exchange
    return grain.cooling_factor * zeta_t, grain.cooling_factor * theta_zeta_r


def _integrate(theory: Theory, theta: float, spin: float, s: Floats) -> tuple[Floats, ...]:
    """Return ln(1 + θ), θ X and ln(T_t/T_t(0)) of a relaxing gas, after `s` collision times.

    θ is T_r/T_t, and X is the mean spin's share of the rotational energy.
    """
    from scipy.integrate import solve_ivp

    spin_decay = 2 * theory.shape.cooling_factor * theory.state.means(0, 2).grip

    def theta_X(s: Any, log_T_t: Any) -> Any:
        # Ω² decays exactly exponentially.
        return theta * spin * np.exp(-spin_decay * s - log_T_t) if spin else 0 * s

    def slopes(s: float, values: Floats) -> list[Any]:
        now = np.expm1(min(values[0], LARGEST_LOG))
        zeta_t, theta_zeta_r = _rates(theory, now, theta_X(s, values[1]))
        return [(zeta_t * now - theta_zeta_r) / (1 + now), -zeta_t]

    floors, start = [1e-13 * min(float(theory.values["theta"]), 1.0), 1e-12], [math.log1p(theta), 0]
    with np.errstate(over="ignore", invalid="ignore"):
        solution = solve_ivp(slopes, s[[0, -1]], start, "Radau", s, rtol=1e-11, atol=floors)
    if not solution.success:
        raise InputError(
            f"theta = {theta}: too far from equilibrium to follow ({solution.message})"
        )
    log_excess, log_T_t = solution.y
    return log_excess, theta_X(s, log_T_t), log_T_t
