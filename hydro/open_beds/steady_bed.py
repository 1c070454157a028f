"""The steady bed and its cells, found together: each guess of one improves the other."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.initial.first_state import first_state
from hydro.initial.open_top import with_atmosphere
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.open_beds.column import Column, depth_of
from hydro.open_beds.spacing import grading_for
from hydro.steady.approaches import LEAST_DAMPING
from hydro.steady.newton import Guess, Newton

Improved = tuple[Floats | None, Column | None]  # the steady state, if it is found; the next guess
Improvement = Callable[[Equations, Newton, Guess], Improved]
NEWTON_ROUNDS, JACOBIANS = 12, 8
PSEUDO_TIME_ROUNDS, PSEUDO_TIME_STEPS = 25, 30
SHORTEST_STRIDE, LONGEST_STRIDE = 0.1, 1.5  # of the depth
NEAR = 0.1  # a step that moves the bed's ln height by less can be taken on fixed cells
SETTLED = 0.2  # the cells stand once no width's logarithm would change by more
HOTTEST = 1e30  # of the first guess, either way; beyond, the bed is running away


class Start(NamedTuple):
    """Plain values on a line's own cells."""

    line: Problem
    scales: Scales
    plain: Floats

    def state_for(self, equations: Equations) -> Floats:
        grid, fields, edges = equations.problem.grid, self.line.fields, self.line.grid[0].edges
        plain = fields.regridded(self.plain, grid, {0: edges})
        n = with_atmosphere(plain[fields.density], equations.problem, equations.block, edges[-1])
        plain[fields.density] = n / equations.mean(n)
        return first_state(equations, plain)


class Bed(NamedTuple):
    equations: Equations
    state: Floats


def steady_bed(start: Start, T: float) -> Bed | None:
    """T is a guess of the floor's. Whatever the equations conserve is held as in the start."""
    line, scales, _ = start
    depth = depth_of(line, scales)
    return (
        _search(start, Column.guessed(line, scales, T, depth), _by_newton, NEWTON_ROUNDS)
        or (_by_continuation(start, T, depth) if depth > 1 else None)
        or _search(start, Column.guessed(line, scales, T), _in_pseudo_time, PSEUDO_TIME_ROUNDS)
    )


def pilot_bed(start: Start, T: float) -> Bed | None:
    """The steady bed or, if that is hard to find, the deepest on the way: it only places cells."""
    line, scales, _ = start
    if (depth := depth_of(line, scales)) <= 1:
        return steady_bed(start, T)
    if bed := _search(start, Column.guessed(line, scales, T, depth), _by_newton, NEWTON_ROUNDS):
        return bed
    steps = itertools.takewhile(lambda step: step[0], _deepening(start, T, depth))
    beds = [bed for bed, _ in steps]
    return beds[-1] if beds else steady_bed(start, T)


def _by_continuation(start: Start, T: float, depth: float) -> Bed | None:
    return next((bed for bed, deep in _deepening(start, T, depth) if bed and deep == depth), None)


def _deepening(start: Start, T: float, depth: float) -> Iterator[tuple[Bed | None, float]]:
    """Each try and its depth, from grains that cool so weakly that it is 1."""
    column, reached, stride = Column.guessed(start.line, start.scales, T, 1.0), 0.0, 1.0
    while stride > SHORTEST_STRIDE and reached < depth:
        deeper = min(reached + stride, depth)
        # The depth goes as the root of the cooling.
        bed = _search(start, column, _by_newton, NEWTON_ROUNDS, (deeper / depth) ** 2)
        yield bed, deeper
        if bed:
            column, reached, stride = Column.of(*bed), deeper, min(1.5 * stride, LONGEST_STRIDE)
        else:
            stride /= 3


def _search(
    start: Start, column: Column, improve: Improvement, rounds: int, cooling: float = 1.0
) -> Bed | None:
    line, found = start.line, None
    grading, first = grading_for([column], line), column.plain[line.fields.energy, 0]
    for _ in range(rounds):
        problem = dataclasses.replace(line, gradings={0: grading})
        equations = Equations(problem, start.scales, line.fields.components, threads=1)
        equations = equations.weakened(cooling)
        values = line.fields.conserved(column.on(problem), equations.heat_capacity)
        newton = Newton(equations, start.state_for(equations))
        state, better = improve(equations, newton, Guess(equations.state_with(values)))
        found = found if state is None else Bed(equations, state)
        if not (better and 1 / HOTTEST < better.plain[line.fields.energy, 0] / first < HOTTEST):
            break
        column, grading = better, grading_for([better], line)
        change = np.diff(grading.edges(*line.cells)) / problem.grid[0].widths
        if state is not None and np.abs(np.log(change)).max() < SETTLED:
            break
    return found


def _by_newton(equations: Equations, newton: Newton, guess: Guess) -> Improved:
    """Steps that follow the grains, which reach far, until it can finish."""
    if (change := newton.direction(guess)) is None:
        return None, None
    before, after = (Column.of(equations, guess.state, each) for each in (None, change))
    if abs(np.log(after.middle / before.middle)) < NEAR:
        outcome = newton.solve(guess, JACOBIANS, LEAST_DAMPING)
        if outcome.is_zero:
            return outcome.guess.state, Column.of(equations, outcome.guess.state)
    return None, after


def _in_pseudo_time(equations: Equations, newton: Newton, guess: Guess) -> Improved:
    outcome = newton.creep(guess, PSEUDO_TIME_STEPS)
    state = outcome.guess.state
    return state if outcome.is_zero else None, Column.of(equations, state)
