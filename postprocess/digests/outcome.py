"""A run boiled down to a few numbers, for one point of a sweep."""

import math
from typing import Any

import numpy as np
import xarray as xr

from closure.support.stamp import labels
from postprocess.access.runs import grid_axes
from postprocess.measures.leading import leading_mode

FINAL = "log_T_mean", "kinetic_ratio", "n_min", "n_max", "knudsen_max", "volume_fraction_max"


def outcome_of(run: xr.Dataset) -> xr.Dataset:
    attrs, s = run.attrs, run["s_series"].values
    late = run.isel(s_series=slice(max(0, min(np.searchsorted(s, 0.75 * s[-1]), len(s) - 2)), None))
    span, flow = float(np.ptp(late["s_series"].values)), late["kinetic_ratio"].values
    drop = float(late["log_T_mean"][0] - late["log_T_mean"][-1])
    longest = max(attrs[f"length_{axis}"] for axis in grid_axes(run))
    mode, rate = leading_mode(run), "per collision"
    fit = None if mode is None else mode.fit
    values: dict[str, tuple[Any, Any]] = {
        name: (float(run[name][-1]), run[name].attrs) for name in FINAL
    }
    values |= {
        "s_end": (s[-1], labels("collisions per particle at the end")),
        "cooling_rate": (drop / span if span else math.nan, labels("late cooling rate", rate)),
        "haff_rate": (attrs["zeta"], labels("cooling rate of a uniform gas", rate)),
        "kinetic_ratio_drift": (np.ptp(flow), labels("range of kinetic_ratio in the last quarter")),
        "length_ratio": (
            longest / attrs["critical_length"] if attrs["critical_length"] else math.inf,
            labels("longest side over the critical length"),
        ),
        "growth_rate": (
            math.nan if fit is None else float(fit["growth_rate"]),
            labels("growth rate of the leading mode", rate),
        ),
        "rhs_evaluations": (attrs["rhs_evaluations"], labels("right-hand-side evaluations")),
        "stop_reason": (attrs["stop_reason"], labels("why the run ended")),
        "warnings": (attrs["warnings"], labels("the run's warnings")),
    }
    return xr.Dataset({name: ((), *value) for name, value in values.items()})
