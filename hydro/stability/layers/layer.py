"""This module linearises the equations about a steady layer, for small waves along it.

The layer varies along x, and the wave exp(i k y) runs along y. The equations have at most second
derivatives in y, so their matrix is exactly A + k B + k² C. The three matrices are found by
perturbing the solver's own right-hand side on a narrow strip of cells.
"""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from closure.support.arrays import Complexes, Floats
from hydro.assembly import line_across
from hydro.discretization.equations import Equations
from hydro.discretization.jacobian import (
    CENTRAL_STEP,
    as_fields,
    assembled,
    colours_of,
    responses,
    sparse_jacobian,
    to_conserved,
)
from hydro.initial.first_state import StartingFields, first_state
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.state_layout import GHOSTS
from hydro.steady.bordered import Border
from hydro.steady.constraints import constraints_at
from hydro.steady.steady_state import SteadyState

STRIP = 2 * GHOSTS + 1
AT_REST = 1e-9  # A slower flow, in thermal speeds, is round-off.


@dataclass(frozen=True)
class LayerSetup:
    """A `LayerSetup` is the user's problem reduced to 1D across a layer, with its initial state."""

    problem: Problem
    scales: Scales
    start: Floats  # These are primitive values, with every component of u.
    order: tuple[int, int, int]  # These axes of the case have become x, y and z.
    reference_length: float  # Wavelengths are given as multiples of this absolute length.

    @classmethod
    def of(
        cls,
        problem: Problem,
        start: StartingFields,
        axis: int,
        direction: int,
        reference_length: float,
    ) -> "LayerSetup":
        """Return the setup for a layer across `axis`, with waves along `direction`."""
        order = axis, direction, 3 - axis - direction

        line = line_across(problem, order)
        # What is averaged is conserved, so that the layer has the start's momentum and energy.
        capacity, others = (
            problem.closure.heat_capacity,
            set(range(problem.dimensions)) - {axis},
        )
        means = problem.grid.mean(start.fields.conserved(start.values, capacity), sorted(others))
        across = np.zeros((len(problem.fields), problem.cells[axis]))
        across[: len(means)] = start.fields.primitive(means, capacity)
        rows = problem.fields.in_order(order)
        return cls(
            line, Scales(line, start.scales.temperature), across[rows], order, reference_length
        )

    @property
    def case_rows(self) -> list[int]:
        """Return the index in the 1D problem of each field, in the order of the user's own axes."""
        return self.problem.fields.in_order([self.order.index(axis) for axis in range(3)])

    def on(self, cells: int) -> tuple[Equations, Floats]:
        """Return the equations on a grid of `cells` cells, and their initial state."""
        problem = dataclasses.replace(self.problem, cells=(cells,))
        equations = Equations(problem, self.scales, problem.fields.components, threads=1)
        start = problem.fields.regridded(self.start, problem.grid)
        return equations, first_state(equations, np.broadcast_to(start, (len(start), cells)))


