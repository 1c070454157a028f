"""This module estimates the error of a steady state by solving again on twice the cells."""

import dataclasses
import math

import numpy as np

from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.steady.search import solve_from_neighbour, without_uniform_axes
from hydro.steady.steady_state import SteadyState, is_line, regridded_state

MOST_CELLS = 100_000  # A longer line of cells is not checked.


def grid_error(steady: SteadyState) -> float:
    """Return the largest relative change of a steady state's fields when the cells are doubled.

    The error is infinite if the finer grid has no such state. It is NaN if the check would cost too
    much, as it does for a state that varies along several axes.
    """
    whole = steady.equations
    values = without_uniform_axes(whole.problem, whole.block.interior(steady.state))
    coarse, fine = (_refined(whole, values.shape[1:], factor) for factor in (1, 2))
    if not is_line(coarse) or values[0].size > MOST_CELLS:
        return math.nan
    steady = steady._replace(equations=coarse, state=coarse.state_with(values))
    if (
        finer := solve_from_neighbour(fine, regridded_state(coarse, steady.state, fine), steady)
    ) is None:
        return math.inf
    if not coarse.continuum.is_whole_box:
        return max(_local_change(steady, finer), steady.wall_temperature_error())
    own, grid = steady.primitives(), coarse.problem.grid
    speed, changes = math.sqrt(steady.temperature), []
    for field, row, other in zip(coarse.fields, own, finer.primitives(), strict=True):
        change: Floats = grid.regridded(other, field.is_positive) - row
        largest = np.abs(row).max()
        changes.append(
            np.abs(change).max() / (largest if field.is_positive else max(largest, speed))
        )
    warming = finer.temperature / steady.temperature - 1
    return float(max(*changes, abs(warming), steady.wall_temperature_error()))


def _local_change(steady: SteadyState, finer: SteadyState) -> float:
    """Return the largest relative change of an open bed between two grids.

    Gas too thin to be a continuum is left out. The fields span decades, so each change is divided
    by the local value, or for a slow flow by the local thermal speed.
    """
    equations, own = steady.equations, steady.primitives()
    fields, grid = equations.fields, equations.problem.grid
    other = fields.regridded(finer.primitives(), grid)
    sizes = own.copy()
    sizes[fields.momentum] = np.maximum(np.abs(own[fields.momentum]), np.sqrt(own[fields.energy]))
    changes = equations.continuum.within((other - own) / sizes, steady.state)
    return float(np.abs(changes).max())


def _refined(equations: Equations, cells: tuple[int, ...], factor: int) -> Equations:
    """Return the equations on `factor` times the `cells`, along each axis that has several."""
    counts = tuple(count * factor if count > 1 else 1 for count in cells)
    problem = dataclasses.replace(equations.problem, cells=counts)
    return Equations(problem, equations.scales, equations.fields.components)
