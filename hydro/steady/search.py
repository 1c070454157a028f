"""This module chooses which methods to try for a steady state, and which answer to accept."""

import dataclasses
import enum
import functools
import math

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.errors import NoAnswer
from hydro.initial.first_state import StartingFields, first_state
from hydro.mesh.axes import AXES
from hydro.model.problem import Problem
from hydro.model.snapshot import Snapshot
from hydro.steady.continuation import ParameterSteps, SolutionBranch
from hydro.steady.newton import (
    LEAST_DAMPING,
    Guess,
    SolverResult,
    SteadyEquations,
    StopReason,
    newton,
)
from hydro.steady.patterns import DECAYED_SHARE, centred, lost_amplitude, pattern_amplitudes
from hydro.steady.preconditions import check_can_be_steady, check_size
from hydro.steady.pseudo_transient import pseudo_transient
from hydro.steady.steady_state import Profile, SteadyState, is_line
from hydro.steady.strategies import Strategy, first_success
from hydro.steady.time_marching import TimeMarching

NEWTON_JACOBIANS, PSEUDO_TIME_STEPS = 12, 150
NEAR_DAMPING = 1 / 4  # From a neighbouring state, Newton's steps may be shortened to this share.
FIRST_SHARE = 1e-3  # Continuation starts with this share of the gravity and the cooling.
LOG_SHARE_STEPS = ParameterSteps(math.log(4), math.log(1.05), math.log(4), reduction=2)
SUPERSONIC = 2.0  # Newton's method may fail beside walls that slide at this Mach number.
NEGLIGIBLE_SCALAR = 1e-12  # A scalar below this share of the temperature counts as 0.
UNIFORMITY_TOLERANCE = 1e-12  # A start that varies less along an axis has only round-off there.
LOST_PATTERN = (
    "the start has a pattern that does not die away in a run, but no steady state with it was "
    "found; this one lacks it, and may be unstable"
)


class Effort(enum.IntEnum):
    """An `Effort` says what a search for a layer may try.

    The levels are the user's own grid, then finer grids too, then a run in time too.
    """

    OWN_CELLS, FINER_CELLS, RUN = range(3)


def find_steady(
    problem: Problem, start: StartingFields, memory: float = math.inf, near: Profile | None = None
) -> SteadyState:
    """Return a steady state of a problem, using at most `memory` bytes, or raise `NoAnswer`.

    Newton's method is first tried from `near`, the steady state of a similar problem.
    """
    check_can_be_steady(problem)
    if problem.dimensions == 3:
        check_size(problem, len(start.fields), memory)
    # Along a homogeneous axis on which the start is uniform, so is the answer: one cell will do.
    values = without_uniform_axes(problem, start.values)
    narrow_problem = dataclasses.replace(problem, cells=values.shape[1:])
    if problem.shear.has_cells_along_flow(narrow_problem.cells):
        raise InputError(
            f"initial: varies along {AXES[problem.shear.flow]}, the flow of the shear, which tilts "
            "such a pattern for ever. It is never steady, so use a run, or leave that pattern out"
        )
    check_size(narrow_problem, len(start.fields), memory)
    narrow = Equations(narrow_problem, start.scales, start.fields.components)
    state, found = first_state(narrow, values), None
    if near and can_follow_a_neighbour(problem):
        near = near._replace(values=without_uniform_axes(problem, near.values))
        if all(
            n == 1 or own > 1
            for n, own in zip(near.values.shape[1:], narrow_problem.cells, strict=True)
        ):
            found = solve_from_neighbour(narrow, state, near, is_quick=True)
    found = found or search(narrow, state)
    if narrow_problem == problem:
        return found
    equations = Equations(problem, start.scales, start.fields.components)
    state = equations.state_with(narrow.block.interior(found.state))
    # The limiter depends on the width of the cells along every axis.
    is_limited = found.is_limited or _is_limited(equations, state)
    if is_limited and not problem.depends_on_time:
        check_size(problem, equations.rows, memory)
        return search(equations, state)
    return found._replace(equations=equations, state=state)


def can_follow_a_neighbour(problem: Problem) -> bool:
    """Return whether the steady state of a similar problem is a good first guess for this one.

    The start alone decides which state a cooling or a sheared gas has. Cells that reach a vacuum
    are placed for each case, together with its steady state, so no neighbour is a better guess.
    """
    return not (problem.conservation.is_scale_free or problem.shear or problem.vacuum_axes)


def without_uniform_axes(
    problem: Problem, values: Floats, tolerance: float = UNIFORMITY_TOLERANCE
) -> Floats:
    """Return the values with only one cell along each axis on which nothing varies."""
    for axis in problem.homogeneous_axes:
        if np.ptp(values, axis=1 + axis).max() <= tolerance:
            values = values.take([0], axis=1 + axis)
    return values


