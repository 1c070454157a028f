"""Define the view of a state that walls, sources and the closure use to measure or check it."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from closure.support.arrays import Floats
from hydro.model.continuum_region import ContinuumRegion
from hydro.model.diagnostics import Diagnostics
from hydro.model.fields import Fields
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.parallel.block import Block
from hydro.parallel.ranks import Ranks


class Exchanges(NamedTuple):
    """`Exchanges` are the rates at which the gas gains and loses energy and momentum."""

    dissipation: float  # This is the mean loss in collisions, in the solver's units.
    # For each axis and end, these are the mean fluxes of E and of n u into the gas, in those units.
    wall_fluxes: Floats
    source_powers: dict[str, float]  # This has the absolute power of each source without a forcing.


class Discretization(Protocol):
    """A `Discretization` evaluates the equations for a state. Each call may overwrite `result`."""

    def mean(self, averages: Floats) -> float:
        """Return a field's mean over the whole box, given its values on this process's cells."""

    def exchanges(self, state: Floats, result: Floats) -> Exchanges:
        """Return the gas's rates of gain and loss of energy and momentum."""

    def fluxes(self, state: Floats, result: Floats, axis: int) -> Floats:
        """Return the fluxes of n, E and n u through each cell's lower face along an axis."""

    def point_values(self, state: Floats, result: Floats) -> Floats:
        """Return n, the pressure (in the row of E) and u at the centres of the cells."""


@dataclass
class Snapshot:
    """A `Snapshot` is a view of one state, with its time, its means and its extremes.

    It is valid until the next step. Under MPI every process must make the same calls to it.
    """

    problem: Problem  # This has the ramps' present values,
    peak_problem: Problem  # and this has their peaks, which set the meaning of the results.
    scales: Scales
    fields: Fields
    ranks: Ranks
    block: Block
    continuum: ContinuumRegion
    state: Floats
    diagnostics: Diagnostics
    equations: Discretization
    scratch: Floats  # Measurements may overwrite this array.
    since: float = 0.0  # This is the latest listed time of a ramp that the state has passed.
    s: float = 0.0
    scaled_time: float = 0.0
    scalar_halvings: int = 0  # The scalar's row has been halved this often, to keep it in range.
    jump_energy: float = 0.0  # See `IntegratorState`.

    @property
    def values(self) -> Floats:
        """Return the conserved fields on this process's cells, in the solver's units."""
        return self.block.interior(self.state)

    @property
    def time(self) -> float:
        return max(self.scales.time_at(self.scaled_time), self.since)

    @property
    def speed(self) -> float:
        """Return the solver's current unit of speed, expressed in the user's units."""
        return self.scales.speed * math.exp(-0.5 * self.scales.rescaling * self.scaled_time)

    @functools.cached_property
    def exchanges(self) -> Exchanges:
        """Return the gas's rates of gain and loss of energy and momentum, by walls and otherwise.

        Finding them costs one evaluation of the right-hand side.
        """
        return self.equations.exchanges(self.state, self.scratch)

    def mean(self, averages: Floats) -> float:
        """Return a field's mean over the whole box, given its values on this process's cells."""
        return self.equations.mean(averages)

    def fluxes(self, axis: int) -> Floats:
        """Return `Discretization.fluxes`, in an array that the next measurement overwrites."""
        return self.equations.fluxes(self.state, self.scratch, axis)

    def point_values(self) -> Floats:
        """Return `Discretization.point_values`, in an array that is overwritten likewise."""
        return self.equations.point_values(self.state, self.scratch)

    @functools.cached_property
    def kinetic_ratio(self) -> float:
        """Return the flow's energy over the thermal energy, without the mean flow of any shear."""
        problem, fields, shear = self.problem, self.fields, self.problem.shear
        if not shear:
            return self.diagnostics.kinetic_ratio
        points = self.point_values()
        mean_flow = shear.velocities(problem.grid, self.block.in_grid) / self.speed
        points[fields.momentum_row(shear.flow)] -= mean_flow
        flow = 0.5 * self.mean(points[fields.density] * (points[fields.momentum] ** 2).sum(axis=0))
        return flow / (problem.closure.heat_capacity * self.diagnostics.temperature)

    def power_of(self, acceleration: list[float]) -> float:
        """Return the power of a uniform acceleration on the whole gas, in the user's units."""
        pairs = zip(acceleration, self.values[self.fields.momentum], strict=False)
        work = sum(a * self.mean(momentum) for a, momentum in pairs if a)
        return self.problem.total_mass * self.speed * work

    def height(self, n: Floats, gravity: list[float]) -> float:
        """Return the absolute height of the centre of mass of `n`, measured against `gravity`."""
        problem, total = self.problem, 0.0
        n = problem.grid.weighted(n, self.block.in_grid)
        for axis, g in enumerate(gravity):
            if g:
                weights = problem.grid[axis].heights(g)[self.block.in_grid[axis]]
                moment = self.ranks.sum(float((np.moveaxis(n, axis, -1) @ weights).sum()))
                total += abs(g) * problem.lengths[axis] * moment / problem.grid.count
        return total / math.hypot(*gravity)
