"""From a first guess to a steady state: which of the approaches to try, and what to accept."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from closure import InputError
from closure.gas import bath_of, theory_of
from closure.support.arrays import Floats
from hydro.boundaries.open_top import OpenTop
from hydro.discretization.equations import Equations
from hydro.errors import NoAnswer, NoSteadyState
from hydro.initial.first_state import StartingFields, first_state
from hydro.model.problem import Problem
from hydro.running.wall_layers import temperature_miss
from hydro.state_layout import GHOSTS
from hydro.steady import approaches
from hydro.steady.approaches import March, carried, directly, is_line
from hydro.steady.newton import Guess, Outcome
from hydro.steady.patterns import LOST, lost_size, pattern_of

UNFELT = 2.0  # a gas that misses a wall's temperature by this factor hardly feels that wall
RUNAWAY_THETA = 100.0
UNIFORM = 1e-12  # a start that varies less along an axis has only round-off there
# The sizes of a factorisation, as measured with SuperLU: bytes for each entry of the Jacobian and
# of the dense block of a cut, and operations for the cube of that cut's unknowns.
BYTES_PER_ENTRY, BYTES_PER_FILL, OPERATIONS_PER_CUBE = 30.0, 60.0, 5.0
MOST_OPERATIONS = 3e12  # which take some ten minutes
LOST_PATTERN = (
    "the start has a pattern that does not die away in a run, but no steady state with it was "
    "found; this one lacks it, and may be unstable"
)


class Steady(NamedTuple):
    equations: Equations
    state: Floats
    cooling: float  # the rate at which the unit of temperature falls, per unit age
    residual: float
    temperature: float  # ⟨T⟩, in that unit
    theta: float  # ⟨T_r⟩/⟨T_t⟩, if there are two
    is_limited: bool  # whether the limiter is at work
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, equations: Equations, outcome: Outcome, *notes: str) -> "Steady":
        state, extra_cooling = outcome.guess
        diagnostics = equations.rate_and_diagnostics(state, equations.new_state())
        cooling, temperature = equations.scales.rescaling + extra_cooling, diagnostics.temperature
        if equations.scales.rescaling:
            # It is steady at any temperature, so it gets the start's.
            equations.fields.rescale(state, temperature)
            cooling, temperature = cooling / math.sqrt(temperature), 1.0
        is_limited = diagnostics.limiter_max > 0
        means = temperature, diagnostics.theta
        return cls(equations, state, cooling, outcome.residual, *means, is_limited, notes)

    def primitives(self) -> Floats:
        return self.equations.primitives(self.state, self.equations.new_state())

    def wall_miss(self) -> float:
        """The relative error of T at a wall that the gas hardly feels; 0 if there is none.

        Finer grids then agree with each other for long, and are all wrong.
        """
        factor = temperature_miss(self.equations, self.primitives())
        return 1 - 1 / factor if factor > UNFELT else 0.0

    def as_guess(self, equations: Equations) -> Guess:
        """For other cells, or a problem much like its own."""
        state = carried(self.equations, self.state, equations)
        warmth = equations.scales.temperature / self.equations.scales.temperature
        if equations.scales.rescaling:
            return Guess(state, self.cooling - self.equations.scales.rescaling)
        if not equations.problem.conservation.keeps_energy:
            equations.fields.rescale(state, warmth)
        return Guess(state)


def find_steady(problem: Problem, start: StartingFields, memory: float = math.inf) -> Steady:
    """Raises `NoAnswer`."""
    check_can_be_steady(problem)
    if problem.dimensions == 3:
        check_size(problem, len(start.fields), memory)
    # Along a periodic axis on which the start is uniform, so is the answer: one cell will do.
    values = narrowed(problem, start.values)
    narrow_problem = dataclasses.replace(problem, cells=values.shape[1:])
    check_size(narrow_problem, len(start.fields), memory)
    narrow = Equations(narrow_problem, start.scales, start.fields.components)
    found = search(narrow, first_state(narrow, values))
    if narrow_problem == problem:
        return found
    equations = Equations(problem, start.scales, start.fields.components)
    state = equations.state_with(narrow.block.interior(found.state))
    # Where the limiter is at work, it knows the width of the cells along every axis.
    if found.is_limited or equations.rate_and_diagnostics(state, equations.new_state()).limiter_max:
        check_size(problem, equations.rows, memory)
        return search(equations, state)
    return found._replace(equations=equations, state=state)


def narrowed(problem: Problem, values: Floats) -> Floats:
    """With one cell along each periodic axis on which they are uniform."""
    for axis in problem.homogeneous_axes:
        if np.ptp(values, axis=1 + axis).max() <= UNIFORM:
            values = values.take([0], axis=1 + axis)
    return values


def check_can_be_steady(problem: Problem) -> None:
    conservation = problem.conservation
    if conservation.must_cool and not conservation.cools_freely:
        raise NoSteadyState(
            "there is no steady state: the gas loses more energy than it is fed, so it cools to "
            "rest. Heat, shake or slide a wall"
        )
    is_decoupled = problem.gas.temperatures == 2 and theory_of(problem.gas).state.decoupled
    if is_decoupled and conservation.cools_freely:
        raise NoSteadyState(
            "there is no steady state: the spin of these grains decouples, so theta grows for "
            "ever. With gas.temperatures = 1 that spin is left out"
        )
    if conservation.must_heat and problem.gas.reduced["eta"] > 0:
        raise NoSteadyState(
            "there is no steady state: the gas is fed more energy than it can lose, so it heats "
            "for ever"
        )


def check_size(problem: Problem, rows: int, memory: float) -> None:
    """Elimination ends with a dense block: the unknowns of a cut across the longest axis."""
    cells = [count for count in problem.cells if count > 1]
    unknowns, longest = rows * math.prod(cells), max(cells, default=1)
    cut = min(2 * GHOSTS * unknowns // longest, unknowns)
    stencil = rows * math.prod(min(count, 2 * GHOSTS + 1) for count in cells)
    # In 2D each halving of the grid fills as much as that block; in 3D the last cut outweighs all.
    halvings = math.log2(2 * longest) if len(cells) == 2 else 1.0
    needed = BYTES_PER_ENTRY * unknowns * stencil + BYTES_PER_FILL * cut**2 * halvings
    operations = OPERATIONS_PER_CUBE * cut**3
    if needed > memory or operations > MOST_OPERATIONS:
        raise InputError(
            f"domain.cells = {list(problem.cells)}: is too large to factorise. Its {unknowns:,} "
            f"unknowns need about {needed / 1e9:,.1f} GB, of {memory / 1e9:.1f} GB free, and "
            f"{operations:.0e} operations, of {MOST_OPERATIONS:.0e} allowed; use fewer cells or "
            "axes, or a run with run.stop_steady"
        )


def search(equations: Equations, start: Floats, may_run: bool = True) -> Steady:
    """Raises `NoAnswer`. A run is by far the slowest way, so it comes late."""
    first = directly(equations, start, Guess(start))
    if first.is_zero:
        return _with_the_pattern(equations, start, _resolved(equations, start, first))
    tried = ["from the start"]
    if _can_be_eased(equations):
        outcome, share = approaches.by_continuation(equations, start)
        if outcome.is_zero:
            return Steady.of(equations, outcome)
        tried.append(
            f"from weaker gravity and cooling, which could be raised to {share:.0%} of the true "
            "ones"
        )
    if not may_run:
        raise NoAnswer(_stall(first, tried))
    march, last = March(equations, start), first
    for state in march:
        if (last := directly(equations, start, Guess(state))).is_zero:
            return Steady.of(equations, last)
    ending = f", which {march.trouble}" if march.trouble else ""
    tried.append(f"from a run to s = {march.stepper.position.s:.4g}{ending}")
    if hot := approaches.as_hot_as_the_walls(equations, start):
        if (outcome := directly(equations, start, hot)).is_zero:
            return Steady.of(equations, outcome)
        tried.append("from a gas as fast as the walls")
    raise NoAnswer(f"{_stall(last, tried)}. {_advice(march)}")


def followed(equations: Equations, start: Floats, near: Steady) -> Steady | None:
    """From the state of a like problem, or of other cells."""
    outcome = directly(equations, start, near.as_guess(equations))
    return Steady.of(equations, outcome, *near.notes) if outcome.is_zero else None


def _can_be_eased(equations: Equations) -> bool:
    problem = equations.problem
    is_burdened = any(problem.gravity) or problem.gas.reduced["zeta"] > 0
    return is_line(equations) and is_burdened and not problem.conservation.cools_freely


def _resolved(equations: Equations, start: Floats, first: Outcome) -> Outcome:
    """The limiter can make a zero of its own beside the true one, which continuation keeps to."""

    def is_limited(outcome: Outcome) -> bool:
        diagnostics = equations.rate_and_diagnostics(outcome.guess.state, equations.new_state())
        return diagnostics.limiter_max > 0

    if _can_be_eased(equations) and is_limited(first):
        other, _ = approaches.by_continuation(equations, start)
        if other.is_zero and not is_limited(other):
            return other
    return first


def _with_the_pattern(equations: Equations, start: Floats, first: Outcome) -> Steady:
    """If the zero lacks a pattern of the start, a run tells whether that dies away."""
    plain = pattern_of(equations, first.guess.state)
    if not (at_first := lost_size(pattern_of(equations, start), plain)):
        return Steady.of(equations, first)
    for state in March(equations, start):
        pattern = pattern_of(equations, state)
        if lost_size(pattern, plain) < LOST * at_first:
            return Steady.of(equations, first)
        outcome = directly(equations, start, Guess(state))
        if outcome.is_zero and not lost_size(pattern, pattern_of(equations, outcome.guess.state)):
            return Steady.of(equations, outcome)
    return Steady.of(equations, first, LOST_PATTERN)


def _stall(last: Outcome, tried: list[str]) -> str:
    return (
        f"Newton's method stalls, at a residual of {last.residual:.2g} per unit s. It was tried "
        + "; ".join(tried)
    )


def _advice(march: March) -> str:
    diagnostics, problem = march.stepper.diagnostics, march.stepper.equations.problem
    if bath_of(problem.gas).spin_share and diagnostics.theta > RUNAWAY_THETA:
        return (
            f"That run has theta = {diagnostics.theta:.2g}: the bath may heat the spin faster than "
            "friction can pass that on. Try a spin_drag, or a lower spin_share"
        )
    if problem.find(OpenTop) and problem.dimensions > 1:
        return (
            "On a grid the thin gas below an open top can stall it, even if a run settles. Try a "
            "high, closed lid, or a run with run.stop_steady"
        )
    if diagnostics.limited_fraction:
        return (
            f"That run is under-resolved, with n down to {diagnostics.n_min:.1g} of its mean, "
            "and a layer thinner than a cell may never settle. Try more cells, a lower box, "
            "or a state of a like case as `initial.file`"
        )
    return (
        "The gas may oscillate or travel for ever. Look at a run, and try its last frame as "
        "`initial.file`, or more cells"
    )