class SteadyLayer:
    """A `SteadyLayer` is a 1D steady state on one grid, with the linear equations of its waves."""

    def __init__(self, steady: SteadyState) -> None:
        self.steady, self._equations = steady, steady.equations
        (self.cells,) = steady.equations.problem.cells
        self._values = steady.equations.block.interior(steady.state)
        self._sizes = steady.equations.sizes(self._values)
        self._along = steady.equations.fields.momentum_row(1)
        self.centres = steady.equations.problem.grid[0].centres
        self.counted = steady.equations.continuum.counted_cells(steady.state)
        # These remove the neutral modes, which only an infinitely long wave has.
        self.constraints = constraints_at(steady.equations, self._values, self._values)

    @functools.cached_property
    def resolves_walls(self) -> bool:
        """Return whether the gas comes near the temperature of each wall whose T is fixed."""
        return not self.steady.wall_temperature_error()

    @property
    def is_resolved(self) -> bool:
        return self.resolves_walls and not self.steady.is_limited

    @functools.cached_property
    def growth_bound(self) -> float:
        """Return a rough upper bound on any wave's growth rate, per collision time."""
        problem, scales = self._equations.problem, self._equations.scales
        crossing = scales.length / problem.lengths[0]
        return float(self.steady.primitives()[0].max() * problem.gas.reduced["zeta"] + crossing)

    def operator(self, wavelength: float) -> tuple[Any, Border]:
        """Return the linearised equations' matrix for a wave exp(i k y), and its constraints.

        The eigenvalues are rates per collision time, and `wavelength` is in the user's units. The
        unknown i u_y replaces u_y, which makes the matrix real for a layer that does not flow along
        y.
        """
        if wavelength == math.inf:
            return self._uniform_along, Border.of(self.constraints, self._sizes)
        k = 2 * math.pi * self._equations.scales.length / wavelength
        constant, linear, square = self._moments
        return (constant + k * linear + k * k * square).tocsc(), Border.of([], self._sizes)

    def disturbance(self, vector: Complexes, wavelength: float) -> Complexes:
        """Return an eigenvector as changes of n, T and u, in place of the conserved densities."""
        equations, change = self._equations, self._sizes * as_fields(vector + 0j, (self.cells,))
        if wavelength < math.inf:
            change[self._along] *= -1j
        step = CENTRAL_STEP / np.abs(vector).max()

        def primitives(offset: Floats) -> Floats:
            state = equations.state_with(self._values + step * offset)
            return equations.primitives(state, equations.new_state())

        real, imaginary = (
            primitives(part) - primitives(-part) for part in (change.real, change.imag)
        )
        return np.asarray((real + 1j * imaginary) / (2 * step))

    @functools.cached_property
    def _uniform_along(self) -> Any:
        """Return the matrix of the linearised equations for a perturbation that is uniform in y."""
        jacobian = sparse_jacobian(self._equations, self.steady.state)
        return (self._per_unit_s(jacobian + self._extra_cooling())).tocsc()

    @functools.cached_property
    def _moments(self) -> list[Any]:
        """Return A, B and C in the matrix A + k B + k² C of the linearised equations."""
        from scipy.sparse import diags_array

        line, problem, cells = self._equations, self._equations.problem, self.cells
        width = problem.grid[0].spacing
        box = dataclasses.replace(
            problem, cells=(cells, STRIP), lengths=(problem.lengths[0], STRIP * width)
        )
        strip = Equations(box, line.scales, line.fields.components, threads=1)
        colours, offsets = colours_of(cells, not problem.walls), GHOSTS - np.arange(STRIP)
        masks = [np.outer(colour.members, offsets == 0) for colour in colours]
        found = list(responses(strip, strip.state_with(self._values[..., None]), masks))

        turn = np.tile(np.where(np.arange(line.rows) == self._along, 1j, 1.0), cells)
        left, right = diags_array(turn), to_conserved(line, self._values) @ diags_array(1 / turn)
        is_real = np.abs(self._values / self._sizes)[self._along].max() < AT_REST
        moments = []
        for power in range(3):
            weights = (1j * offsets * width / line.scales.length) ** power / math.factorial(power)
            pairs = zip((c.source for c in colours), (r @ weights for r in found), strict=True)
            moment = left @ assembled(pairs, line.rows, cells) @ right
            moments.append(moment.real if is_real else moment)
        moments[0] = moments[0] + self._extra_cooling()
        return [self._per_unit_s(moment) for moment in moments]

    def _extra_cooling(self) -> Any:
        """Return the Jacobian's correction if the layer cools faster than the unit of T falls."""
        from scipy.sparse import diags_array

        extra = self.steady.cooling - self._equations.scales.rescaling
        return diags_array(np.tile(extra * self._equations.fields.exponents, self.cells))

    def _per_unit_s(self, matrix: Any) -> Any:
        return matrix / math.sqrt(self.steady.temperature)
