"""This module reduces a problem to 1D across a layer, and defines what every layer can do."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from closure.support.arrays import Complexes, Floats
from hydro.assembly import line_across
from hydro.discretization.equations import Equations
from hydro.discretization.jacobian import CENTRAL_STEP, as_fields
from hydro.initial.first_state import StartingFields, first_state
from hydro.mesh.axes import AXES, turned_about_x
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.stability.eigenvalues import MOST_KEPT, Modes
from hydro.steady.constraints import constraints_at
from hydro.steady.search import Effort
from hydro.steady.steady_state import Profile, SteadyState


@dataclass(frozen=True)
class LayerSetup:
    """A `LayerSetup` is the user's problem reduced to 1D across a layer, with its initial state."""

    problem: Problem
    scales: Scales
    start: Floats  # These are primitive values, with every component of u.
    order: tuple[int, int, int]  # These axes of the case have become x, y and z.
    reference_length: float  # Wavelengths are given as multiples of this absolute length.
    angle: float = 0.0  # The new y has then turned by so many radians towards the new z.

    @classmethod
    def of(
        cls,
        problem: Problem,
        start: StartingFields,
        axis: int,
        direction: int,
        reference_length: float,
        angle: float = 0.0,
    ) -> Self:
        """Return the setup for a layer across `axis`, with waves at `angle` to `direction`."""
        order = axis, direction, 3 - axis - direction
        line = line_across(problem, order, angle)
        # What is averaged is conserved, so that the layer has the start's momentum and energy.
        capacity, others = problem.closure.heat_capacity, set(range(problem.dimensions)) - {axis}
        means = problem.grid.mean(start.fields.conserved(start.values, capacity), sorted(others))
        across = np.zeros((len(problem.fields), problem.cells[axis]))
        across[: len(means)] = start.fields.primitive(means, capacity)
        values = _turned(across[problem.fields.in_order(order)], angle)
        scales = Scales(line, start.scales.temperature)
        return cls(line, scales, values, order, reference_length, angle)

    def wave_attributes(self) -> dict[str, Any]:
        """Return the attributes that give the waves' direction in a dataset."""
        direction = {"direction": AXES[self.order[1]]}
        return direction | ({"angle": math.degrees(self.angle)} if self.angle else {})

    def eigenproblem(self, layer: "Layer", wavelength: float) -> "Eigenproblem":
        """Return the linear equations of the waves on a layer, for an absolute `wavelength`."""
        return layer.eigenproblem(wavelength)

    def in_the_case(self, values: Floats) -> Floats:
        """Return fields of the 1D problem with their velocities along the user's own axes."""
        rows = self.problem.fields.in_order([self.order.index(axis) for axis in range(3)])
        return np.asarray(_turned(values, -self.angle)[rows])

    def on(self, cells: int) -> tuple[Equations, Floats]:
        """Return the equations on a grid of `cells` cells, and their initial state."""
        problem = dataclasses.replace(self.problem, cells=(cells,))
        equations = Equations(problem, self.scales, problem.fields.components, threads=1)
        # A single cell does not show the mean flow of a shear, so that is laid on anew.
        start = problem.fields.regridded(self.start - self._mean_flow(self.problem), problem.grid)
        return equations, first_state(equations, start + self._mean_flow(problem))

    def _mean_flow(self, line: Problem) -> Floats:
        """Return primitive values on a line's cells that are 0, but for any mean flow."""
        velocities = line.shear.velocities(line.grid) / self.scales.speed
        return line.fields.only(line.fields.momentum_row(line.shear.flow), velocities)


def _turned(values: Floats, angle: float) -> Floats:
    """Return fields whose last three rows are u, after y has turned by `angle` towards z."""
    if not angle:
        return values
    return np.array([*values[:-3], *turned_about_x((values[-3], values[-2], values[-1]), angle)])


class Eigenproblem(Protocol):
    """An `Eigenproblem` holds the linear equations of one wavelength on one grid."""

    def all_modes(self, most: int = MOST_KEPT) -> Modes:
        """Return the fastest-growing modes, chosen from all the eigenvalues."""

    def fastest_modes(self, guesses: Iterable[complex]) -> Modes | None:
        """Return the fastest-growing modes by Arnoldi's method, or None if one may be missing."""


class Layer:
    """A `Layer` is a steady or a periodic state that varies along one axis, on one grid.

    `steady` holds the state, which for a periodic layer is that at the start of a period.
    """

    most_cells: ClassVar[int]  # No grid is finer, unless the case itself is.
    period = 0.0  # A periodic layer repeats after so many collision times.

    def __init__(self, steady: SteadyState) -> None:
        self.steady, self._equations = steady, steady.equations
        (self.cells,) = steady.equations.problem.cells
        self._values = steady.equations.block.interior(steady.state)
        self._sizes = steady.equations.sizes(self._values)
        self.centres = steady.equations.problem.grid[0].centres
        self.counted = steady.equations.continuum.counted_cells(steady.state)
        # These remove the neutral modes, which only an infinitely long wave has.
        self.constraints = constraints_at(steady.equations, self._values, self._values)

    @classmethod
    def from_the_start(cls, equations: Equations, start: Floats, effort: Effort) -> Self:
        """Find the layer from the initial state, or raise `NoAnswer`."""
        raise NotImplementedError

    @classmethod
    def from_neighbour(
        cls, equations: Equations, start: Floats, near: Profile, is_quick: bool = False
    ) -> Self | None:
        """Find the layer from that of a similar problem or grid, or return None."""
        raise NotImplementedError

    def eigenproblem(self, wavelength: float) -> Eigenproblem:
        """Return the linear equations of a wave exp(i k y), for an absolute `wavelength`.

        Their eigenvalues are rates per collision time.
        """
        raise NotImplementedError

    def warnings(self) -> Iterator[str]:
        """Yield the warnings about the physics of the layer."""
        raise NotImplementedError

    @property
    def mean_temperature(self) -> float:
        """Return the mean temperature over the grains and over time, in the solver's unit."""
        return self.steady.temperature

    @property
    def collision_frequency(self) -> float:
        """Return the mean number of collision times in the user's unit of time."""
        return self._equations.scales.frequency * math.sqrt(self.steady.temperature)

    @functools.cached_property
    def resolves_walls(self) -> bool:
        """Return whether the gas comes near the temperature of each wall whose T is fixed."""
        return not self.steady.wall_temperature_error()

    @property
    def is_resolved(self) -> bool:
        return self.resolves_walls and not self.steady.is_limited

    def disturbance(self, vector: Complexes, wavelength: float) -> Complexes:
        """Return an eigenvector as changes of n, T and u, in place of the conserved densities."""
        change = as_fields(vector + 0j, (self.cells,))
        if wavelength < math.inf:
            change[self._equations.fields.momentum_row(1)] *= -1j
        return primitive_change(self._equations, self._values, change)

    def _wave_number(self, wavelength: float) -> float:
        return 2 * math.pi * self._equations.scales.length / wavelength


def primitive_change(equations: Equations, values: Floats, relative: Complexes) -> Complexes:
    """Convert a change of the conserved `values`, divided by their sizes, to one of n, T and u."""
    change, step = equations.sizes(values) * relative, CENTRAL_STEP / np.abs(relative).max()

    def primitives(offset: Floats) -> Floats:
        state = equations.state_with(values + step * offset)
        return equations.primitives(state, equations.new_state())

    real, imaginary = (primitives(part) - primitives(-part) for part in (change.real, change.imag))
    return np.asarray((real + 1j * imaginary) / (2 * step))
