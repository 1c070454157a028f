"""This module estimates the error of a steady state by solving again on twice the cells."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.model.problem import Problem
from hydro.steady.periodic import Cycle, cycle_from_neighbour
from hydro.steady.preconditions import check_size
from hydro.steady.search import solve_from_neighbour, without_uniform_axes
from hydro.steady.steady_state import SteadyState, is_line, regridded_state

MOST_CELLS = 100_000  # A longer line of cells is not checked.
# Twice the cells cost too much in a plane, so these factors on them are tried in turn.
FACTORS_IN_A_PLANE = 3 / 4, 3 / 2
FEWEST_CELLS = 8  # No grid that checks another has fewer along an axis.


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
    if (finer := solve_from_neighbour(fine, regridded_state(values, fine), steady.profile)) is None:
        return math.inf
    return state_difference(steady, finer)


def cycle_error(cycle: Cycle) -> float:
    """Return the largest relative change of a periodic state's fields when the cells are doubled.

    The states are compared at the start of a period. The error is infinite if none is found.
    """
    fine = _refined(cycle.equations, cycle.equations.problem.cells, 2)
    finer = cycle_from_neighbour(fine, cycle.start.profile)
    return state_difference(cycle.start, finer.start) if finer else math.inf


def other_grids(
    problem: Problem, box: tuple[int, ...], rows: int, memory: float, is_finer: bool = False
) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
    """Yield the grids on which to check a state of a problem, the cheapest first.

    The problem has one cell along each axis of the `box` on which the state is uniform. Each grid
    is a pair of such a box and such cells. Their counts are even, to keep a pattern's symmetries.
    """
    is_plane = sum(count > 1 for count in problem.cells) > 1
    for factor in FACTORS_IN_A_PLANE[is_finer:] if is_plane else (2,):
        other = tuple(count if count == 1 else 2 * round(factor * count / 2) for count in box)
        cells = tuple(1 if own == 1 else n for own, n in zip(problem.cells, other, strict=True))
        try:
            check_size(dataclasses.replace(problem, cells=cells), rows, memory)
        except InputError:
            continue
        if factor > 1 or min(cells) >= FEWEST_CELLS:
            yield other, cells


def state_difference(steady: SteadyState, finer: SteadyState) -> float:
    """Return the largest relative difference between one state on two grids."""
    coarse = steady.equations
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
