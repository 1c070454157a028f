"""This module finds the cells on which a user's field is given, and moves it onto the case's grid.

A field need not state the unit of its coordinates. So the argument `units` lists the possible units
as physical lengths, with the likeliest first.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Floats
from hydro.initial import KEY
from hydro.initial.conditions import BlockAverages
from hydro.initial.open_top import edges_from_the_floor, open_sides
from hydro.mesh.axes import AXES
from hydro.mesh.regridding import same_edges
from hydro.model.fields import FIELDS
from hydro.model.problem import Problem
from hydro.storage.dataset import bounds_name, grading_of
from hydro.storage.netcdf import FILL_VALUES

Edges = Mapping[int, Floats]  # These are cell edges by axis, as fractions of the case's length.
# Coordinates may have been rounded, or saved in single precision.
TOLERANCE = 1e-2  # A coordinate may be off by this share of a cell.
SAME_LENGTH = 1e-5  # A length may be off by this share of the box.


def real_values(name: str, values: Any) -> Floats:
    """Return the values as floats, with NaN where one is masked or was never written by netCDF."""
    array = np.ma.asarray(values)
    if array.dtype.kind not in "fiub":
        raise InputError(f"initial: {name} must be real numbers, not {array.dtype}")
    result: Floats = np.ma.filled(array.astype(float, copy=False), np.nan)
    # Small unsigned integers can equal their fill value in real data.
    if array.dtype.kind in "fi" and array.dtype.itemsize > 1:
        fill = FILL_VALUES.get(array.dtype.str[1:])
        if (unwritten := result == fill).any():
            return np.where(unwritten, np.nan, result)
    return result


def averages_on_grid(name: str, field: Any, problem: Problem, known: Edges) -> BlockAverages:
    """Return a function that gives the field's cell averages on any part of the run's grid.

    The field's axes must be in the order x, y, z. `known` maps axes to the edges of the field's
    cells, which are evenly spaced along any other axis. A field that is already on the run's grid
    is read one part at a time.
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
    """Return the grid's axis that a dimension such as "X" stands for, or None."""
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
    """Return the field with all of the grid's axes, in order and with ascending coordinates."""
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
    """Refuse unevenly spaced cell centres, and warn if they span none of the expected `lengths`."""
    count, spacing = len(centres), (centres[-1] - centres[0]) / (len(centres) - 1)
    even = centres[0] + spacing * np.arange(count)
    if not (spacing > 0 and np.abs(centres - even).max() <= TOLERANCE * spacing):
        raise InputError(
            f"{key} is not on evenly spaced cells along {axis}; give {axis}_bounds in a dataset, "
            "or interpolate it first"
        )
    if spacing == 1 and centres[0] in (0, 1) and count not in lengths:
        return  # Such coordinates only number the cells.
    subject = key.partition(":")[0]
    leeway = max(TOLERANCE / count, SAME_LENGTH)
    if not any(math.isclose(count * spacing, length, rel_tol=leeway) for length in lengths):
        notes.append(_stretch_warning(subject, axis, count * spacing / lengths[0]))
    elif abs(centres[0] / spacing - 0.5) > TOLERANCE:
        notes.append(
            f"{subject}: its first {axis} is {centres[0]:.6g}, not half a cell; its values are "
            f"taken as the averages of cells that start at {axis} = 0"
        )


def matching_edges(field: xr.DataArray, problem: Problem, units: Sequence[float]) -> Edges:
    """Return the run's cell edges along each stretched axis on which the field has those cells."""
    found = {}
    for index in problem.gradings:
        axis, name = problem.grid[index], AXES[index]
        if name in field.coords and field[name].shape == (axis.count,):
            shares = (np.sort(field[name].values) * unit / axis.length for unit in units)
            if any((abs(x - axis.centres) < TOLERANCE * axis.widths).all() for x in shares):
                found[index] = axis.edges
    return found


def edges_in(
    frame: xr.Dataset, problem: Problem, units: Sequence[float], notes: list[str]
) -> Edges:
    """Return the cell edges of a frame, along each axis where they may be uneven.

    The edges are fractions of the new run's box. The frame is stretched to fill that box, unless
    either box has an open top: heights above the floor are then kept.
    """
    found = dict(matching_edges(frame["n"], problem, units))
    for index, name in enumerate(AXES[: problem.dimensions]):
        length, is_open = problem.lengths[index], bool(open_sides(name, frame.attrs, problem))
        if (edges := _edges(frame, name, is_needed=is_open)) is None:
            continue
        if is_open:
            edges = edges * _absolute_unit(frame, units) / length
            found[index] = edges_from_the_floor(edges, name, frame.attrs, problem, notes)
        else:
            found[index] = (edges - edges[0]) / np.ptp(edges)
            ratio = float(np.ptp(edges)) / length
            if not any(math.isclose(ratio * unit, 1, rel_tol=SAME_LENGTH) for unit in units):
                notes.append(_stretch_warning(KEY, name, ratio * units[0]))
    return found


def _stretch_warning(key: str, axis: str, ratio: float) -> str:
    return f"{key}: its box is {ratio:.6g} times the case's along {axis}; stretched to fit"


def _absolute_unit(frame: xr.Dataset, units: Sequence[float]) -> float:
    """Return the physical length that a coordinate of 1 stands for in the frame."""
    if "mean_free_path" not in frame.attrs:
        return units[0]
    return (
        float(frame.attrs["mean_free_path"]) if frame.attrs.get("field_units") == "scaled" else 1.0
    )


def _edges(frame: xr.Dataset, name: str, is_needed: bool) -> Floats | None:
    """Return the cell edges that a frame's variables or attributes give along an axis, or None.

    With `is_needed`, edges are also inferred from evenly spaced cell centres.
    """
    if name not in frame.coords or frame[name].size < 2:
        return None
    centres = np.sort(frame[name].values.astype(float))
    if bounds_name(name) in frame:
        pairs = np.sort(frame[bounds_name(name)].transpose(name, ...).values, axis=1)
        pairs = pairs[np.argsort(pairs[:, 0])]
        edges, widths = np.append(pairs[:, 0], pairs[-1, -1]), pairs[:, -1] - pairs[:, 0]
        if pairs.shape[1:] != (2,) or not (abs(np.diff(edges) - widths) < TOLERANCE * widths).all():
            raise InputError(f"{KEY}: {name}_bounds must be each cell's two edges, with no gaps")
        return np.asarray(edges, dtype=float)
    grading = grading_of(frame.attrs, name)
    if not (grading or is_needed):
        return None
    shares = grading.edges(len(centres)) if grading else np.linspace(0, 1, len(centres) + 1)
    middles = (shares[:-1] + shares[1:]) / 2
    edges = centres[0] + (shares - middles[0]) * np.ptp(centres) / np.ptp(middles)
    fits = abs((edges[:-1] + edges[1:]) / 2 - centres) < TOLERANCE * np.diff(edges)
    return edges if fits.all() else None
