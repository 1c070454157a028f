"""A steady state that varies along one axis, and the equations of small waves along another.

Here that axis is x and the wave's is y. The linear equations are read off the solver's own
right-hand side, on a strip of cells: they have no more than second derivatives along y, so the
first three moments of the stencil give them for every wavelength, with no error from the strip.
"""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from closure.support.arrays import Complexes, Floats, Integers
from hydro.analysis.neutral import constraints, exponents
from hydro.analysis.steady_state import Steady, find_steady
from hydro.kernels.layout import GHOSTS, MOMENTUM
from hydro.problem import Problem, Vector
from hydro.scales import Scales
from hydro.scheme.equations import Equations
from hydro.scheme.jacobian import (
    CENTRAL_STEP,
    as_fields,
    as_vector,
    assembled,
    colours_of,
    responses,
)

STRIP = 2 * GHOSTS + 1
AT_REST = 1e-9  # a slower flow, in thermal speeds, is round-off


@dataclass(frozen=True)
class Layout:
    """A case with its axes in that order, and its start across the layer."""

    problem: Problem
    temperature: float  # the start's unit
    start: Floats  # n, T and all components of u
    order: tuple[int, int, int]  # the case's own axes

    @classmethod
    def of(
        cls, problem: Problem, temperature: float, start: Floats, axis: int, direction: int
    ) -> "Layout":
        order = axis, direction, 3 - axis - direction

        def turned(vector: Vector) -> Vector:
            return vector[order[0]], vector[order[1]], vector[order[2]]

        ends = [dataclasses.replace(w, velocity=turned(w.velocity)) for w in problem.all_walls]
        walls = {0: (ends[0], ends[1])} if ends else {}
        line = Problem(
            problem.gas,
            (problem.lengths[axis],),
            (problem.cells[axis],),
            walls,
            turned(problem.gravity),
        )
        across = np.zeros((MOMENTUM + 3, problem.cells[axis]))
        across[: len(start)] = (
            np.moveaxis(start, 1 + axis, 1).reshape(len(start), across.shape[1], -1).mean(2)
        )
        rows = [0, 1, *(MOMENTUM + old for old in order[: problem.gas.d])]
        return cls(line, temperature, across[rows], order)


class Layer:
    def __init__(self, layout: Layout, cells: int, guess: Floats | None, may_run: bool) -> None:
        """`guess` is as `layout.start`, on any cells."""
        problem = self.problem = dataclasses.replace(layout.problem, cells=(cells,))
        start = resampled(layout.start if guess is None else guess, problem)
        start[0] /= start[0].mean()
        self.steady: Steady = find_steady(
            problem, Scales(problem, layout.temperature), start, may_run=may_run
        )
        self.primitives = self.steady.primitives()
        self._fields = self.steady.equations.block.interior(self.steady.state)
        self.sizes = self.steady.equations.sizes(self._fields)

    def operator(self, wavelength: float) -> Any:
        """The rates per unit s of a wave exp(i k y), with i u_y in the place of u_y.

        That makes it real for a layer that does not flow along y.
        """
        k = 2 * math.pi * self.steady.equations.scales.length / wavelength
        constant, linear, square = self._moments
        return (constant + k * linear + k * k * square).tocsc()

    @property
    def neutral(self) -> list[str]:
        """What may change at no cost, if the wave is infinitely long."""
        found = constraints(self.steady.equations, self._fields, self._fields)
        return [each.name for each in found]

    def not_neutral(self, vectors: Complexes) -> Integers:
        """Which of the eigenvectors of an infinitely long wave are none of those."""
        kept = np.arange(vectors.shape[1])
        for each in constraints(self.steady.equations, self._fields, self._fields):
            # A symmetry is an eigenvector, and a sum that is conserved is changed by one alone.
            is_symmetry = each.name.startswith(("scale", "translation"))
            probe = (each.relief / self.sizes if is_symmetry else each.weights * self.sizes) + 0j
            probe[MOMENTUM + 1] *= -1j
            kept = np.delete(kept, np.abs(as_vector(probe) @ vectors[:, kept]).argmax())
        return kept

    def disturbance(self, vector: Complexes) -> Complexes:
        """An eigenvector as the change of n, T and u."""
        equations, change = (
            self.steady.equations,
            self.sizes * as_fields(vector, self.problem.cells),
        )
        change[MOMENTUM + 1] *= -1j
        step = CENTRAL_STEP / np.abs(vector).max()

        def primitives(offset: Floats) -> Floats:
            state = self.steady.state.copy()
            equations.block.interior(state)[...] += step * offset
            return equations.primitives(state, equations.new_state())

        real, imaginary = (
            primitives(part) - primitives(-part) for part in (change.real, change.imag)
        )
        return np.asarray((real + 1j * imaginary) / (2 * step))

    @functools.cached_property
    def _moments(self) -> list[Any]:
        from scipy.sparse import diags_array

        line, problem = self.steady.equations, self.problem
        (cells,), rows, width = problem.cells, line.rows, problem.lengths[0] / problem.cells[0]
        box = dataclasses.replace(
            problem, cells=(cells, STRIP), lengths=(problem.lengths[0], STRIP * width)
        )
        strip = Equations(box, line.scales, rows - MOMENTUM, threads=1)
        state = strip.new_state()
        strip.block.interior(state)[...] = self._fields[..., None]
        colours, offsets = colours_of(cells, not problem.walls), GHOSTS - np.arange(STRIP)
        masks = [np.outer(colour.members, offsets == 0) for colour in colours]
        found = list(responses(strip, state, masks))

        is_along = np.arange(rows) == MOMENTUM + 1
        turn = np.where(is_along, 1j, 1.0)
        is_real = np.abs(self._fields[is_along] / self.sizes[is_along]).max() < AT_REST
        moments = []
        for power in range(3):
            weights = (1j * offsets * width / line.scales.length) ** power / math.factorial(power)
            parts = (response @ weights * np.outer(1 / turn, turn)[..., None] for response in found)
            pairs = zip(
                (c.source for c in colours), (p.real if is_real else p for p in parts), strict=True
            )
            moments.append(assembled(pairs, rows, cells))
        extra = self.steady.cooling - line.scales.rescaling
        moments[0] = moments[0] + diags_array(np.tile(extra * exponents(rows), cells))
        return [moment / math.sqrt(self.steady.temperature) for moment in moments]


def resampled(rows: Any, problem: Problem) -> Any:
    """Each row on the problem's cells."""
    found = (problem.grid.regridded(row, positive=row.min() > 0) for row in rows)
    return np.array([np.broadcast_to(row, problem.cells) for row in found])
