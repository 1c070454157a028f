"""Between physical fields and those scaled by the gas's mean state at each frame."""

import functools
import math
import sys
from typing import Any

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Floats
from hydro.storage.dataset import FIELDS, Header, scale_of
from postprocess.access.lazy import per_frame
from postprocess.access.runs import grid_axes, is_scaled

# ln of the smallest mean T that leaves a double room for the coldest cluster.
COLDEST = math.log(sys.float_info.min) + 40


def to_scaled(run: xr.Dataset) -> xr.Dataset:
    """The run with n/n̄, T/⟨T⟩ and u/√(τ_t⟨T⟩/m), and lengths in mean free paths. It is lazy."""
    return run if is_scaled(run) else _converted(run, "scaled", -1)


def to_physical(run: xr.Dataset) -> xr.Dataset:
    """The run in the case's own units, if a double can hold them. It is lazy."""
    if not is_scaled(run):
        return run
    too_cold = np.atleast_1d(math.log(run.attrs["T_mean"]) + run["log_T_frame"].values < COLDEST)
    if too_cold.any():
        first = np.atleast_1d(run["s"].values)[too_cold][0]
        raise InputError(
            f"run: from s = {first:g}, T is too small for a double; select earlier frames"
        )
    return _converted(run, "physical", 1)


def _converted(run: xr.Dataset, field_units: str, power: int) -> xr.Dataset:
    axes, attrs = grid_axes(run), dict(run.attrs, field_units=field_units)
    described = Header((1,) * len(axes), attrs).variables()

    def convert(name: str, frame: xr.Dataset) -> Floats:
        scale = scale_of(name, attrs, float(frame["log_T_frame"]))
        return np.asarray(frame[name].values * scale if power > 0 else frame[name].values / scale)

    fields: dict[str, Any] = {}
    for name in FIELDS.keys() & run.keys():
        sizes = {dim: size for dim, size in run[name].sizes.items() if dim != "s"}
        fields[name] = per_frame(
            run, functools.partial(convert, name), sizes, described[name].attrs
        )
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
