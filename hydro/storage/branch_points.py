"""This module turns one point of a bifurcation diagram back into the dataset of a steady state."""

import math

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.provenance import labels
from hydro.mesh.axes import AXES
from hydro.storage.dataset import (
    BOUND,
    FRAME_SCALARS,
    STATE,
    bounds_name,
    fields_of,
    has_two_temperatures,
    is_graded,
    series_among,
)
from hydro.storage.si_units import with_named_units

OF_THE_STATE = "the state's attribute"  # The long name of a variable that holds one begins so.


def is_of_branches(dataset: xr.Dataset) -> bool:
    return bool(dataset.attrs.get("kind") == "branches")


def chosen_point(dataset: xr.Dataset, index: int | None) -> xr.Dataset:
    """Return the point of a diagram that `initial.frame` names. Any other dataset is unchanged."""
    if index is None or not is_of_branches(dataset) or "point" not in dataset.dims:
        return dataset
    if not -(count := dataset.sizes["point"]) <= index < count:
        raise InputError(f"initial.frame = {index}: the diagram has points 0 to {count - 1}")
    return dataset.isel(point=index)


def steady_state_at(point: xr.Dataset, key: str = "result") -> xr.Dataset:
    """Return one point of `branches` as the frame of a steady state. Errors name it as `key`."""
    if (count := point.sizes.get("point", 1)) != 1:
        raise InputError(
            f"{key}: has {count} points of a diagram; choose one by initial.frame, or by "
            ".isel(point=...)"
        )
    point = point.squeeze("point") if "point" in point.dims else point
    point, attrs = point.drop_vars("point", errors="ignore"), dict(point.attrs)
    for name, values in point.items():
        if values.attrs.get("long_name", "").startswith(OF_THE_STATE):
            value = values.item()
            attrs |= (
                {}
                if value == "" or (isinstance(value, float) and math.isnan(value))
                else {name: value}
            )
    if missing := [name for name in ("T_mean", "n_mean", "thermal_speed") if name not in attrs]:
        raise InputError(
            f"{key}: has lost {', '.join(missing)}; keep all the variables of the point"
        )
    names = *fields_of(attrs).names, *series_among(point.variables), "log_theta_frame", STATE
    frame = point[[name for name in names if name in point]]
    for axis in (axis for axis in AXES if bounds_name(axis) in point):
        edges = point[bounds_name(axis)]
        frame = frame.assign_coords(
            {
                axis: (
                    axis,
                    edges.mean(BOUND).values,
                    labels(f"{axis} of the cell's centre", "length"),
                )
            }
        )
        frame = frame.assign({bounds_name(axis): edges.variable}) if is_graded(attrs) else frame
    clocks = [*FRAME_SCALARS, *["log_T_t_frame"] * has_two_temperatures(attrs)]
    frame = frame.assign(dict.fromkeys(clocks, np.float64(0.0))).set_coords("s")
    frame.attrs = attrs | {"kind": "run", "stop_reason": "steady", "field_units": "physical"}
    return with_named_units(frame, attrs)
