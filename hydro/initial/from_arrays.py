"""This module starts a run from arrays or functions that are given in Python."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Floats
from hydro.initial.conditions import BlockAverages, InitialCondition, averages_of
from hydro.initial.input_grids import (
    averages_on_grid,
    axis_named,
    matching_edges,
    on_axes,
    real_values,
)
from hydro.initial.open_top import array_warnings
from hydro.mesh.axes import AXES
from hydro.model.fields import FIELDS
from hydro.model.problem import Problem
from hydro.parallel.block import Block
from hydro.storage.si_units import units_in


def from_arrays(
    initial: InitialCondition, fields: Mapping[str, Any], problem: Problem, sides: Sequence[float]
) -> InitialCondition:
    """Return the initial condition with the user's `fields` in place of the uniform gas.

    Each field is an array, or a function of coordinates that run from 0 to the lengths in `sides`.
    """
    notes, base = list(initial.notes), {}
    for name, field in fields.items():
        if callable(field):
            base[name] = _of_function(name, field, problem, sides)
        else:
            base[name] = _of_array(name, field, problem, sides, notes)
        if _looks_absolute(name, field, base[name], problem):
            notes.append(
                f"initial: {name} seems to be in absolute units, but arrays and functions give n "
                "and T as fractions of the gas's, and u in thermal speeds; a Dataset is absolute"
            )
    return dataclasses.replace(initial, base=base, notes=tuple(dict.fromkeys(notes)))


def _of_function(
    name: str, function: Any, problem: Problem, sides: Sequence[float]
) -> BlockAverages:
    def averages(block: Block) -> Floats:
        def at_points(*shares: Floats) -> Floats:
            points = (x * side for x, side in zip(shares, sides, strict=True))
            values = real_values(name, function(*points))
            if values.ndim and not _broadcasts(values.shape, block.cells):
                raise _wrong_shape(name, values.shape, block.cells)
            return values

        return averages_of(at_points, problem, block)

    return averages


def _of_array(
    name: str, field: Any, problem: Problem, sides: Sequence[float], notes: list[str]
) -> BlockAverages:
    cells = problem.cells
    if isinstance(field, xr.DataArray):
        if not field.ndim or any(axis_named(dim, problem) for dim in field.dims):
            units = problem.lengths[0] / sides[0], problem.gas.mean_free_path, 1.0
            edges = matching_edges(field, problem, units)
            laid = on_axes(f"initial: {name}", field, problem, units, notes, edges)
            return averages_on_grid(name, laid, problem, edges)
        if not all(str(dim).startswith("dim_") for dim in field.dims):
            notes.append(
                f"initial: {name} has the dimensions {', '.join(map(str, field.dims))}, which are "
                f"read as {', '.join(AXES[: len(cells)])} in that order; rename them"
            )
    values = real_values(name, field)
    if not values.ndim:
        values = values.reshape((1,) * len(cells))
    if not _broadcasts(values.shape, cells):
        # A 1D array on a square grid could be meant for either axis.
        if values.ndim != len(cells) or not values.size or sorted(values.shape) == sorted(cells):
            raise _wrong_shape(name, values.shape, cells)
        notes.append(
            f"initial: {name} has the shape {values.shape} and the grid {cells}; it is taken as "
            "cell averages over the same box, and regridded"
        )
    notes += array_warnings(name, values.shape, problem)
    graded = {axis for axis in problem.gradings if axis not in problem.vacuum_axes}
    own = {axis: problem.grid[axis].edges for axis in graded if values.shape[axis] == cells[axis]}
    return averages_on_grid(name, values, problem, own)


def _broadcasts(shape: tuple[int, ...], cells: tuple[int, ...]) -> bool:
    pairs = zip(shape, cells, strict=False)
    return len(shape) == len(cells) and all(size in (1, count) for size, count in pairs)


def _wrong_shape(name: str, shape: tuple[int, ...], cells: tuple[int, ...]) -> InputError:
    return InputError(f"initial: {name} has the shape {shape}; the grid has {cells}")


def _looks_absolute(name: str, field: Any, source: BlockAverages, problem: Problem) -> bool:
    """Return whether a field seems to be in physical units, and not a ratio such as n/n̄."""
    gas = problem.gas
    absolute = FIELDS[name].units, units_in({"si": 1, "shape": gas.shape}, FIELDS[name].units)
    is_labelled = isinstance(field, xr.DataArray) and field.attrs.get("units") in absolute
    if not FIELDS[name].is_positive:
        return is_labelled
    if callable(field):
        return False  # A function may be costly, or may count its calls.
    mean = float(np.mean(source(Block((0,) * problem.dimensions, problem.cells))))
    T = gas.temperature * gas.reduced.get(name.replace("T_", "tau_"), 1.0)
    own = FIELDS[name].unit(gas.number_density, T, gas.thermal_speed)
    if not (0 < mean < math.inf and own):
        return False
    from_one, from_own = abs(math.log(mean)), abs(math.log(mean / own))
    return is_labelled or from_one > from_own + math.log(100)
