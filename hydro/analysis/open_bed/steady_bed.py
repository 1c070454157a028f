"""The steady bed and its cells, found together: each guess of one improves the other."""

import dataclasses
from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats
from hydro.analysis.open_bed.column import Column
from hydro.analysis.open_bed.spacing import grading_for
from hydro.analysis.steady.approaches import LEAST_DAMPING
from hydro.analysis.steady.newton import Guess, Newton
from hydro.initial.first_state import first_state
from hydro.initial.recipe import with_atmosphere
from hydro.problem import Problem
from hydro.scales import Scales
from hydro.scheme.equations import Equations

MOST_ROUNDS, JACOBIANS, PSEUDO_TIME_STEPS = 25, 6, 15
SETTLED = 0.2  # the cells stand once no width's logarithm would change by more
HOTTEST = 1e30  # of the first guess, either way; beyond, the bed is running away


class Start(NamedTuple):
    """Plain values on a line's own cells."""

    line: Problem
    scales: Scales
    plain: Floats

    def state_for(self, equations: Equations) -> Floats:
        grid, fields, edges = equations.problem.grid, self.line.fields, self.line.grid[0].edges
        pairs = zip(fields, self.plain, strict=True)
        plain = np.array([grid.regridded(row, f.is_positive, {0: edges}) for f, row in pairs])
        n = with_atmosphere(plain[fields.density], equations.problem, equations.block, edges[-1])
        plain[fields.density] = n / equations.mean(n)
        return first_state(equations, plain)


class Bed(NamedTuple):
    equations: Equations
    state: Floats
    column: Column
    is_steady: bool


def steady_bed(start: Start, column: Column) -> Bed:
    """`column` is the first guess. Whatever the equations conserve is held as in the start."""
    line, best = start.line, None
    grading, first = grading_for([column], line), column.plain[line.fields.energy, 0]
    for _ in range(MOST_ROUNDS):
        problem = dataclasses.replace(line, gradings={0: grading})
        equations = Equations(problem, start.scales, line.fields.components, threads=1)
        totals = start.state_for(equations)
        guess = line.fields.conserved(column.on(problem), equations.law.heat_capacity)
        newton = Newton(equations, totals)
        outcome = newton.solve(Guess(equations.state_with(guess)), JACOBIANS, LEAST_DAMPING)
        if not outcome.is_zero:
            outcome = newton.creep(Guess(equations.state_with(guess)), PSEUDO_TIME_STEPS)
        column = Column.of(equations, outcome.guess.state)
        if outcome.is_zero or not (best and best.is_steady):
            best = Bed(equations, outcome.guess.state, column, outcome.is_zero)
        if not 1 / HOTTEST < column.plain[line.fields.energy, 0] / first < HOTTEST:
            break
        grading = grading_for([column], line)
        change = np.diff(grading.edges(*line.cells)) / problem.grid[0].widths
        if outcome.is_zero and np.abs(np.log(change)).max() < SETTLED:
            break
    assert best
    return best
