"""This module gives the steady equations of a case as one of its numbers, the *key*, varies."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.errors import NoAnswer
from hydro.initial.first_state import StartingFields, first_state
from hydro.mesh.grading import Grading
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.open_beds.placement import grading_for_a_state
from hydro.open_beds.steady_bed import WIDTH_TOLERANCE
from hydro.steady.arclength import Direction, Solution
from hydro.steady.newton import Guess, SteadyEquations
from hydro.steady.search import without_uniform_axes
from hydro.steady.steady_state import regridded_state

WIDE_RATIO = 10.0  # An interval whose ends differ by a larger factor is stepped on a log scale.
DIFFERENCE_STEP = 1e-6  # A derivative is found from this relative change of the key.
UNIFORM = 1e-7  # A state that varies less along an axis is uniform along it.


class Interval:
    """An `Interval` maps the key's values from `start` to `end` onto a parameter from 0 to 1."""

    def __init__(self, name: str, start: float, end: float, marks: tuple[float, ...] = ()) -> None:
        """`marks` are the values at which every branch must have a point."""
        self.name, self.start, self.end = name, start, end
        self.is_logarithmic = start * end > 0 and abs(math.log(end / start)) > math.log(WIDE_RATIO)
        self._exact = {self._parameter(mark): mark for mark in marks} | {0.0: start, 1.0: end}
        self.marks = sorted(self._exact.keys() - {0.0, 1.0})

    def value(self, parameter: float) -> float:
        if parameter in self._exact:
            return self._exact[parameter]
        if self.is_logarithmic:
            return float(self.start * np.exp(parameter * math.log(self.end / self.start)))
        return self.start + parameter * (self.end - self.start)

    def slope(self, parameter: float) -> float:
        """Return the size of the key's change per unit of the parameter."""
        if self.is_logarithmic:
            return abs(self.value(parameter) * math.log(self.end / self.start))
        return abs(self.end - self.start)

    def describe(self, parameter: float) -> str:
        return f"{self.name} = {self.value(parameter):.7g}"

    def _parameter(self, value: float) -> float:
        if self.is_logarithmic:
            return math.log(value / self.start) / math.log(self.end / self.start)
        return (value - self.start) / (self.end - self.start)


