"""This module converts a run's fields between physical and dimensionless (scaled) units."""

import functools
import math
import sys
from typing import Any

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Floats
from hydro.storage.dataset import Header, fields_of, is_of_particles, unit_field_of
from postprocess.access.checking import CLOCKS, checked_run, indexed_by_s
from postprocess.access.lazy import per_frame
from postprocess.access.runs import bounds_of, field_names, grid_axes, require_units, unit_of
from postprocess.access.temperatures import is_colder, log_frame_temperatures

# This is ln of the smallest mean T that leaves a double room for the coldest cluster.
MIN_LOG_T = math.log(sys.float_info.min) + 40


def to_scaled(run: xr.Dataset) -> xr.Dataset:
    """Return the run with dimensionless fields, and with lengths in mean free paths.

    The fields are n/n̄, T/⟨T⟩ and u/√(τ_t⟨T⟩/m), where n̄ and ⟨T⟩ are each frame's means and τ_t⟨T⟩
    is its mean translational temperature. With two temperatures, T_t and T_r are each over their
    own mean, and u is over √(⟨T_t⟩/m). Each frame is converted only when it is used.
    """
    return _in_units(run, "scaled")


def to_physical(run: xr.Dataset) -> xr.Dataset:
    """Return the run in the physical units of its case file.

    Each frame is converted only when it is used. Raises `InputError` if the gas has cooled below
    the range of a double.
    """
    return _in_units(run, "physical")


def _in_units(given: xr.Dataset, field_units: str) -> xr.Dataset:
    if checked_run(given).attrs["field_units"] == field_units:
        return given
    run = indexed_by_s(given)
    require_units(run, *(name for name in field_names(run) if name in run))
    if field_units == "physical":
        _check_warm_enough(run)
    result = _converted(run, field_units)
    swaps = {c: given[c].dims[0] for c in CLOCKS if c in run.dims and c not in given.dims}
    return result.swap_dims(swaps)


def _check_warm_enough(run: xr.Dataset) -> None:
    for name, log_T in log_frame_temperatures(run).items():
        if (too_cold := is_colder(log_T, MIN_LOG_T)).any():
            first = np.atleast_1d(run["s"].values)[too_cold][0]
            raise InputError(
                f"run: from s = {first:g}, {name} is too small for a double; select earlier frames"
            )


def _convert(name: str, power: int, frame: xr.Dataset) -> Floats:
    """Convert a frame's field to physical units if `power` is 1, or to dimensionless ones if −1."""
    values, scale = frame[name].values.astype(float, copy=False), unit_of(frame, name)
    return np.asarray(values * scale if power > 0 else values / (scale or 1.0))


def _converted(run: xr.Dataset, field_units: str) -> xr.Dataset:
    axes, attrs = grid_axes(run), dict(run.attrs, field_units=field_units)
    described = Header((1,) * len(axes), attrs, fields_of(attrs)).variables()
    power = 1 if field_units == "physical" else -1
    fields: dict[str, Any] = {}
    own = [name for name in field_names(run) if name in run]
    for name in filter(unit_field_of, map(str, run)) if is_of_particles(run.attrs) else own:
        sizes = {dim: size for dim, size in run[name].sizes.items() if dim != "s"}
        label = run[name].attrs | {"units": described[unit_field_of(name) or name].attrs["units"]}
        fields[name] = per_frame(run, functools.partial(_convert, name, power), sizes, label)
    for name, edges in bounds_of(run, axes).items():
        scaled = edges.values * run.attrs["mean_free_path"] ** power
        fields[name] = edges.dims, scaled, described[name].attrs
    centres = {
        axis: (
            run[axis].dims,
            run[axis].values * run.attrs["mean_free_path"] ** power,
            described[axis].attrs,
        )
        for axis in axes
        if axis in run.coords
    }
    return run.assign(fields).assign_coords(centres).assign_attrs(attrs)
