"""This module finds a steady bed and its cells together, since each depends on the other."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.errors import NoAnswer
from hydro.initial.first_state import first_state
from hydro.initial.open_top import with_atmosphere
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.open_beds.bed_profile import BedProfile, cooling_depth
from hydro.open_beds.spacing import grading_for
from hydro.steady.continuation import ParameterSteps, SolutionBranch
from hydro.steady.newton import (
    LEAST_DAMPING,
    Guess,
    SteadyEquations,
    StopReason,
    newton,
    newton_direction,
)
from hydro.steady.pseudo_transient import pseudo_transient
from hydro.steady.strategies import Strategy, first_success

# One round on fixed cells gives the steady state, if it is found, and the next guess, if any.
RoundResult = tuple[Floats | None, BedProfile | None]
NEWTON_ROUNDS, JACOBIANS = 12, 8
PSEUDO_TIME_ROUNDS, PSEUDO_TIME_STEPS = 25, 30
DEPTH_STEPS = ParameterSteps(first=1.0, shortest=0.1, longest=1.5, reduction=3)
SMALL_HEIGHT_CHANGE = 0.1  # A step that changes ln(height) by less can be taken on fixed cells.
WIDTH_TOLERANCE = 0.2  # The cells are final once no ln(width) would change by more.
RUNAWAY_FACTOR = 1e30  # A bed whose T has changed by this factor is heating or cooling for ever.


class BedStart(NamedTuple):
    """A `BedStart` is the vertical 1D problem of a bed, with its initial n, T and u."""

    line: Problem
    scales: Scales
    primitive: Floats

    def state_for(self, equations: Equations) -> Floats:
        """Return the initial state on the cells of `equations`, with thin gas in any above it."""
        grid, fields, edges = equations.problem.grid, self.line.fields, self.line.grid[0].edges
        primitive = fields.regridded(self.primitive, grid, {0: edges})
        n = with_atmosphere(
            primitive[fields.density], equations.problem, equations.block, edges[-1]
        )
        primitive[fields.density] = n / equations.mean(n)
        return first_state(equations, primitive)


class Bed(NamedTuple):
    """A `Bed` is a steady state, with the equations on the cells that were placed for it."""

    equations: Equations
    state: Floats


def steady_bed(start: BedStart, T: float, is_approximate: bool = False) -> Bed | None:
    """Return the steady bed, or None if none is found. `T` is a guess of the floor's temperature.

    With `is_approximate`, the bed may have weaker cooling than the true one, which is enough for
    placing cells.
    """
    line, scales, _ = start
    depth = cooling_depth(line, scales)

    def from_the_dilute_bed() -> Bed:
        profile = BedProfile.guessed(line, scales, T, depth)
        return _solve_and_regrid(start, profile, _newton_round, NEWTON_ROUNDS)

    def by_partial_continuation() -> Bed:
        return _deepest(itertools.takewhile(bool, _deepening(start, T, depth, SolutionBranch())))

    def by_continuation() -> Bed:
        branch = SolutionBranch[Bed]()
        bed = _deepest(_deepening(start, T, depth, branch))
        if depth not in branch.solutions:
            raise NoAnswer("the cooling could not be raised to its true value")
        return bed

    def in_pseudo_time() -> Bed:
        profile = BedProfile.guessed(line, scales, T)
        return _solve_and_regrid(start, profile, _pseudo_time_round, PSEUDO_TIME_ROUNDS)

    strategies = [
        Strategy("from the dilute bed", from_the_dilute_bed),
        Strategy("with weaker cooling", by_partial_continuation, depth > 1 and is_approximate),
        Strategy("from weaker cooling", by_continuation, depth > 1),
        Strategy("in pseudo-time", in_pseudo_time),
    ]
    try:
        return first_success(strategies)
    except NoAnswer:
        return None


def _deepening(
    start: BedStart, T: float, depth: float, branch: SolutionBranch[Bed]
) -> Iterator[Bed | None]:
    """Raise the collisional cooling to its true value in steps.

    Yield each bed, or None on failure.
    """

    def correct(reached: float, near: Bed | None) -> Bed:
        line, scales, _ = start
        profile = BedProfile.of(*near) if near else BedProfile.guessed(line, scales, T, 1.0)
        cooling = (reached / depth) ** 2  # The depth goes as the square root of the cooling.
        return _solve_and_regrid(start, profile, _newton_round, NEWTON_ROUNDS, cooling)

    return branch.follow(0.0, depth, correct, DEPTH_STEPS)


def _deepest(beds: Iterator[Bed | None]) -> Bed:
    """Return the last bed that a continuation has found, or raise `NoAnswer` if it found none."""
    if not (found := list(filter(None, beds))):
        raise NoAnswer("no bed was found even with weak cooling")
    return found[-1]


def _solve_and_regrid(
    start: BedStart,
    profile: BedProfile,
    solve_round: Callable[[SteadyEquations, Guess], RoundResult],
    rounds: int,
    cooling: float = 1.0,
) -> Bed:
    """Alternate between improving a bed's profile and placing new cells for it.

    The cooling rate is multiplied by `cooling`. Return the last steady bed that was found, or raise
    `NoAnswer`.
    """
    line, found, reason = start.line, None, StopReason.ITERATION_LIMIT
    grading, first_T = grading_for([profile], line), profile.primitive[line.fields.energy, 0]
    for _ in range(rounds):
        problem = dataclasses.replace(line, gradings={0: grading})
        equations = Equations(problem, start.scales, line.fields.components, threads=1)
        equations = equations.weakened(cooling)
        values = line.fields.conserved(profile.on(problem), equations.heat_capacity)
        system = SteadyEquations(equations, start.state_for(equations))
        state, better = solve_round(system, Guess(equations.state_with(values)))
        found = found if state is None else Bed(equations, state)
        warmth = better.primitive[line.fields.energy, 0] / first_T if better else 0.0
        if not (better and 1 / RUNAWAY_FACTOR < warmth < RUNAWAY_FACTOR):
            reason = StopReason.DIVERGED
            break
        profile, grading = better, grading_for([better], line)
        change = np.diff(grading.edges(*line.cells)) / problem.grid[0].widths
        if state is not None and np.abs(np.log(change)).max() < WIDTH_TOLERANCE:
            break
    if not found:
        raise NoAnswer(reason.value)
    return found


def _newton_round(system: SteadyEquations, guess: Guess) -> RoundResult:
    """Take one Newton step at fixed mass above each point, or solve fully if that step is small.

    Return the steady state and the next profile. Either is None if it was not found.
    """
    if (change := newton_direction(system, guess)) is None:
        return None, None
    before, after = (BedProfile.of(system.equations, guess.state, each) for each in (None, change))
    if abs(np.log(after.median_height / before.median_height)) < SMALL_HEIGHT_CHANGE:
        result = newton(system, guess, JACOBIANS, LEAST_DAMPING)
        if result.converged:
            return result.guess.state, BedProfile.of(system.equations, result.guess.state)
    return None, after


def _pseudo_time_round(system: SteadyEquations, guess: Guess) -> RoundResult:
    """Take some steps of pseudo-transient continuation, without moving the cells."""
    result = pseudo_transient(system, guess, PSEUDO_TIME_STEPS)
    state = result.guess.state
    return state if result.converged else None, BedProfile.of(system.equations, state)