@dataclass(frozen=True, eq=False)
class CaseFamily:
    """A `CaseFamily` holds a case's equations on one grid, for each value in an `interval`.

    The states of a branch have a single cell along each axis on which they are uniform.
    """

    problem_at: Callable[[float], Problem]  # This takes the key's value, and may raise InputError.
    interval: Interval
    start: Floats  # These primitive values give the totals that the gas conserves.
    temperature_ratio: float  # This is the start's temperature over the gas's own.
    box: tuple[int, ...]  # These are the cells of the whole box.
    cells: tuple[int, ...]  # These are the cells of the states.
    open_gradings: Mapping[int, Grading]  # These are the cells below an open top.
    memory: float  # This is the free memory, in bytes.

    @classmethod
    def starting_from(
        cls,
        problem_at: Callable[[float], Problem],
        interval: Interval,
        first: Problem,
        start: StartingFields,
        memory: float,
    ) -> "CaseFamily":
        """Return the family whose `first` problem, with its cells placed, has this `start`."""
        values = np.zeros((len(first.fields), *first.cells))
        values[: len(start.values)] = start.values
        temperature_ratio = start.scales.temperature / first.gas.temperature
        gradings = {axis: first.gradings[axis] for axis in first.vacuum_axes}
        return cls(
            problem_at,
            interval,
            values,
            temperature_ratio,
            first.cells,
            first.cells,
            gradings,
            memory,
        )

    def system(self, parameter: float) -> SteadyEquations:
        """Return the equations at a value of the parameter. An invalid case raises `NoAnswer`."""
        return _system(self, parameter)

    def equations(self, parameter: float, cells: tuple[int, ...]) -> Equations:
        """Return the equations at a value of the parameter on any cells, with all of u."""
        try:
            problem = self.problem_at(self.interval.value(parameter))
        except InputError as error:
            raise NoAnswer(f"the case is invalid there ({error})") from None
        gradings = {**problem.gradings, **self.open_gradings}
        problem = dataclasses.replace(problem, cells=cells, gradings=gradings)
        scales = Scales(problem, self.temperature_ratio * problem.gas.temperature)
        return Equations(problem, scales, problem.fields.components, threads=1)

    def difference_step(self, parameter: float) -> float:
        size = max(abs(self.interval.value(parameter)) / self.interval.slope(parameter), 1.0)
        return math.copysign(min(DIFFERENCE_STEP * size, 0.01), 0.5 - parameter)

    def with_cells(self, cells: tuple[int, ...]) -> "CaseFamily":
        return self if cells == self.cells else dataclasses.replace(self, cells=cells)

    def narrowed(self, solution: Solution) -> tuple["CaseFamily", Solution]:
        """Return the family and the solution, with one cell along each uniform axis."""
        equations = solution.system.equations
        relative = solution.values / equations.sizes(solution.values).mean(
            axis=tuple(range(1, len(self.box) + 1)), keepdims=True
        )
        family = self.with_cells(
            without_uniform_axes(equations.problem, relative, UNIFORM).shape[1:]
        )
        return family, family.as_prediction(
            solution, solution.values[(slice(None), *map(slice, family.cells))]
        )

    def as_prediction(self, solution: Solution, values: Floats | None = None) -> Solution:
        """Return another family's solution, or else `values`, as a prediction on these cells."""
        system = self.system(solution.parameter)
        state = regridded_state(solution.values if values is None else values, system.equations)
        return Solution(solution.parameter, Guess(state, solution.guess.extra_cooling), system)

    def regridded(self, direction: Direction, at: Solution) -> Direction:
        """Return a direction of another family on the cells of this one's solution `at`."""
        grid = at.system.equations.problem.grid
        steps = np.array([grid.regridded(row, positive=False) for row in direction.log_change])
        return direction._replace(log_change=np.broadcast_to(steps, at.values.shape))

    def regraded(self, solution: Solution) -> tuple["CaseFamily", Solution] | None:
        """Return the family and a prediction on new cells, if an open bed has outgrown the old."""
        from scipy.interpolate import make_interp_spline

        equations, problem = solution.system.equations, solution.system.equations.problem
        if not self.open_gradings:
            return None
        (axis,), fields = self.open_gradings, equations.fields
        primitive = fields.primitive(solution.values, equations.heat_capacity)
        grading, old = grading_for_a_state(problem, equations.scales, primitive), problem.grid[axis]
        new = dataclasses.replace(old, grading=grading)
        if np.abs(np.log(new.widths / old.widths)).max() < WIDTH_TOLERANCE:
            return None
        # Logarithms carry the thinning gas on beyond the old lid.
        primitive[fields.thermodynamic] = np.log(primitive[fields.thermodynamic] + 1e-300)
        primitive = make_interp_spline(old.centres, primitive, k=1, axis=1 + axis)(new.centres)
        primitive[fields.thermodynamic] = np.exp(primitive[fields.thermodynamic])
        family = dataclasses.replace(self, open_gradings={axis: grading}, start=primitive)
        return family, family.as_prediction(
            solution, fields.conserved(primitive, equations.heat_capacity)
        )


@functools.lru_cache(maxsize=8)
def _system(family: CaseFamily, parameter: float) -> SteadyEquations:
    equations = family.equations(parameter, family.cells)
    problem, fields, start = equations.problem, equations.fields, family.start
    # The averages are of conserved values, so that the totals are the start's own.
    others = [1 + axis for axis, count in enumerate(family.cells) if count == 1]
    means = fields.conserved(start, equations.heat_capacity).mean(tuple(others), keepdims=True)
    start = fields.regridded(fields.primitive(means, equations.heat_capacity), problem.grid)
    start = np.broadcast_to(start, (len(start), *family.cells)).copy()
    start[fields.density] /= equations.mean(start[fields.density])
    return SteadyEquations(equations, first_state(equations, start))
