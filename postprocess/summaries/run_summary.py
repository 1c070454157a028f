"""This module reduces a run to the few numbers that a parameter sweep keeps for it."""

import math
from typing import Any

import numpy as np
import xarray as xr

from closure.support.arrays import Floats
from closure.support.provenance import PER_CLOCK, labels
from hydro.storage.dataset import COMMON_SERIES, series_among
from postprocess.access.driving import forcing_frequency, in_periods, uniform_heating
from postprocess.access.phases import PHASE_TOLERANCE, last_period_weights
from postprocess.access.runs import grid_axes
from postprocess.access.stored_case import end_time_text
from postprocess.measures.cooling import (
    cooling_series,
    mean_cooling_rate,
    why_no_haff_rate,
)
from postprocess.measures.leading_modes import leading_mode

FINAL = "log_T_mean", "kinetic_ratio", "n_min", "n_max", "knudsen_max", "volume_fraction_max"
EXTREMES = "n_min", "n_max", "knudsen_max", "volume_fraction_max"
NO_MODE = "no frame has a weak wave in a periodic gas that cools freely or is in a bath"


def summarize_run(run: xr.Dataset) -> xr.Dataset:
    """Return a run's final values and rates.

    The attribute `reason` explains any that are missing.
    """
    attrs, s = run.attrs, run["s_series"].values
    late = run.isel(s_series=slice(max(0, min(np.searchsorted(s, 0.75 * s[-1]), len(s) - 2)), None))
    late_s, flow = late["s_series"].values, late["kinetic_ratio"].values
    no_haff_rate = why_no_haff_rate(attrs, late_s)
    longest = max(attrs[f"length_{axis}"] for axis in grid_axes(run))
    optional = [name for name in series_among(run.variables) if name not in COMMON_SERIES]
    mode = leading_mode(run)
    fit = None if mode is None else mode.fit
    values: dict[str, tuple[Any, Any]] = {
        name: (float(run[name][-1]), run[name].attrs) for name in (*FINAL, *optional)
    }
    rates = {
        rate: (mean_cooling_rate(late_s, late[name].values), labels(f"late {text}", PER_CLOCK))
        for rate, (name, text) in cooling_series(attrs).items()
    }
    values |= {
        "s_end": (s[-1], labels("s at the end")),
        "cooling_rate": rates["cooling_rate"],
        "haff_rate": (
            math.nan if no_haff_rate else attrs["zeta"],
            labels("cooling rate of a uniform gas", PER_CLOCK),
        ),
        "cools_freely": (attrs["cools_freely"], labels("1 if nothing drives the gas")),
        "kinetic_ratio_drift": (np.ptp(flow), labels("range of kinetic_ratio in the last quarter")),
        "length_ratio": (
            longest / attrs["critical_length"] if attrs["critical_length"] else math.inf,
            labels("longest side over the critical length"),
        ),
        "growth_rate": (
            math.nan if fit is None else float(fit["growth_rate"]),
            labels("growth rate of the leading mode", PER_CLOCK),
        ),
        "rhs_evaluations": (attrs["rhs_evaluations"], labels("right-hand-side evaluations")),
        "stop_reason": (attrs["stop_reason"], labels("why the run ended")),
        "warnings": (attrs["warnings"], labels("the run's warnings")),
    }
    values |= rates
    # A single cooling rate already says all about the temperature of a gas that cools freely.
    if len(rates) > 1 or not attrs["cools_freely"]:
        values["T_end"] = _final_temperature(run, float(run["log_T_mean"][-1]))
    values |= unit_of_heights(run)
    reasons = []
    if forcing_frequency(attrs):
        if over_a_period := _over_the_last_period(run, [*FINAL, *optional]):
            values |= over_a_period
        else:
            reasons.append("values are of the last moment: the series shows no whole period")
    if attrs["stop_reason"] not in ("completed", "steady_state"):
        reasons.append(f"it stopped early, at {end_time_text(run)} ({attrs['stop_reason']})")
    if attrs["reference_state"] == "driven":
        reasons.append("no length_ratio: the driven theta has no critical length")
    if heating := uniform_heating(attrs):
        reasons.append(f"no length_ratio: a gas in {heating} has no critical length")
    if no_haff_rate:
        reasons.append(f"no haff_rate: {no_haff_rate}")
    if not np.ptp(late_s):
        reasons.append("no cooling_rate: it took no step")
    if fit is None:
        reasons.append(f"no growth_rate: {mode.why_no_fit if mode else NO_MODE}")
    elif mode and mode.why_no_theory:
        reasons.append(f"growth_rate is not that of a settled gas: {mode.why_no_theory}")
    variables = {name: ((), *value) for name, value in values.items()}
    return xr.Dataset(variables, attrs={"reason": "; ".join(reasons)})


def unit_of_heights(run: xr.Dataset) -> dict[str, tuple[Any, Any]]:
    """Return the mean free path as a dataset entry, if the run records heights in that unit."""
    label = labels("mean free path at the mean density, the unit of the heights", "length")
    return {"mean_free_path": (run.attrs["mean_free_path"], label)} if "height" in run else {}


def _over_the_last_period(run: xr.Dataset, names: list[str]) -> dict[str, tuple[Any, Any]]:
    """Return the final values of a shaken run, taken over its last period, or {} if it has none.

    A series of minima or maxima gives its extreme, and any other series gives its mean. Rates are
    measured between the last period and an earlier one.
    """
    times = in_periods(run, "s_series")
    if (weights := last_period_weights(times)) is None:
        return {}

    def mean(name: str, weights: Floats) -> float:
        values, shares = run[name].values[: len(weights)][weights > 0], weights[weights > 0]
        if name in EXTREMES:
            return float(values.min() if name == "n_min" else values.max())
        if name.startswith("log_"):
            return float(values.max() + np.log(shares @ np.exp(values - values.max())))
        return float(shares @ values)

    values = {name: (mean(name, weights), run[name].attrs) for name in names}
    values["T_end"] = _final_temperature(run, values["log_T_mean"][0])
    earlier = last_period_weights(
        times[times <= min(0.75 * times[-1], times[-1] - 1) + PHASE_TOLERANCE]
    )

    def fall(name: str) -> float:
        return math.nan if earlier is None else mean(name, earlier) - mean(name, weights)

    drift = labels("change of kinetic_ratio in the last quarter")
    values["kinetic_ratio_drift"] = abs(fall("kinetic_ratio")), drift
    for rate, (name, text) in cooling_series(run.attrs).items():
        values[rate] = -fall(name) / fall("s_series"), labels(f"late {text}", PER_CLOCK)
    return values


def _final_temperature(run: xr.Dataset, log_T: float) -> tuple[float, Any]:
    return run.attrs["T_mean"] * math.exp(log_T), labels("mean temperature at the end", "energy")
