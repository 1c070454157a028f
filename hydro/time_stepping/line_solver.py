"""Solve (I − hJ) x = b, for a time step h and a Jacobian J, by approximate factorisation.

The matrix is replaced by a product of one banded matrix for each axis, which is exact in 1D. In 2D
and 3D each factor has the Jacobian of that axis's fluxes alone, and the one along gravity has the
sources too. Reading the factors from memory then costs most, so their bands are narrowed: a cell
beyond the band is extrapolated by a parabola from the three nearest cells within it.
"""

import math
from typing import Any

import numpy as np

from closure.support.arrays import Floats, Integers
from hydro.discretization.equations import Equations
from hydro.discretization.jacobian import FORWARD_STEP, colours_of, responses
from hydro.kernels import banded
from hydro.model.problem import Problem
from hydro.parallel.block import aligned_zeros, pad_to_vectors
from hydro.state_layout import GHOSTS, WIDTH

NARROW = 2  # A narrowed band reaches this many cells to each side.


def axes_of(problem: Problem) -> list[int]:
    """Return the axes along which the gas can vary. The one with the most gravity comes last."""
    axes = [a for a, cells in enumerate(problem.grid) if cells.count > 1 or cells.has_ends] or [0]
    return sorted(
        axes, key=lambda axis: (abs(problem.normal_gravity[axis]), axis in problem.wall_axes)
    )


def _reach(problem: Problem, axis: int) -> int:
    """Return how many cells to each side affect a cell's rate: four with walls, or else three.

    Without walls only the shock detector reads a fourth cell, and that is ignored.
    """
    return GHOSTS if axis in problem.wall_axes else GHOSTS - 1


def _keeps_whole_bands(problem: Problem) -> bool:
    """Return whether the Jacobian's bands keep their full width, as in 1D or below an open top."""
    return len(axes_of(problem)) == 1 or bool(problem.vacuum_axes)


def _kept_reach(problem: Problem, axis: int) -> int:
    is_exact = _keeps_whole_bands(problem) or problem.cells[axis] <= 2 * GHOSTS
    return _reach(problem, axis) if is_exact else NARROW


def _half_band(problem: Problem, axis: int, rows: int) -> int:
    """Return the half-bandwidth of the matrix for one axis.

    A periodic line's cells are ordered from both ends alternately, so that its matrix is banded
    too.
    """
    reach = _kept_reach(problem, axis) * (1 if axis in problem.wall_axes else 2)
    return rows * (min(reach, problem.cells[axis] - 1) + 1) - 1


def band_entries(problem: Problem, rows: int) -> float:
    """Return how many numbers the banded matrices of an implicit step hold.

    SIMD vectors are taken to hold four grid lines, so that the count is the same on every machine.
    """
    cells, total = math.prod(problem.cells), 0.0
    for axis in axes_of(problem):
        lines = max(cells / problem.cells[axis], 4)
        total += lines * problem.cells[axis] * rows * (2 * _half_band(problem, axis, rows) + 1)
    return total


class LineSolver:
    def __init__(self, equations: Equations) -> None:
        axes = axes_of(equations.problem)
        self._factors = [_Factor(equations, axis, axis == axes[-1]) for axis in axes]

    def linearise(self, state: Floats) -> None:
        for factor in self._factors:
            factor.linearise(state)

    def factorise(self, weight: float) -> None:
        for factor in self._factors:
            factor.factorise(weight)

    def solve(self, values: Floats) -> None:
        """Solve (I − hJ) x = `values` in place, for the time step h and the Jacobian J."""
        for factor in self._factors:
            factor.solve(values)


