"""This module holds a steady state that has been found, and moves states between grids."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.model.problem import Problem
from hydro.model.snapshot import Snapshot
from hydro.running.wall_layers import temperature_miss
from hydro.steady.newton import Guess, SolverResult

LARGEST_WALL_MISMATCH = 2.0  # A gas whose T misses a wall's by this factor hardly feels the wall.


class SteadyState(NamedTuple):
    """A `SteadyState` holds fields that do not change in time, and their means, in solver units."""

    equations: Equations
    state: Floats
    cooling: float  # The unit of temperature falls at this rate, per unit of scaled time.
    residual: float
    temperature: float  # This is the mean temperature.
    theta: float  # This is `Diagnostics.theta`.
    is_limited: bool  # This says whether the limiter acts in some cell.
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, equations: Equations, result: SolverResult, *notes: str) -> "SteadyState":
        """Return the steady state to which a solver has converged, with any warnings about it."""
        state, extra_cooling = result.guess
        diagnostics = equations.rate_and_diagnostics(state, equations.new_state())
        cooling, temperature = equations.scales.rescaling + extra_cooling, diagnostics.temperature
        if equations.scales.rescaling:
            # A cooling gas is steady at any temperature, so it gets the start's.
            equations.fields.rescale(state, temperature)
            cooling, temperature = cooling / math.sqrt(temperature), 1.0
        is_limited = diagnostics.is_limited
        means = temperature, diagnostics.theta
        return cls(equations, state, cooling, result.residual, *means, is_limited, notes)

    def primitives(self) -> Floats:
        """Return the cell averages of n, T, any scalar (such as T_r) and u."""
        return self.equations.primitives(self.state, self.equations.new_state())

    def snapshot(self) -> Snapshot:
        """Return a view of the state for measurements."""
        equations, scratch = self.equations, self.equations.new_state()
        diagnostics = equations.rate_and_diagnostics(self.state, scratch)
        return equations.snapshot(self.state, diagnostics, scratch)

    def require_defined(self) -> None:
        """Raise `NoAnswer` if the state lies beyond its closure's range, as that of a table."""
        self.equations.problem.closure.require_defined(self.snapshot)

    def wall_temperature_error(self) -> float:
        """Return the relative error of the gas's T at a wall of fixed temperature, if it is large.

        It counts as 0 within a factor of 2. Comparing grids does not show this error, because many
        finer grids make the same one.
        """
        factor = temperature_miss(self.equations, self.primitives())
        return 1 - 1 / factor if factor > LARGEST_WALL_MISMATCH else 0.0

    @property
    def profile(self) -> "Profile":
        """Return the state without its equations, as a first guess for a similar problem."""
        equations = self.equations
        values = equations.block.interior(self.state).copy()
        return Profile(values, equations.scales.temperature, self.cooling, self.notes)


class Profile(NamedTuple):
    """A `Profile` holds the fields of a steady or periodic state, and can be sent to a process."""

    values: Floats  # These are the conserved values, without ghost cells.
    temperature: float  # This is the unit of temperature.
    cooling: float
    notes: tuple[str, ...]

    def as_guess(self, equations: Equations) -> Guess:
        """Return this state as a first guess for other cells, or for a similar problem."""
        state = regridded_state(self.values, equations)
        if equations.scales.rescaling:
            return Guess(state, self.cooling - equations.scales.rescaling)
        if not equations.problem.conservation.keeps_energy:
            equations.fields.rescale(state, equations.scales.temperature / self.temperature)
        return Guess(state)


def is_line(equations: Equations) -> bool:
    """Return whether the grid is one line of cells, on which a Jacobian takes only milliseconds."""
    return sum(count > 1 for count in equations.problem.cells) <= 1


def regridded_state(values: Floats, new: Equations) -> Floats:
    """Return the conserved `values` on `new` cells, with the same totals if those are physical."""
    fields, grid, shear = new.fields, new.problem.grid, new.problem.shear
    if shear:
        old = dataclasses.replace(new.problem, cells=values.shape[1:])
        values = _with_mean_flow(values, old, new, -1.0)
    moved = fields.regridded(values, grid)
    with np.errstate(invalid="ignore"):
        is_physical = new.sizes(moved).min() > 0
    if not is_physical:
        primitive = fields.regridded(fields.primitive(values, new.heat_capacity), grid)
        if primitive[fields.density].max() * new.problem.closure.phi_over_limit >= 1:
            densest = values[fields.density].max()
            primitive[fields.density] = np.minimum(primitive[fields.density], densest)
        moved = fields.conserved(primitive, new.heat_capacity)
    return new.state_with(_with_mean_flow(moved, new.problem, new, 1.0) if shear else moved)


def _with_mean_flow(values: Floats, problem: Problem, units: Equations, sign: float) -> Floats:
    """Return conserved `values` on a problem's cells with `sign` times its mean flow added.

    The energy of that flow's variation within each cell is added or taken away too.
    """
    fields, shear, speed = units.fields, problem.shear, units.scales.speed
    result = np.broadcast_to(values, (len(values), *problem.cells)).copy()
    fields.boost(result, shear.flow, sign * shear.velocities(problem.grid) / speed)
    within = shear.energy_within_cells(problem.grid) / speed**2
    result[fields.energy] += sign * within * result[fields.density]
    return result
