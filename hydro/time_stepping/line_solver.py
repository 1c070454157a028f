"""Solve (1 − hJ) x = b by approximate factorisation: as a product of one band for each axis.

On a line that is exact. On a grid each factor has the Jacobian of that axis's fluxes alone, and the
one along gravity has the sources too. Reading the factors then costs most, so they are narrowed:
a cell beyond the band is replaced by the parabola through the three nearest within it.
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
    axes = [axis for axis, count in enumerate(problem.cells) if count > 1] or [0]
    return sorted(
        axes, key=lambda axis: (abs(problem.normal_gravity[axis]), axis in problem.wall_axes)
    )


def _reach(problem: Problem, axis: int) -> int:
    """Return how many cells the stencil reaches. Away from walls only the limiter sees four."""
    return GHOSTS if axis in problem.wall_axes else GHOSTS - 1


def _keeps_whole_bands(problem: Problem) -> bool:
    """Return whether to keep whole bands: they are exact in 1D, and needed near a vacuum."""
    return len(axes_of(problem)) == 1 or bool(problem.vacuum_axes)


def _kept_reach(problem: Problem, axis: int) -> int:
    is_exact = _keeps_whole_bands(problem) or problem.cells[axis] <= 2 * GHOSTS
    return _reach(problem, axis) if is_exact else NARROW


def _half_band(problem: Problem, axis: int, rows: int) -> int:
    """Return the half-width of a band. A periodic line is folded, so that its ends are close."""
    reach = _kept_reach(problem, axis) * (1 if axis in problem.wall_axes else 2)
    return rows * (min(reach, problem.cells[axis] - 1) + 1) - 1


def band_entries(problem: Problem, rows: int) -> float:
    """Count the bands' entries as if vectors held four lines, so that all machines agree."""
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
        """Replace the right-hand side by the solution."""
        for factor in self._factors:
            factor.solve(values)


class _Factor:
    """A `_Factor` is 1 − hJ for the fluxes along one axis, with one band for each line."""

    def __init__(self, equations: Equations, axis: int, has_sources: bool) -> None:
        problem, block, rows = equations.problem, equations.block, equations.rows
        self._whole, self._part = equations, equations.along(axis, has_sources)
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
        part, (lines, places) = self._part, self._in_fields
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
    """Return where each line starts in an array, and where its unknowns lie from there."""
    by_cell = np.moveaxis(indices.astype(np.int64), axis + 1, 0)[in_order].reshape(
        len(in_order) * len(indices), -1
    )
    return pad_to_vectors(by_cell[0]).reshape(-1, WIDTH), by_cell[:, 0] - by_cell[0, 0]


def _within(source: Integers, reach: int, has_walls: bool) -> tuple[Integers, Floats]:
    """Return for each cell three cells within its reach, and their weights in its source."""
    count, cells = len(source), np.arange(len(source))
    offset = source - cells if has_walls else (source - cells + count // 2) % count - count // 2
    beyond = np.maximum(np.abs(offset) - reach, 0)
    shares = np.stack(
        [(beyond + 1) * (beyond + 2) / 2, -beyond * (beyond + 2), beyond * (beyond + 1) / 2], 1
    )
    nearest = np.clip(offset, -reach, reach)[:, None] - np.sign(offset)[:, None] * np.arange(3)
    return (cells[:, None] + nearest) % count, shares * (source >= 0)[:, None]
