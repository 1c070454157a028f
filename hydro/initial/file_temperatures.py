"""From the temperatures of a file, one or two, to those of the gas that starts from it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from closure import Gas
from closure.kinetic.shapes import shape_named
from closure.two_temperatures.local_coefficients import temperature_ratios_at
from closure.two_temperatures.options import THETA
from hydro.model.problem import Problem
from hydro.storage.dataset import has_two

KEY = "initial.file"
NOTICEABLE = 0.01  # the change of T_t that a user is told of


class Heat(NamedTuple):
    """A start's temperatures. Logarithms are of means, since a run may have cooled very far."""

    variables: dict[str, str]  # for each of the solver's, the file's that gives its profile
    log_T: float  # as `Initial.temperature`
    theta: float | None = None
    notes: tuple[str, ...] = ()


def heat_from(
    log_means: Mapping[str, float], attrs: Mapping[Any, Any], problem: Problem, theta: float | None
) -> Heat:
    """`log_means` are of the file's own temperatures, and `theta` is the case's, if it has one."""
    gas = problem.gas
    if gas.temperatures != 2:
        return _as_one(log_means, gas)
    if "T_t" in log_means:
        return _as_two(log_means, problem, theta)
    return _split(log_means["T"], attrs, problem, theta)


def _as_one(log_means: Mapping[str, float], gas: Gas) -> Heat:
    """T is kept, unless it is only the translation's share."""
    log_tau_t = math.log(gas.reduced["tau_t"])
    if "T_t" not in log_means:
        return Heat({"T": "T"}, log_means["T"])
    if "T" not in log_means or not gas.reduced["tau_r"]:
        return Heat({"T": "T_t"}, log_means["T_t"] - log_tau_t)
    change = log_means["T"] + log_tau_t - log_means["T_t"]
    note = (
        f"{KEY}: it has two temperatures and the case one, so T is kept, and T_t changes by a "
        f"factor of {math.exp(min(change, 700)):.3g}; set gas.temperatures = 2 to keep both"
    )
    return Heat({"T": "T"}, log_means["T"], notes=(note,) * (abs(change) > NOTICEABLE))


def _as_two(log_means: Mapping[str, float], problem: Problem, theta: float | None) -> Heat:
    log_T = log_means["T_t"] - math.log(problem.gas.reduced["tau_t"])
    log_theta = log_means.get("T_r", -math.inf) - log_means["T_t"]
    if "T_r" not in problem.fields.names:
        note = f"{KEY}: T_r is not used, since these grains are smooth"
        return Heat({"T_t": "T_t"}, log_T, notes=(note,) * (log_theta > -math.inf))
    if "T_r" not in log_means:
        note = f"{KEY}: has no T_r, so that is gas.theta times T_t"
        return _uniform_theta("T_t", log_T, problem, theta)._replace(notes=(note,))
    notes = (f"{KEY}: has its own T_r, so gas.theta is not used",) * (theta is not None)
    if log_theta == -math.inf:
        return Heat({"T_t": "T_t"}, log_T, 0.0, notes)
    is_beyond = log_theta > math.log(THETA.high)
    note = (
        f"{KEY}: its spin has decoupled, and starts from theta = {THETA.high:g}. That keeps T_t "
        "and the flow, but T, T_r and the spin's energy are lower than the file's"
    )
    own = THETA.high if is_beyond else math.exp(log_theta)
    return Heat({"T_t": "T_t", "T_r": "T_r"}, log_T, own, notes + (note,) * is_beyond)


def _split(log_T: float, attrs: Mapping[Any, Any], problem: Problem, theta: float | None) -> Heat:
    """At the case's θ, or else the file's own. T is kept, unless it lacks a decoupled spin."""
    gas, own = problem.gas, attrs.get("theta", math.nan)
    has_spin = "T_r" in problem.fields.names
    if has_spin and theta is None and own < math.inf:
        theta = min(float(own), THETA.high)
    if own == math.inf or (not has_spin and own > 0):
        tau_t = attrs["tau_t"]
    else:
        tau_t = temperature_ratios_at(
            (gas.theta or 0.0) if theta is None else theta, shape_named(gas.shape)
        )[0]
    heat = _uniform_theta("T", log_T + math.log(tau_t / gas.reduced["tau_t"]), problem, theta)
    note = f"{KEY}: has lost its T_t and T_r, so T is shared at one theta, in every cell"
    return heat._replace(notes=(note,) * (has_spin and has_two(attrs)))


def at_the_frame(attrs: Mapping[Any, Any], frame: Mapping[Any, Any], gas: Gas) -> dict[Any, Any]:
    """With the θ and τ_t of that frame, since a run with two temperatures records its start's."""
    if not has_two(attrs):
        return dict(attrs)
    if "log_theta_frame" not in frame:
        return {**attrs, "theta": math.nan, "tau_t": gas.reduced["tau_t"]}
    theta = math.exp(min(float(frame["log_theta_frame"]), math.log(THETA.high)))
    return {
        **attrs,
        "theta": theta,
        "tau_t": float(temperature_ratios_at(theta, shape_named(gas.shape))[0]),
    }


def _uniform_theta(profile: str, log_T: float, problem: Problem, theta: float | None) -> Heat:
    turns = bool(problem.gas.theta if theta is None else theta)
    return Heat(dict.fromkeys(problem.fields.temperatures[: 1 + turns], profile), log_T, theta)
