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
    """A `TemperatureFields` says which temperatures a result evolves, and how T_t follows."""

    evolved: tuple[str, ...]  # the fields that have their own equation; the first one gives T_t
    implied: dict[str, float]  # each temperature that is a fixed multiple of T, and that multiple
    log_series: dict[str, str]  # for each temperature that has one, the series of its logarithm
    extra_scalars: tuple[str, ...]  # what each frame stores beside log_T_frame
    unit_of_T_t: str  # the mean T_t, as the units of scaled fields spell it

    @property
    def translational(self) -> str:
        """Return the name of the field whose scaled values equal T_t/⟨T_t⟩."""
        return self.evolved[0]

    @property
    def translational_factor(self) -> float:
        """Return the factor that turns the field `translational` into T_t."""
        return self.implied.get("T_t", 1.0)


def temperature_fields(attrs: Mapping[Any, Any]) -> TemperatureFields:
    if has_two_temperatures(attrs):
        series = {"T": "log_T_mean", "T_t": "log_T_t_mean"}
        return TemperatureFields(("T_t", "T_r"), {}, series, tuple(SPIN_FRAME_SCALARS), "<T_t>")
    implied = {"T_t": attrs["tau_t"], "T_r": attrs["tau_r"]}
    return TemperatureFields(("T",), implied, {"T": "log_T_mean"}, (), "tau_t <T>")


def log_temperatures(run: xr.Dataset) -> dict[str, Floats]:
    """Return ln⟨T⟩ along the series, unscaled, with ln⟨T_t⟩ and ln⟨T_r⟩ if both evolve."""
    require(run, "log_T_mean", *("log_T_t_mean", "theta_mean") * has_two_temperatures(run.attrs))
    attrs, shape = run.attrs, shape_named(run.attrs["shape"])
    log_T = math.log(attrs["T_mean"]) + run["log_T_mean"].values.astype(float)
    if not has_two_temperatures(attrs):
        return {"T": log_T}
    log_T_t = math.log(attrs["T_mean"] * attrs["tau_t"]) + run["log_T_t_mean"].values.astype(float)
    # From T, so that it holds at θ = ∞ too.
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
    """Return where ln T is below `limit`.

    A T of exactly 0, as for spins at rest, does not count.
    """
    return np.isfinite(log_T) & (log_T < limit)