class _Factor:
    """A `_Factor` is the banded matrix I − hJ, for a step h and one axis's Jacobian J."""

    def __init__(self, equations: Equations, axis: int, has_sources: bool) -> None:
        problem, block, rows = equations.problem, equations.block, equations.rows
        self._whole, self._terms = equations, (axis, has_sources)
        count = problem.cells[axis]
        colours = colours_of(count, axis not in problem.wall_axes, _reach(problem, axis))
        shape = [count if other == axis else 1 for other in range(problem.dimensions)]
        self._masks = [colour.members.reshape(shape) for colour in colours]
        cells = np.arange(count)
        folded = np.minimum(2 * cells, 2 * (count - 1 - cells) + 1)
        order = cells if axis in problem.wall_axes else folded
        in_order = np.argsort(order)
        self._entries = []
        for colour in colours:
            sources, shares = _within(
                colour.source, _kept_reach(problem, axis), axis in problem.wall_axes
            )
            columns = rows * order[sources]
            self._entries.append(
                (columns[in_order].repeat(rows, 0), shares[in_order].repeat(rows, 0))
            )
        in_fields = np.arange(rows * math.prod(problem.cells)).reshape(rows, *problem.cells)
        in_state = block.interior(np.arange(rows * math.prod(block.padded), dtype=float))
        self._in_fields, self._in_state = (
            _lines_and_places(indices, axis, in_order) for indices in (in_fields, in_state)
        )

        def zeros(*shape: int) -> Floats:
            return aligned_zeros(math.prod(shape) * WIDTH).reshape(*shape, WIDTH)

        groups, size = len(self._in_state[0]), 2 * _half_band(problem, axis, rows) + 1
        self._bands = zeros(groups, count * rows, size)
        # Narrowed factors are rough anyway, and singles are read twice as fast.
        is_exact = _keeps_whole_bands(problem)
        self._factors: Any = np.zeros_like(self._bands, np.float64 if is_exact else np.float32)
        self._sizes, self._team = zeros(groups, count * rows), equations.pool
        self._work = [zeros(count * rows * size).ravel() for _ in range(self._team.size)]

    def linearise(self, state: Floats) -> None:
        part, (lines, places) = self._whole.along(*self._terms), self._in_fields
        self._bands[...], part.evaluations = 0.0, 0
        sizes = part.sizes(part.block.interior(state))
        self._sizes[...] = sizes.ravel()[lines[:, None] + places[:, None]]
        found = responses(part, state, self._masks, FORWARD_STEP, is_central=False)
        for entries, response in zip(self._entries, found, strict=True):
            given = self._bands, response.reshape(part.rows, -1), *entries, lines, places
            self._team.run(banded.add_to_bands, given)
        self._whole.evaluations += part.evaluations

    def factorise(self, weight: float) -> None:
        self._team.run(banded.factorise, (self._factors, self._bands, weight), self._work)

    def solve(self, values: Floats) -> None:
        given = values, self._factors, self._sizes, *self._in_state
        self._team.run(banded.solve_lines, given, self._work)


def _lines_and_places(indices: Any, axis: int, in_order: Integers) -> tuple[Integers, Integers]:
    """Return the index at which each grid line starts, and its unknowns' offsets from there."""
    by_cell = np.moveaxis(indices.astype(np.int64), axis + 1, 0)[in_order].reshape(
        len(in_order) * len(indices), -1
    )
    return pad_to_vectors(by_cell[0]).reshape(-1, WIDTH), by_cell[:, 0] - by_cell[0, 0]


def _within(source: Integers, reach: int, has_walls: bool) -> tuple[Integers, Floats]:
    """Return three cells and weights that stand in for the cell `source[i]` that affects cell i.

    The three lie within `reach` of cell i. If the source lies farther, the weights extrapolate to
    it.
    """
    count, cells = len(source), np.arange(len(source))
    offset = source - cells if has_walls else (source - cells + count // 2) % count - count // 2
    beyond = np.maximum(np.abs(offset) - reach, 0)
    shares = np.stack(
        [(beyond + 1) * (beyond + 2) / 2, -beyond * (beyond + 2), beyond * (beyond + 1) / 2], 1
    )
    nearest = np.clip(offset, -reach, reach)[:, None] - np.sign(offset)[:, None] * np.arange(3)
    return (cells[:, None] + nearest) % count, shares * (source >= 0)[:, None]
