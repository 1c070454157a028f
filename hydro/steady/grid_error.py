"""How far a steady state is from the continuum's, by a comparison of two grids."""

import dataclasses
import math

import numpy as np

from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.steady.approaches import carried, is_line
from hydro.steady.search import Steady, followed, narrowed

MOST_CELLS = 100_000  # of a line that is checked


def grid_error(steady: Steady) -> float:
    """The largest change of a field on twice the cells, over that field's largest value.

    It is infinite if they have no such state, and NaN where they would cost too much: if the state
    varies along several axes.
    """
    whole = steady.equations
    values = narrowed(whole.problem, whole.block.interior(steady.state))
    coarse, fine = (_like(whole, values.shape[1:], factor) for factor in (1, 2))
    if not is_line(coarse) or values[0].size > MOST_CELLS:
        return math.nan
    steady = steady._replace(equations=coarse, state=coarse.state_with(values))
    if (finer := followed(fine, carried(coarse, steady.state, fine), steady)) is None:
        return math.inf
    if not coarse.continuum.is_whole_box:
        return max(_below_free_flight(steady, finer), steady.wall_miss())
    own, grid = steady.primitives(), coarse.problem.grid
    speed, changes = math.sqrt(steady.temperature), []
    for field, row, other in zip(coarse.fields, own, finer.primitives(), strict=True):
        change: Floats = grid.regridded(other, field.is_positive) - row
        largest = np.abs(row).max()
        changes.append(
            np.abs(change).max() / (largest if field.is_positive else max(largest, speed))
        )
    warming = finer.temperature / steady.temperature - 1
    return float(max(*changes, abs(warming), steady.wall_miss()))


def _below_free_flight(steady: Steady, finer: Steady) -> float:
    """An open bed spans decades, so each change is over the local value, or thermal speed."""
    equations, own = steady.equations, steady.primitives()
    fields, grid = equations.fields, equations.problem.grid
    other = fields.regridded(finer.primitives(), grid)
    sizes = own.copy()
    sizes[fields.momentum] = np.maximum(np.abs(own[fields.momentum]), np.sqrt(own[fields.energy]))
    changes = equations.continuum.within((other - own) / sizes, steady.state)
    return float(np.abs(changes).max())


def _like(equations: Equations, cells: tuple[int, ...], factor: int) -> Equations:
    counts = tuple(count * factor if count > 1 else 1 for count in cells)
    problem = dataclasses.replace(equations.problem, cells=counts)
    return Equations(problem, equations.scales, equations.fields.components)
