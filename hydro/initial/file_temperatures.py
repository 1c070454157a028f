"""This module converts the temperatures in a starting file to those that the new run evolves.

Each may have one temperature T, or a translational T_t and a rotational T_r. The argument
`log_means` maps these names to ln of their means over the box, since a gas may have cooled very
far.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from closure import Gas
from closure.kinetic.shapes import shape_named
from closure.two_temperatures.local_coefficients import temperature_ratios_at
from closure.two_temperatures.options import THETA
from hydro.initial import KEY
from hydro.initial.conditions import InitialCondition
from hydro.model.problem import Problem
from hydro.scalars.spin import Spin
from hydro.storage.dataset import has_two_temperatures

if TYPE_CHECKING:
    import xarray as xr

NOTICEABLE = 0.01  # A larger change of ln T_t draws a warning.
SAME_MEAN = 1e-4  # Rounding in a file may make T miss the mean of T_t and T_r by this share.


class StartTemperatures(NamedTuple):
    """`StartTemperatures` hold the mean initial temperature and the ratio `theta` = T_r/T_t.

    They also name the file's variable from which each temperature takes its variation in space.
    """

    variables: dict[str, str]  # Each solved temperature takes its profile from this variable.
    log_T: float  # This is ln of `InitialCondition.temperature`.
    theta: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def scalar_values(self) -> dict[str, float]:
        return {} if self.theta is None else {Spin.field: self.theta}


def start_temperatures(
    log_means: Mapping[str, float],
    attrs: Mapping[Any, Any],
    problem: Problem,
    initial: InitialCondition,
) -> StartTemperatures:
    """Return the temperatures with which a case starts from a file."""
    gas, theta = problem.gas, initial.scalar_values.get(Spin.field)
    if gas.temperatures != 2:
        return _as_one(log_means, gas)
    if "T_t" in log_means:
        return _as_two(log_means, problem, theta)
    return _split(log_means["T"], attrs, problem, theta)


def _as_one(log_means: Mapping[str, float], gas: Gas) -> StartTemperatures:
    """Return the initial temperature of a run that evolves only one.

    The run keeps the file's overall T, or keeps the translational T_t if its own T does not count
    the spin.
    """
    log_tau_t = math.log(gas.reduced["tau_t"])
    if "T_t" not in log_means:
        return StartTemperatures({"T": "T"}, log_means["T"])
    if "T" not in log_means or not gas.reduced["tau_r"]:
        return StartTemperatures({"T": "T_t"}, log_means["T_t"] - log_tau_t)
    change = log_means["T"] + log_tau_t - log_means["T_t"]
    note = (
        f"{KEY}: it has two temperatures and the case one, so T is kept, and T_t changes by a "
        f"factor of {math.exp(min(change, 700)):.3g}; set gas.temperatures = 2 to keep both"
    )
    return StartTemperatures({"T": "T"}, log_means["T"], notes=(note,) * (abs(change) > NOTICEABLE))


def _as_two(
    log_means: Mapping[str, float], problem: Problem, theta: float | None
) -> StartTemperatures:
    """Return the initial translational and rotational temperatures from a file that has T_t."""
    log_T = log_means["T_t"] - math.log(problem.gas.reduced["tau_t"])
    log_theta = log_means.get("T_r", -math.inf) - log_means["T_t"]
    if "T_r" not in problem.fields.names:
        note = f"{KEY}: T_r is not used, since these grains are smooth"
        return StartTemperatures({"T_t": "T_t"}, log_T, notes=(note,) * (log_theta > -math.inf))
    if "T_r" not in log_means:
        note = f"{KEY}: has no T_r, so that is gas.theta times T_t"
        return _uniform_theta("T_t", log_T, problem, theta)._replace(notes=(note,))
    notes = (f"{KEY}: has its own T_r, so gas.theta is not used",) * (theta is not None)
    if log_theta == -math.inf:
        return StartTemperatures({"T_t": "T_t"}, log_T, 0.0, notes)
    is_beyond = log_theta > math.log(THETA.high)
    note = (
        f"{KEY}: its spin has decoupled, and starts from theta = {THETA.high:g}. That keeps T_t "
        "and the flow, but T, T_r and the spin's energy are lower than the file's"
    )
    own = THETA.high if is_beyond else math.exp(log_theta)
    return StartTemperatures({"T_t": "T_t", "T_r": "T_r"}, log_T, own, notes + (note,) * is_beyond)


def _split(
    log_T: float, attrs: Mapping[Any, Any], problem: Problem, theta: float | None
) -> StartTemperatures:
    """Split a file's single temperature T into a translational T_t and a rotational T_r.

    The ratio T_r/T_t is `theta` if that is given, and otherwise the file's. T is kept, but T_t is
    kept instead if the file's T does not count the spin or the new run's grains do not spin.
    """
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
    start = _uniform_theta("T", log_T + math.log(tau_t / gas.reduced["tau_t"]), problem, theta)
    note = f"{KEY}: has lost its T_t and T_r, so T is shared at one theta, in every cell"
    return start._replace(notes=(note,) * (has_spin and has_two_temperatures(attrs)))


def attrs_at_frame(attrs: Mapping[Any, Any], frame: Mapping[Any, Any], gas: Gas) -> dict[Any, Any]:
    """Return a result's attributes, with `theta` = T_r/T_t and `tau_t` = T_t/T of the given frame.

    The stored attributes give these ratios at the start of the run.
    """
    if not has_two_temperatures(attrs):
        return dict(attrs)
    if "log_theta_frame" not in frame:
        return {**attrs, "theta": math.nan, "tau_t": gas.reduced["tau_t"]}
    theta = math.exp(min(float(frame["log_theta_frame"]), math.log(THETA.high)))
    return {
        **attrs,
        "theta": theta,
        "tau_t": float(temperature_ratios_at(theta, shape_named(gas.shape))[0]),
    }


def _uniform_theta(
    profile: str, log_T: float, problem: Problem, theta: float | None
) -> StartTemperatures:
    """Give every temperature the shape of the variable `profile`, so that T_r/T_t is uniform."""
    turns = bool(problem.gas.theta if theta is None else theta)
    return StartTemperatures(
        dict.fromkeys(problem.fields.temperatures[: 1 + turns], profile), log_T, theta
    )


def temperatures_in(frame: "xr.Dataset", problem: Problem) -> list[str]:
    """Return the names of a frame's temperatures, leaving out any that were derived from T."""
    is_of_one = "T" in frame and "T_mean" in frame.attrs and not has_two_temperatures(frame.attrs)
    if is_of_one or "T_t" not in frame:
        return ["T"] * ("T" in frame)
    if "T" not in frame and problem.gas.temperatures != 2:
        return ["T_t"]
    return [name for name in ("T", "T_t", "T_r") if name in frame]