def search(equations: Equations, start: Floats, may_run: bool = True) -> SteadyState:
    """Return the first steady state that one of several methods finds, or raise `NoAnswer`."""
    run = functools.cache(lambda: TimeMarching(equations, start))
    mach = _wall_mach_number(equations)
    # A run is by far the slowest strategy, so it comes late.
    strategies = [
        Strategy("from the start", lambda: _from_the_start(equations, start)),
        Strategy(
            "from weaker gravity and cooling",
            lambda: _by_continuation(equations, start),
            applies=_can_be_weakened(equations),
        ),
        Strategy("from a run", lambda: _from_a_run(equations, start, run()), applies=may_run),
        Strategy(
            "from a gas as fast as the walls",
            lambda: _from_a_hotter_start(equations, start, mach**2),
            applies=may_run and mach >= SUPERSONIC,
        ),
        Strategy(
            "from uniform shear",
            lambda: _from_uniform_shear(equations, start),
            applies=mach > 0 and len(equations.problem.wall_axes) == 1,
        ),
    ]
    try:
        return first_success(strategies)
    except NoAnswer as error:
        advice = f". {_advice(run().stepper.snapshot())}" if may_run else ""
        raise NoAnswer(f"{error}{advice}") from None


def solve_from_neighbour(
    equations: Equations, start: Floats, near: Profile, is_quick: bool = False
) -> SteadyState | None:
    """Return the steady state found from `near`, that of a similar problem or grid, or None.

    With `is_quick`, only Newton's method is tried.
    """
    result = _solve(equations, start, near.as_guess(equations), is_quick)
    return SteadyState.of(equations, result, *near.notes) if result.converged else None


def _solve(
    equations: Equations, start: Floats, guess: Guess, is_quick: bool = False
) -> SolverResult:
    """Apply Newton's method to a guess. If that fails in 1D, try pseudo-transient continuation."""
    system, guess = SteadyEquations(equations, start), _with_positive_scalars(equations, guess)
    # Damped steps could end on any zero; those in pseudo-time head for one that a run reaches.
    result = newton(system, guess, NEWTON_JACOBIANS, NEAR_DAMPING if is_quick else 1.0)
    if is_line(equations) and not (is_quick or result.is_stationary):
        result = pseudo_transient(system, guess, PSEUDO_TIME_STEPS)
    if result.reason is StopReason.HELD_BY_CONSTRAINT and equations.problem.translation_axes:
        moved = result.guess._replace(state=centred(equations, result.guess.state))
        result = newton(system, moved, NEWTON_JACOBIANS, LEAST_DAMPING)
    return result


def _with_positive_scalars(equations: Equations, guess: Guess) -> Guess:
    """Give a zero scalar, such as T_r, a typical value, since steps in its log cannot leave 0."""
    fields, values = equations.fields, equations.block.interior(guess.state).copy()
    heat = fields.thermal_energy(values) / equations.heat_capacity
    for scalar, row in zip(equations.problem.closure.scalars, values[fields.scalars], strict=True):
        if (is_zero := row < NEGLIGIBLE_SCALAR * heat).any():
            row[is_zero] = scalar.driven_ratio(equations.problem.gas) * heat[is_zero]
            guess = guess._replace(state=equations.state_with(values))
    return guess


def _from_the_start(equations: Equations, start: Floats) -> SteadyState:
    """Solve with the initial state as the guess, and guard against two kinds of wrong answer.

    One is an artefact of the shock-capturing flux. The other has lost a lasting initial pattern.
    """
    result = _solve(equations, start, Guess(start)).or_raise()
    # The limiter can make a false zero beside the true one, which continuation avoids.
    if _can_be_weakened(equations) and _is_limited(equations, result.guess.state):
        try:
            other = _by_continuation(equations, start)
        except NoAnswer:
            other = None
        if other and not other.is_limited:
            return _keeping_the_pattern(equations, start, other)
    return _keeping_the_pattern(equations, start, SteadyState.of(equations, result))


def _keeping_the_pattern(equations: Equations, start: Floats, found: SteadyState) -> SteadyState:
    """Return the steady state `found`, unless it lacks an initial pattern that survives in a run.

    In that case return a steady state with the pattern or, failing that, `found` with a warning.
    """
    own = pattern_amplitudes(equations, found.state)
    if not (at_first := lost_amplitude(pattern_amplitudes(equations, start), own)):
        return found
    for state in TimeMarching(equations, start):
        pattern = pattern_amplitudes(equations, state)
        if lost_amplitude(pattern, own) < DECAYED_SHARE * at_first:
            return found
        result = _solve(equations, start, _guess_from_a_run(equations, start, state))
        if result.converged and not lost_amplitude(
            pattern, pattern_amplitudes(equations, result.guess.state)
        ):
            return SteadyState.of(equations, result)
    return found._replace(notes=(LOST_PATTERN,))


