"""Lay a field that the user gave on the grid: by its labels, and with its gaps as NaN."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Floats
from hydro.initial.given_cells import SAME_LENGTH, TOLERANCE, Edges
from hydro.mesh.axes import AXES
from hydro.mesh.regridding import same_edges
from hydro.model.fields import FIELDS
from hydro.model.problem import Problem
from hydro.parallel.block import Block
from hydro.storage.netcdf import FILL_VALUES

Source = Callable[[Block], Floats]


def real_values(name: str, values: Any) -> Floats:
    """NaN where a value is masked, or is what netCDF leaves in a cell that was never written."""
    array = np.ma.asarray(values)
    if array.dtype.kind not in "fiub":
        raise InputError(f"initial: {name} must be real numbers, not {array.dtype}")
    result: Floats = np.ma.filled(array.astype(float, copy=False), np.nan)
    # Small unsigned integers do reach their fill value honestly.
    if array.dtype.kind in "fi" and array.dtype.itemsize > 1:
        fill = FILL_VALUES.get(array.dtype.str[1:])
        if (unwritten := result == fill).any():
            return np.where(unwritten, np.nan, result)
    return result


def source_of(name: str, field: Any, problem: Problem, known: Edges) -> Source:
    """`field` has the grid's axes in order, and even cells where its edges are not `known`.

    On the grid's own cells, only a block of it is read.
    """
    sizes = tuple(field.shape)
    edges = {axis: np.linspace(0, 1, sizes[axis] + 1) for axis in problem.gradings} | dict(known)
    is_own = all(same_edges(own, problem.grid[axis].edges) for axis, own in edges.items())
    if sizes == problem.cells and is_own:
        return lambda block: real_values(name, field[block.in_grid])
    values = real_values(name, field)
    if not np.isfinite(values).all():
        return lambda block: np.full(block.cells, np.nan)
    whole = problem.grid.regridded(values, FIELDS[name].is_positive, edges)
    return lambda block: np.broadcast_to(whole, problem.cells)[block.in_grid]


def axis_named(dim: Hashable, problem: Problem) -> str | None:
    name = str(dim).lower()
    return name if name in tuple(AXES[: problem.dimensions]) else None


def on_axes(
    key: str,
    field: xr.DataArray,
    problem: Problem,
    units: Sequence[float],
    notes: list[str],
    known: Edges,
) -> xr.Variable:
    """With the grid's axes in order, each ascending. Coordinates may be in any of the `units`."""
    field = field.squeeze([dim for dim in field.dims if field.sizes[dim] == 1], drop=True)
    axes, names = list(AXES[: problem.dimensions]), [axis_named(d, problem) for d in field.dims]
    if None in names or len(set(names)) < len(names):
        raise InputError(
            f"{key} has the dimensions {', '.join(map(str, field.dims))}, and the grid "
            f"{', '.join(axes)}; rename them, or select along the others"
        )
    for dim, axis in zip(field.dims, map(str, names), strict=True):
        if dim in field.coords and field[dim].dtype.kind in "fiu":
            centres = field[dim].values.astype(float)
            if (np.diff(centres) <= 0).any():
                field = field.isel({dim: np.argsort(centres)})
            if axes.index(axis) not in known:
                lengths = [problem.lengths[axes.index(axis)] / unit for unit in units]
                _check_centres(key, axis, np.sort(centres), lengths, notes)
    dims = dict(zip(names, field.dims, strict=True))
    if len(dims) == len(axes):
        return field.variable.transpose(*(dims[axis] for axis in axes))
    bare = xr.DataArray(field.values, dims=list(map(str, names)))
    return bare.expand_dims([axis for axis in axes if axis not in dims]).transpose(*axes).variable


def _check_centres(
    key: str, axis: str, centres: Floats, lengths: list[float], notes: list[str]
) -> None:
    """`lengths` is the box in each unit that the coordinates may have, the likeliest first."""
    count, spacing = len(centres), (centres[-1] - centres[0]) / (len(centres) - 1)
    even = centres[0] + spacing * np.arange(count)
    if not (spacing > 0 and np.abs(centres - even).max() <= TOLERANCE * spacing):
        raise InputError(
            f"{key} is not on evenly spaced cells along {axis}; give {axis}_bounds in a dataset, "
            "or interpolate it first"
        )
    if spacing == 1 and centres[0] in (0, 1) and count not in lengths:
        return  # they only count the cells
    subject = key.partition(":")[0]
    leeway = max(TOLERANCE / count, SAME_LENGTH)
    if not any(math.isclose(count * spacing, length, rel_tol=leeway) for length in lengths):
        ratio = count * spacing / lengths[0]
        notes.append(
            f"{subject}: its box is {ratio:.6g} times the case's along {axis}; stretched to fit"
        )
    elif abs(centres[0] / spacing - 0.5) > TOLERANCE:
        notes.append(
            f"{subject}: its first {axis} is {centres[0]:.6g}, not half a cell; its values are "
            f"taken as the averages of cells that start at {axis} = 0"
        )
