"""A run boiled down to a few numbers, for one point of a sweep."""

import math
from typing import Any

import numpy as np
import xarray as xr

from closure.support.stamp import PER_CLOCK, labels
from hydro.storage.dataset import FIRST_SERIES, SERIES
from postprocess.access.runs import grid_axes
from postprocess.measures.leading import leading_mode

FINAL = "log_T_mean", "kinetic_ratio", "n_min", "n_max", "knudsen_max", "volume_fraction_max"
NO_MODE = "no frame has a weak wave in a periodic, freely cooling gas"


def outcome_of(run: xr.Dataset) -> xr.Dataset:
    attrs, s = run.attrs, run["s_series"].values
    late = run.isel(s_series=slice(max(0, min(np.searchsorted(s, 0.75 * s[-1]), len(s) - 2)), None))
    span, flow = float(np.ptp(late["s_series"].values)), late["kinetic_ratio"].values
    drop = float(late["log_T_mean"][0] - late["log_T_mean"][-1])
    longest = max(attrs[f"length_{axis}"] for axis in grid_axes(run))
    of_walls = [name for name in SERIES if name in run and name not in FIRST_SERIES]
    mode = leading_mode(run)
    fit = None if mode is None else mode.fit
    values: dict[str, tuple[Any, Any]] = {
        name: (float(run[name][-1]), run[name].attrs) for name in (*FINAL, *of_walls)
    }
    values |= {
        "s_end": (s[-1], labels("s at the end")),
        "cooling_rate": (drop / span if span else math.nan, labels("late cooling rate", PER_CLOCK)),
        "haff_rate": (attrs["zeta"], labels("cooling rate of a uniform gas", PER_CLOCK)),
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
    reasons = []
    if attrs["stop_reason"] not in ("completed", "steady_state"):
        reasons.append(f"it stopped early, at s = {s[-1]:.6g} ({attrs['stop_reason']})")
    if attrs["reference_state"] == "driven":
        reasons.append("no length_ratio: the driven theta has no critical length")
    if not span:
        reasons.append("no cooling_rate: it took no step")
    if fit is None:
        reasons.append(f"no growth_rate: {mode.why_no_fit if mode else NO_MODE}")
    variables = {name: ((), *value) for name, value in values.items()}
    return xr.Dataset(variables, attrs={"reason": "; ".join(reasons)})
