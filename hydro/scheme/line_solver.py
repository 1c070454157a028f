"""Solve (1 − hJ) x = b nearly, as a product of one banded factor for each axis.

On a line that is exact. On a grid each factor has the Jacobian of that axis's fluxes alone, and the
one along gravity has the sources too.
"""

import math

import numpy as np

from closure.support.arrays import Floats
from hydro.grid.block import aligned_zeros, flat_indices, strides_of
from hydro.kernels import banded
from hydro.kernels.layout import GHOSTS, WIDTH
from hydro.problem import Problem
from hydro.scheme.equations import Equations
from hydro.scheme.jacobian import colours_of, responses, sizes_of


def axes_of(problem: Problem) -> list[int]:
    """Those along which the gas can vary, with the one that gravity acts along most last."""
    axes = [axis for axis, count in enumerate(problem.cells) if count > 1] or [0]
    return sorted(axes, key=lambda axis: (abs(problem.downward[axis]), axis in problem.walls))


def half_band(problem: Problem, axis: int, rows: int) -> int:
    """A periodic line is folded in two, so that its ends meet within the band."""
    reach = GHOSTS if axis in problem.walls else 2 * _reach(problem, axis)
    return rows * (min(reach, problem.cells[axis] - 1) + 1) - 1


def _reach(problem: Problem, axis: int) -> int:
    """Away from walls only the limiter sees a fourth cell."""
    return GHOSTS if axis in problem.walls else GHOSTS - 1


def bytes_needed(problem: Problem, rows: int) -> float:
    entries = sum(3 * half_band(problem, axis, rows) + 9 * rows for axis in axes_of(problem))
    return 8.0 * rows * entries * math.prod(problem.cells)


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
        """In place."""
        for factor in self._factors:
            factor.solve(values)


class _Factor:
    def __init__(self, equations: Equations, axis: int, has_sources: bool) -> None:
        problem, block, rows = equations.problem, equations.block, equations.rows
        self._whole, self._part, self._axis = equations, equations.along(axis, has_sources), axis
        count, strides = problem.cells[axis], strides_of(block.padded)
        colours = colours_of(count, axis not in problem.walls, _reach(problem, axis))
        shape = [count if other == axis else 1 for other in range(problem.dimensions)]
        self._masks = [colour.members.reshape(shape) for colour in colours]
        self._sources = np.array([colour.source for colour in colours])
        cells = np.arange(count)
        folded = np.minimum(2 * cells, 2 * (count - 1 - cells) + 1)
        self._order = cells if axis in problem.walls else folded
        self._in_order = np.argsort(self._order)
        row_starts = np.arange(rows) * math.prod(block.padded)
        self._places = np.add.outer(self._in_order * strides[axis], row_starts).ravel()
        across = [range(1 if other == axis else size) for other, size in enumerate(problem.cells)]
        self._lines = flat_indices(across, strides)

        def zeros(*shape: int) -> Floats:
            return aligned_zeros(math.prod(shape) * WIDTH).reshape(*shape, WIDTH)

        groups = -(-len(self._lines) // WIDTH)
        self._bands = zeros(groups, count * rows, 2 * half_band(problem, axis, rows) + 1)
        self._responses = zeros(groups, count, len(colours), rows, rows)
        self._sizes, self._work = zeros(groups, count, rows) + 1.0, zeros(count * rows)

    def linearise(self, state: Floats) -> None:
        sizes = sizes_of(self._part.block.interior(state), self._part.problem.packing)
        self._by_lines(np.take(sizes, self._in_order, 1 + self._axis), self._sizes)
        self._part.evaluations = 0
        for colour, response in enumerate(responses(self._part, state, self._masks, False)):
            self._by_lines(response, self._responses[:, :, colour])
        self._whole.evaluations += self._part.evaluations

    def factorise(self, weight: float) -> None:
        banded.fill_bands(self._bands, self._responses, self._sources, self._order, weight)

    def solve(self, values: Floats) -> None:
        banded.solve_lines(values, self._bands, self._sizes, self._lines, self._places, self._work)

    def _by_lines(self, values: Floats, target: Floats) -> None:
        """From (…, *cells) to (vectors of lines, cells of a line, …, lanes)."""
        leading = values.ndim - self._part.problem.dimensions
        lines = np.moveaxis(values, leading + self._axis, 0).reshape(*target.shape[1:-1], -1)
        whole = lines.shape[-1] // WIDTH
        grouped = lines[..., : whole * WIDTH].reshape(*lines.shape[:-1], whole, WIDTH)
        target[:whole] = np.moveaxis(grouped, -2, 0)
        target[whole:, ..., : lines.shape[-1] % WIDTH] = lines[..., whole * WIDTH :]