def _guess_from_a_run(equations: Equations, start: Floats, state: Floats) -> Guess:
    """Return a run's state as a guess. A cooling gas gets the start's energy, and its own rate."""
    if not equations.scales.rescaling:
        return Guess(state)
    fields, state, rate = equations.fields, state.copy(), equations.new_state()

    def energy(each: Floats) -> float:
        return equations.mean(equations.block.interior(each)[fields.energy])

    fields.rescale(state, energy(state) / energy(start))
    equations.rate(state, rate)
    return Guess(state, -energy(rate) / energy(state))


def _by_continuation(equations: Equations, start: Floats) -> SteadyState:
    """Solve with very weak gravity and cooling, and raise both to their true values in steps."""

    def correct(log_share: float, near: Guess | None) -> Guess:
        weaker = equations.weakened(math.exp(log_share), math.exp(log_share))
        if near is None:
            return _solve(weaker, start, Guess(start)).or_raise().guess
        system = SteadyEquations(weaker, start)
        return newton(system, near, NEWTON_JACOBIANS, LEAST_DAMPING).or_raise().guess

    branch, first = SolutionBranch[Guess](), math.log(FIRST_SHARE)
    guess = branch.at(first, correct)
    for solution in branch.follow(first, 0.0, correct, LOG_SHARE_STEPS):
        guess = solution or guess
    # Where the branch folds back, the state that lies beyond may still be near.
    if not (result := _solve(equations, start, guess)).converged:
        share = math.exp(max(branch.solutions))
        raise NoAnswer(f"they could be raised to {share:.0%} of the true ones")
    return SteadyState.of(equations, result)


def _from_a_run(equations: Equations, start: Floats, run: TimeMarching) -> SteadyState:
    """Solve with each state that a run yields as the guess, until one converges."""
    for state in run:
        if (result := _solve(equations, start, Guess(state))).converged:
            return SteadyState.of(equations, result)
    ending = f", where the run {run.failure}" if run.failure else ""
    raise NoAnswer(f"no guess converges up to s = {run.stepper.integrator.s:.4g}{ending}")


def _from_a_hotter_start(equations: Equations, start: Floats, warmth: float) -> SteadyState:
    """Solve with a guess that is `warmth` times hotter than the initial state."""
    state = start.copy()
    equations.fields.rescale(state, 1 / warmth)
    return SteadyState.of(equations, _solve(equations, start, Guess(state)).or_raise())


def _from_uniform_shear(equations: Equations, start: Floats) -> SteadyState:
    """Solve from a uniform gas whose velocity runs linearly from one wall's to the other's.

    Its temperature is about that at which the viscous heating balances the cooling.
    """
    problem, fields, scales = equations.problem, equations.fields, equations.scales
    lower, upper = (np.divide(wall.velocity, scales.speed) for wall in problem.walls)
    (axis,), reduced = problem.wall_axes, problem.gas.reduced
    rate = np.linalg.norm(upper - lower) * scales.length / problem.lengths[axis]
    heating = reduced.get("chi", 1.0) * reduced["eta"] * rate**2
    values = np.ones((len(fields), *problem.cells))
    if reduced["zeta"]:
        values[fields.energy] = heating / (equations.heat_capacity * reduced["zeta"])
    values[fields.scalars] = 0.0  # `_solve` gives them their usual size.
    heights = np.moveaxis(values[fields.density], axis, -1) * problem.grid[axis].centres
    for row, first, last in zip(values[fields.momentum], lower, upper, strict=False):
        row[...] = first + (last - first) * np.moveaxis(heights, -1, axis)
    guess = Guess(first_state(equations, values))
    return SteadyState.of(equations, _solve(equations, start, guess).or_raise())


def _wall_mach_number(equations: Equations) -> float:
    """Return half the relative speed of the walls that exert shear, in thermal speeds."""
    velocities = [wall.velocity for wall in equations.problem.walls if wall.exerts_shear]
    speed = float(np.ptp(velocities, axis=0).max()) / 2 if velocities else 0.0
    return speed / equations.scales.speed


def _can_be_weakened(equations: Equations) -> bool:
    """Return whether continuation from weak gravity and cooling is worth trying."""
    problem = equations.problem
    has_either = any(problem.gravity) or problem.gas.reduced["zeta"] > 0
    return is_line(equations) and has_either and not problem.conservation.is_scale_free


def _is_limited(equations: Equations, state: Floats) -> bool:
    return equations.rate_and_diagnostics(state, equations.new_state()).is_limited


def _advice(last: Snapshot) -> str:
    """Return what the user could change, judging by the last state of a run that did not settle."""
    if own := ". ".join(filter(None, (part.steady_advice(last) for part in last.problem.parts))):
        return own
    if last.diagnostics.limited_fraction:
        return (
            f"That run is under-resolved, with n down to {last.diagnostics.n_min:.1g} of its mean, "
            "and a layer thinner than a cell may never settle. Try more cells, a lower box, "
            "or a state of a like case as `initial.file`"
        )
    return (
        "The gas may oscillate or travel for ever. Look at a run, and try its last frame as "
        "`initial.file`, or more cells"
    )
