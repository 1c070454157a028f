"""The mean temperatures of a run with two, as logarithms: T_t may fall out of a double's range."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from closure.kinetic.shapes import shape_named
from closure.support.arrays import Floats
from hydro.storage.dataset import has_two, log_scale_of, scalars_for
from postprocess.access.runs import require, temperature_names


def log_temperatures(run: xr.Dataset) -> dict[str, Floats]:
    """ln of the absolute ⟨T⟩ along the series, and of ⟨T_t⟩ and ⟨T_r⟩ if the run has two."""
    require(run, "log_T_mean", *("log_T_t_mean", "theta_mean") * has_two(run.attrs))
    attrs, shape = run.attrs, shape_named(run.attrs["shape"])
    log_T = math.log(attrs["T_mean"]) + run["log_T_mean"].values.astype(float)
    if not has_two(attrs):
        return {"T": log_T}
    log_T_t = math.log(attrs["T_mean"] * attrs["tau_t"]) + run["log_T_t_mean"].values.astype(float)
    # From T, so that it holds at θ = ∞ too.
    with np.errstate(divide="ignore"):
        log_tau_r = np.log(shape.f / (shape.d / run["theta_mean"].values.astype(float) + shape.d_r))
    return {"T": log_T, "T_t": log_T_t, "T_r": log_T + log_tau_r}


def log_frame_temperatures(run: xr.Dataset) -> dict[str, Floats]:
    """The same at each frame, for those whose scalars the run has kept."""
    scalars: Mapping[Any, Floats] = {
        name: run[name].values.astype(float)
        for field in temperature_names(run)
        for name in scalars_for(field, run.attrs)
        if name in run.variables
    }
    return {
        field: np.atleast_1d(log_scale_of(field, run.attrs, scalars))
        for field in temperature_names(run)
        if scalars.keys() >= set(scalars_for(field, run.attrs))
    }


def is_colder(log_T: Floats, limit: float) -> Any:
    """Spins at rest are not too cold for a double, which holds their 0 exactly."""
    return np.isfinite(log_T) & (log_T < limit)
