"""This module reads the grid, the fields and their units from a run's dataset."""

from collections.abc import Iterable, Iterator

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Floats
from hydro.mesh.axes import AXES, VELOCITIES
from hydro.mesh.cells import Cells
from hydro.mesh.regridding import fill_gaps
from hydro.storage.dataset import (
    COMPONENTS,
    bounds_name,
    fields_of,
    grid_of,
    is_of_particles,
    scalars_for,
    scale_of,
    unit_field_of,
)

SINGLE_PRECISION = 1e-6  # This tolerance lets a copy in float32 count as the same run.


def grid_axes(run: xr.Dataset) -> list[str]:
    return [axis for axis in AXES if f"length_{axis}" in run.attrs]


def cells_of(run: xr.Dataset) -> Cells:
    """Return a run's grid, in mean free paths. The dataset must still hold all the run's cells."""
    return grid_of(run.attrs, [max(run.sizes.get(axis, 1), 1) for axis in grid_axes(run)])


def periodic_axes(run: xr.Dataset) -> list[str]:
    return [axis for axis in grid_axes(run) if axis not in run.attrs["wall_axes"]]


def velocity_names(run: xr.Dataset) -> tuple[str, ...]:
    return VELOCITIES[: 3 if run.attrs["shape"] == "spheres" else 2]


def field_names(run: xr.Dataset) -> tuple[str, ...]:
    """Return the names of the fields that the run wrote, without any derived ones merged in."""
    return fields_of(run.attrs).names


def temperature_names(run: xr.Dataset) -> tuple[str, ...]:
    return fields_of(run.attrs).temperatures


def is_scaled(run: xr.Dataset) -> bool:
    return bool(run.attrs["field_units"] == "scaled")


def centres_in_free_paths(run: xr.Dataset, axis: str) -> Floats:
    """Return the centres of the cells along an axis, in mean free paths."""
    unit = 1.0 if is_scaled(run) else run.attrs["mean_free_path"]
    return np.asarray(run[axis].values.astype(float) / unit)


def edges_in_free_paths(run: xr.Dataset, axis: str) -> Floats:
    """Return the edges of the cells along an axis, in mean free paths.

    If the user has selected cells that are not neighbours, the gaps between them are closed.
    """
    if spans_the_box(run, axis):
        along = cells_of(run)[AXES.index(axis)]
        return along.length * along.edges
    if (name := bounds_name(axis)) in run.variables and run[name].ndim == 2:
        unit = 1.0 if is_scaled(run) else run.attrs["mean_free_path"]
        lower, upper = run[name].transpose(..., axis).values.astype(float) / unit
        return np.concatenate([lower[:1], (lower[1:] + upper[:-1]) / 2, upper[-1:]])
    if len(centres := centres_in_free_paths(run, axis)) == 1:
        return np.array([0.0, 2 * centres[0]])
    inner = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([2 * centres[:1] - inner[:1], inner, 2 * centres[-1:] - inner[-1:]])


def bounds_of(run: xr.Dataset, axes: Iterable[str]) -> dict[str, xr.Variable]:
    """Return the variables that hold the cells' edges, which only unevenly spaced grids have."""
    return {name: run[name].variable for name in map(bounds_name, axes) if name in run.variables}


def spans_the_box(run: xr.Dataset, axis: str) -> bool:
    """Return whether the dataset still holds every cell of the box along an axis."""
    if not run.sizes.get(axis):
        return False
    centres = cells_of(run)[AXES.index(axis)].positions
    return np.allclose(centres_in_free_paths(run, axis), centres, SINGLE_PRECISION, 0)


def has_whole_grid(run: xr.Dataset) -> bool:
    return all(spans_the_box(run, axis) for axis in grid_axes(run))


def require_whole_grid(run: xr.Dataset) -> None:
    """Refuse a slice of the grid, whose transforms and derivatives would be silently wrong."""
    for axis in grid_axes(run):
        if not spans_the_box(run, axis):
            raise InputError(
                f"run: holds only part of the grid along {axis}, or other coordinates than its "
                "own; measure first, then select"
            )


def require(run: xr.Dataset, *names: str) -> None:
    """Raise an `InputError` if the dataset lacks any of the named variables."""
    if missing := [name for name in names if name not in run.variables]:
        raise InputError(f"run: lacks {', '.join(missing)}; keep that when you select variables")


def frames_of(run: xr.Dataset) -> Iterator[xr.Dataset]:
    if "s" not in run.dims:
        return iter([run])
    return (run.isel(s=index) for index in range(run.sizes["s"]))


def require_units(run: xr.Dataset, *fields: str) -> None:
    """Refuse a run that lacks the mean temperatures which give the named fields their units."""
    require(run, *dict.fromkeys(name for f in fields for name in scalars_for(f, run.attrs)))


def unit_of(frame: xr.Dataset, name: str) -> float:
    """Return the factor that turns a frame's dimensionless field, such as T/⟨T⟩, to physical units.

    It is 0 for the rotational temperature of grains that do not spin.
    """
    if (name := unit_field_of(name) or name) == "n":
        return float(frame.attrs["n_mean"])
    require(frame, *(scalars := scalars_for(name, frame.attrs)))
    return float(scale_of(name, frame.attrs, {each: float(frame[each]) for each in scalars}))


def stored_unit_of(frame: xr.Dataset, name: str) -> float:
    """Return what to divide a field's stored values by to make them dimensionless, as n/n̄ is."""
    return 1.0 if is_scaled(frame) else unit_of(frame, name)


def scaled_values(frame: xr.Dataset, name: str, with_gaps: bool = False) -> Floats:
    """Return one field of one frame in dimensionless form, with its axes in the order x, y, z.

    The density and the temperatures are divided by their means, and velocities by the thermal
    speed. A cell with too few particles for a value takes the nearest cell's value. With
    `with_gaps` it is NaN instead.
    """
    if name not in (*field_names(frame), *COMPONENTS) or name not in frame:
        known = ", ".join(field for field in field_names(frame) if field in frame)
        raise InputError(f"field = {name}: is not in this dataset, which has {known}")
    field = frame[name].transpose(*(a for a in AXES if a in frame[name].dims))
    values: Floats = field.values.astype(float, copy=False)
    if is_of_particles(frame.attrs) and not with_gaps:
        values = fill_gaps(values)
    return values if is_scaled(frame) else values / (unit_of(frame, name) or 1.0)
