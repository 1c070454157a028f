"""This module tells which temperatures a result holds, and gives their means over the box.

The means are logarithms, because a cooling gas can fall below the range of a double.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from closure.kinetic.shapes import shape_named
from closure.support.arrays import Floats
from hydro.storage.dataset import (
    SPIN_FRAME_SCALARS,
    has_two_temperatures,
    log_scale_of,
    scalars_for,
)
from postprocess.access.runs import require, temperature_names


class TemperatureFields(NamedTuple):
    """A `TemperatureFields` says which temperatures a run solved for, and which are derived."""

    evolved: tuple[str, ...]  # These fields have their own equations. The first gives T_t.
    implied: dict[str, float]  # These temperatures are fixed multiples of T.
    log_series: dict[str, str]  # This names the time series of each temperature's logarithm.
    extra_scalars: tuple[str, ...]  # Each frame stores these numbers beside log_T_frame.
    unit_of_T_t: str  # The units of scaled fields spell the mean T_t like this.

    @property
    def translational(self) -> str:
        """Return the name of the stored field that the translational temperature follows from."""
        return self.evolved[0]

    @property
    def translational_factor(self) -> float:
        """Return the translational temperature divided by the field that `translational` names."""
        return self.implied.get("T_t", 1.0)


def temperature_fields(attrs: Mapping[Any, Any]) -> TemperatureFields:
    if has_two_temperatures(attrs):
        series = {"T": "log_T_mean", "T_t": "log_T_t_mean"}
        return TemperatureFields(("T_t", "T_r"), {}, series, tuple(SPIN_FRAME_SCALARS), "<T_t>")
    implied = {"T_t": attrs["tau_t"], "T_r": attrs["tau_r"]}
    return TemperatureFields(("T",), implied, {"T": "log_T_mean"}, (), "tau_t <T>")


def log_temperatures(run: xr.Dataset) -> dict[str, Floats]:
    """Return the time series of ln of the mean temperature, in physical units, under the key "T".

    A run with separate translational and rotational temperatures also gives "T_t" and "T_r".
    """
    require(run, "log_T_mean", *("log_T_t_mean", "theta_mean") * has_two_temperatures(run.attrs))
    attrs, shape = run.attrs, shape_named(run.attrs["shape"])
    log_T = math.log(attrs["T_mean"]) + run["log_T_mean"].values.astype(float)
    if not has_two_temperatures(attrs):
        return {"T": log_T}
    log_T_t = math.log(attrs["T_mean"] * attrs["tau_t"]) + run["log_T_t_mean"].values.astype(float)
    # T_r is found from T, so that it is right at θ = ∞ too.
    with np.errstate(divide="ignore"):
        log_tau_r = np.log(shape.f / (shape.d / run["theta_mean"].values.astype(float) + shape.d_r))
    return {"T": log_T, "T_t": log_T_t, "T_r": log_T + log_tau_r}


def log_frame_temperatures(run: xr.Dataset) -> dict[str, Floats]:
    """Return ln of each mean temperature at each frame, where the dataset still records it."""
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
    """Return where `log_T` is below `limit`, except where the temperature is exactly 0."""
    return np.isfinite(log_T) & (log_T < limit)
