"""This module measures how fast a run cools, and compares it with a uniform gas."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from closure import InputError
from closure.gas import theory_of
from closure.support.arrays import Floats
from closure.support.provenance import PER_CLOCK, labels
from closure.two_temperatures.cooling_rates import at_theta
from closure.two_temperatures.linear_waves import NEARLY_INFINITE_THETA
from hydro.storage.dataset import has_two_temperatures
from hydro.storage.description import gas_of_run
from postprocess.access.checking import checked_run
from postprocess.access.driving import uniform_heating
from postprocess.access.runs import require
from postprocess.access.temperatures import temperature_fields

HAFF_TOLERANCE = 0.01  # A uniform gas has relaxed if its rate is within this share of Haff's.


class UniformCooling(NamedTuple):
    """A `UniformCooling` is the free cooling of a uniform gas with two temperatures."""

    log_means: dict[str, Floats]  # These are ln of T, T_t and T_r, each over the starting T.
    log_age: Floats  # This is ln(1 + νt), where ν is the initial collision frequency.


def cooling_rate(run: xr.Dataset) -> xr.Dataset:
    """Return how fast the mean temperature falls: `cooling_rate` = −d ln⟨T⟩/ds, along `s_series`.

    Here s = ∫ν dt is the time in units of 1/ν, ν is the collision frequency, and the slope is
    that of a cubic spline through the samples. `haff_rate` is the reduced cooling rate ζ* of the
    homogeneous cooling state, and `log_T_excess` is how far ln⟨T⟩ lies above Haff's law. With two
    temperatures it is how far ln⟨T⟩ lies above a uniform gas from the same start, whose θ = T_r/T_t
    relaxes too, and `cooling_rate_t` is the rate of ⟨T_t⟩. In a heat bath, `haff_rate` and
    `log_T_excess` are NaN. Grains that were binned without spins have only `cooling_rate_t`.
    """
    run = checked_run(run, in_time=True)
    series = cooling_series(run.attrs)
    require(run, "s_series", *(name for name, _ in series.values()))
    if run.sizes.get("s_series", 1) < 2:
        raise InputError("run: a cooling rate needs at least two samples of the series")
    s, heating = run["s_series"].values, uniform_heating(run.attrs)
    zeta = math.nan if heating else run.attrs["zeta"]
    uniform, words = -zeta * s, "Haff's law"
    if has_two_temperatures(run.attrs) and not heating:
        uniform, words = uniform_cooling(run.attrs, s).log_means["T"], "a uniform gas's"
    variables: dict[str, Any] = {
        rate: ("s_series", -_slopes(s, run[name].values), labels(text, PER_CLOCK))
        for rate, (name, text) in series.items()
    }
    excess = run["log_T_mean"].values - uniform
    variables["haff_rate"] = (), zeta, labels("cooling rate of a uniform gas", PER_CLOCK)
    variables["log_T_excess"] = "s_series", excess, labels(f"ln of <T> over {words}")
    return xr.Dataset(variables, {"s_series": run["s_series"]})


def cooling_series(attrs: Mapping[Any, Any]) -> dict[str, tuple[str, str]]:
    """Map each cooling rate's name to the name of its series of ln T, and to a description."""
    rates = {}
    for field, series in temperature_fields(attrs).log_series.items():
        suffix = field.removeprefix("T")
        rates[f"cooling_rate{suffix}"] = series, "cooling rate" + (suffix and f" of {field}")
    return rates


def mean_cooling_rate(s: Floats, log_T: Floats) -> float:
    """Return the mean of −d ln T/ds over the samples, where `s` is the time in units of 1/ν."""
    return float(log_T[0] - log_T[-1]) / span if (span := float(np.ptp(s))) else math.nan


def why_no_haff_rate(attrs: Mapping[Any, Any], s: Floats) -> str:
    """Return why Haff's law does not hold at the times `s`, in collision times, or else ""."""
    if heating := uniform_heating(attrs):
        return f"the gas is in {heating}"
    if has_two_temperatures(attrs) and attrs["zeta"]:
        uniform = mean_cooling_rate(s, uniform_cooling(attrs, s).log_means["T"])
        if abs(uniform - attrs["zeta"]) > HAFF_TOLERANCE * attrs["zeta"]:
            return f"theta is still changing, and a uniform gas would cool at {uniform:.4g}"
    return ""


def _slopes(s: Floats, values: Floats) -> Floats:
    """Return the slopes of a cubic spline through the known values, and NaN at the others."""
    from scipy.interpolate import CubicSpline

    known, slopes = np.isfinite(values), np.full(len(s), math.nan)
    if known.sum() > 1:
        slopes[known] = CubicSpline(s[known], values[known])(s[known], 1)
    return slopes


def uniform_cooling(attrs: Mapping[Any, Any], s: Floats) -> UniformCooling:
    """Return how a uniform gas would cool from the run's initial state.

    The times `s` are in collision times. This replaces Haff's law when the translational and
    rotational temperatures evolve separately.
    """
    from scipy.integrate import solve_ivp

    theory = theory_of(gas_of_run(dict(attrs)))
    contacts, shape = theory.contacts, theory.shape
    ratio = shape.d_r / shape.d

    def slopes(_: float, values: Floats) -> list[float]:
        # log_heat is ln(total heat/translational heat), which is regular at θ = 0 and as θ → ∞.
        log_T_t, log_heat, log_age = values
        theta = math.expm1(min(log_heat, math.log(NEARLY_INFINITE_THETA))) / ratio
        with np.errstate(all="ignore"):
            state = at_theta(contacts, np.array(theta), shape)
        spin_share = ratio * state.theta / (1 + ratio * state.theta)
        exchange = spin_share * (state.zeta_t - state.zeta_r)
        return [-float(state.zeta_t), float(exchange), math.exp(min(-log_T_t / 2 - log_age, 50))]

    start, end = [0.0, math.log1p(ratio * attrs["theta"]), 0.0], float(s.max(initial=0)) or 1.0
    found = solve_ivp(slopes, (0, end), start, "LSODA", dense_output=True, rtol=1e-11, atol=1e-13)
    log_T_t, log_heat, log_age = found.sol(s.astype(float))
    log_T = log_T_t + log_heat - start[1]
    with np.errstate(divide="ignore"):
        log_tau_r = np.log(shape.f / shape.d_r * -np.expm1(-np.maximum(log_heat, 0)))
    means = {"T": log_T, "T_t": log_T_t + math.log(attrs["tau_t"]), "T_r": log_T + log_tau_r}
    return UniformCooling(means, log_age)