def log_gas_temperatures(gas: Gas, names: list[str]) -> dict[str, float]:
    """Return ln of each named temperature of the uniform gas."""
    shares = {"T": 1.0, "T_t": gas.reduced["tau_t"], "T_r": gas.reduced["tau_r"]}
    return {name: log_or_minus_inf(shares[name] * gas.temperature) for name in names}


def log_or_minus_inf(value: float) -> float:
    return math.log(value) if value else -math.inf


def mean_mismatch_warnings(
    fields: dict[str, "xr.Variable"], log_means: Mapping[str, float], scaled: bool, gas: Gas
) -> Iterator[str]:
    """Warn if a file's T is not the mean of its T_t and T_r, as after an edit to one of them."""
    if len(log_means) < 3:
        return
    # A few cells along each axis show it, and a rank need not hold the whole grid.
    few = tuple(slice(None, None, -(-size // 64)) for size in fields["T"].shape)
    if any(fields[name].shape != fields["T"].shape for name in log_means):
        few = ()
    T, T_t, T_r = (
        fields[name][few].values * (math.exp(log_mean - log_means["T"]) if scaled else 1.0)
        for name, log_mean in log_means.items()
    )
    if not np.allclose(gas.f * T, gas.d * T_t + (gas.f - gas.d) * T_r, SAME_MEAN, 0):
        used = "T_t and T_r are" if gas.temperatures == 2 else "one temperature is"
        yield f"{KEY}: its T is not the mean of its T_t and T_r, and only {used} read"


def unused_temperatures(
    frame: "xr.Dataset", used: Sequence[str], gas: Gas
) -> tuple[list[str], bool]:
    """Return which of T_t and T_r are in the frame but not `used`, and whether to warn of that."""
    unused = [name for name in ("T_t", "T_r") if name in frame and name not in used]
    return unused, bool(unused) and (gas.temperatures == 2 or "T" not in frame)


def log_speed_ratio(
    log_T: float, log_means: Mapping[str, float], attrs: Mapping[Any, Any], gas: Gas
) -> float:
    """Return ln of the ratio of the new run's thermal speed to that of its starting file."""
    if gas.temperatures != 2 and not has_two_temperatures(attrs):
        return 0.0
    log_T_t = log_means["T_t"] if "T_t" in log_means else log_means["T"] + math.log(attrs["tau_t"])
    return 0.5 * (log_T + math.log(gas.reduced["tau_t"]) - log_T_t)
