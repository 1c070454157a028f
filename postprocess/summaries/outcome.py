"""A run boiled down to a few numbers, for one point of a sweep."""

import math
from typing import Any

import numpy as np
import xarray as xr

from closure.support.arrays import Floats
from closure.support.provenance import PER_CLOCK, labels
from hydro.storage.dataset import FIRST_SERIES, SERIES, has_bath, has_two, is_shaken
from postprocess.access.case_text import last_moment
from postprocess.access.runs import grid_axes
from postprocess.cycles.averages import in_periods
from postprocess.cycles.folding import SAME_PHASE, last_period_weights
from postprocess.measures.cooling import uniform_cooling
from postprocess.measures.leading import leading_mode

FINAL = "log_T_mean", "kinetic_ratio", "n_min", "n_max", "knudsen_max", "volume_fraction_max"
EXTREMES = "n_min", "n_max", "knudsen_max", "volume_fraction_max"
NO_MODE = "no frame has a weak wave in a periodic gas that cools freely or is in a bath"
NEAR_HAFF = 0.01  # a uniform gas whose rate is within this share of Haff's has relaxed its θ


def outcome_of(run: xr.Dataset) -> xr.Dataset:
    attrs, s = run.attrs, run["s_series"].values
    late = run.isel(s_series=slice(max(0, min(np.searchsorted(s, 0.75 * s[-1]), len(s) - 2)), None))
    late_s, flow = late["s_series"].values, late["kinetic_ratio"].values
    why_no_haff_rate = _why_no_haff_rate(attrs, late_s)
    longest = max(attrs[f"length_{axis}"] for axis in grid_axes(run))
    optional = [name for name in SERIES if name in run and name not in FIRST_SERIES]
    mode = leading_mode(run)
    fit = None if mode is None else mode.fit
    values: dict[str, tuple[Any, Any]] = {
        name: (float(run[name][-1]), run[name].attrs) for name in (*FINAL, *optional)
    }
    values |= {
        "s_end": (s[-1], labels("s at the end")),
        "cooling_rate": (
            _rate(late_s, late["log_T_mean"].values),
            labels("late cooling rate", PER_CLOCK),
        ),
        "haff_rate": (
            math.nan if why_no_haff_rate else attrs["zeta"],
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
    if has_two(attrs):
        rate = _rate(late_s, late["log_T_t_mean"].values)
        values["cooling_rate_t"] = rate, labels("late cooling rate of T_t", PER_CLOCK)
    if has_two(attrs) or not attrs["cools_freely"]:
        T_end = attrs["T_mean"] * math.exp(run["log_T_mean"][-1])
        values["T_end"] = T_end, labels("mean temperature at the end", "energy")
    values |= unit_of_heights(run)
    reasons = []
    if is_shaken(attrs):
        if over_a_period := _over_the_last_period(run, [*FINAL, *optional]):
            values |= over_a_period
        else:
            reasons.append("values are of the last moment: the series shows no whole period")
    if attrs["stop_reason"] not in ("completed", "steady_state"):
        reasons.append(f"it stopped early, at {last_moment(run)} ({attrs['stop_reason']})")
    if attrs["reference_state"] == "driven":
        reasons.append("no length_ratio: the driven theta has no critical length")
    if has_bath(attrs):
        reasons.append("no length_ratio: a gas in a bath has no critical length")
    if why_no_haff_rate:
        reasons.append(f"no haff_rate: {why_no_haff_rate}")
    if not np.ptp(late_s):
        reasons.append("no cooling_rate: it took no step")
    if fit is None:
        reasons.append(f"no growth_rate: {mode.why_no_fit if mode else NO_MODE}")
    elif mode and mode.why_no_theory:
        reasons.append(f"growth_rate is not that of a settled gas: {mode.why_no_theory}")
    variables = {name: ((), *value) for name, value in values.items()}
    return xr.Dataset(variables, attrs={"reason": "; ".join(reasons)})


def unit_of_heights(run: xr.Dataset) -> dict[str, tuple[Any, Any]]:
    """It may change from one point of a sweep to the next."""
    label = labels("mean free path at the mean density, the unit of the heights", "length")
    return {"mean_free_path": (run.attrs["mean_free_path"], label)} if "height" in run else {}


def _over_the_last_period(run: xr.Dataset, names: list[str]) -> dict[str, tuple[Any, Any]]:
    """Means, but extremes of the series that are extremes. Rates are between two such periods."""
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
    T_end = run.attrs["T_mean"] * math.exp(values["log_T_mean"][0])
    values["T_end"] = T_end, labels("mean temperature at the end", "energy")
    earlier = last_period_weights(times[times <= min(0.75 * times[-1], times[-1] - 1) + SAME_PHASE])

    def fall(name: str) -> float:
        return math.nan if earlier is None else mean(name, earlier) - mean(name, weights)

    drift = labels("change of kinetic_ratio in the last quarter")
    values["kinetic_ratio_drift"] = abs(fall("kinetic_ratio")), drift
    for rate, name, of in (
        ("cooling_rate", "log_T_mean", ""),
        ("cooling_rate_t", "log_T_t_mean", " of T_t"),
    ):
        if name in run:
            values[rate] = (
                -fall(name) / fall("s_series"),
                labels(f"late cooling rate{of}", PER_CLOCK),
            )
    return values


def _rate(s: Floats, log_T: Floats) -> float:
    return float(log_T[0] - log_T[-1]) / span if (span := float(np.ptp(s))) else math.nan


def _why_no_haff_rate(attrs: dict[Any, Any], s: Floats) -> str:
    """It stands beside `cooling_rate`, so it must be what a uniform gas would give for that."""
    if has_bath(attrs):
        return "the gas is in a bath"
    if has_two(attrs) and attrs["zeta"]:
        uniform = _rate(s, uniform_cooling(attrs, s).log_means["T"])
        if abs(uniform - attrs["zeta"]) > NEAR_HAFF * attrs["zeta"]:
            return f"theta is still changing, and a uniform gas would cool at {uniform:.4g}"
    return ""
