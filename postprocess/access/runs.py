"""What every measurement needs to know of a run's dataset."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Floats
from hydro.problem import AXES, VELOCITIES
from hydro.storage.dataset import FIELDS, scale_of


def require_run(run: xr.Dataset) -> None:
    if not isinstance(run, xr.Dataset):
        raise InputError(f"run: must be a run's whole Dataset, not a {type(run).__name__}")
    if run.attrs.get("kind") != "run":
        found = f"a {run.attrs['kind']}" if "kind" in run.attrs else "without its attributes"
        raise InputError(f"run: must be the dataset of a run, but this one is {found}")


def grid_axes(run: xr.Dataset) -> list[str]:
    require_run(run)
    return [axis for axis in AXES if f"length_{axis}" in run.attrs]


def periodic_axes(run: xr.Dataset) -> list[str]:
    return [axis for axis in grid_axes(run) if axis not in run.attrs["wall_axes"]]


def velocity_names(run: xr.Dataset) -> tuple[str, ...]:
    return VELOCITIES[: 3 if run.attrs["shape"] == "spheres" else 2]


def is_scaled(run: xr.Dataset) -> bool:
    require_run(run)
    return bool(run.attrs["field_units"] == "scaled")


def in_free_paths(run: xr.Dataset, axis: str) -> Floats:
    """The cells' centres."""
    return np.asarray(run[axis].values / (1.0 if is_scaled(run) else run.attrs["mean_free_path"]))


def require_whole_grid(run: xr.Dataset) -> None:
    """Transforms and derivatives of a slice would be plausible and wrong."""
    for axis in grid_axes(run):
        count = run.sizes.get(axis, 0)
        centres = (np.arange(count) + 0.5) * run.attrs[f"length_{axis}"] / max(count, 1)
        if not count or not np.allclose(in_free_paths(run, axis), centres, rtol=1e-9, atol=0):
            raise InputError(
                f"run: holds only part of the grid along {axis}; measure first, then select"
            )


def frames_of(run: xr.Dataset) -> Iterator[xr.Dataset]:
    if "s" not in run.dims:
        return iter([run])
    return (run.isel(s=index) for index in range(run.sizes["s"]))


def scaled_values(frame: xr.Dataset, name: str) -> Floats:
    """One field of one frame, as n/n̄, T/⟨T⟩ or u/v, with its axes in the order x, y, z."""
    if name not in FIELDS or name not in frame:
        known = ", ".join(field for field in FIELDS if field in frame)
        raise InputError(f"field = {name}: is not in this dataset, which has {known}")
    values: Floats = frame[name].transpose(*(a for a in AXES if a in frame[name].dims)).values
    if is_scaled(frame):
        return values
    return np.asarray(values / scale_of(name, frame.attrs, float(frame["log_T_frame"])))
