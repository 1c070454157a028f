"""From a first guess to a steady state: Newton's method, and a run where that is too far off."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from hydro.analysis.neutral import centred, exponents
from hydro.analysis.newton import Guess, Newton
from hydro.errors import NoAnswer
from hydro.initial.first_state import first_state
from hydro.kernels.layout import GHOSTS, MOMENTUM
from hydro.problem import Problem
from hydro.running.watch import diagnosis, reason_to_stop
from hydro.scales import Scales
from hydro.schedule import Schedule
from hydro.scheme.equations import Equations
from hydro.scheme.stepping import Stalled, Stepper

# A start that varies by this share along a periodic axis has a pattern, which the answer should
# keep unless it dies away.
PATTERN = 0.01
FACTORS_ON_A_LINE, FACTORS_ON_A_GRID = 150, 8  # in one attempt
ATTEMPTS, MOST_EVALUATIONS = 8, 60_000  # of the runs between them
THINNEST = 1e-7  # of the mean density; a run that drains so far is going nowhere
TOLERANCE_ON_A_LINE, TOLERANCE_ON_A_GRID = 1e-4, 1e-5  # of those runs
MOST_OPERATIONS = 3e12  # of one factorisation, which then takes some ten minutes


class Steady(NamedTuple):
    equations: Equations
    state: Floats
    cooling: float  # the rate at which the unit of temperature falls, per unit age
    residual: float
    temperature: float  # ⟨T⟩, in that unit

    def primitives(self) -> Floats:
        return self.equations.primitives(self.state, self.equations.new_state())


def find_steady(
    problem: Problem, scales: Scales, start: Floats, memory: float = math.inf, may_run: bool = True
) -> Steady:
    """`start` has the cell averages of n, T and u. Raises `NoAnswer`."""
    check_can_be_steady(problem)
    equations = Equations(problem, scales, len(start) - MOMENTUM)
    if problem.dimensions == 3:
        check_size(problem, len(start), memory)
    # Along an axis on which the start is uniform, so is the answer: one cell will do.
    kept = tuple(
        slice(None if axis in problem.walls or np.ptp(start, axis=1 + axis).max() > 1e-12 else 1)
        for axis in range(problem.dimensions)
    )
    part = start[(slice(None), *kept)]
    if part.shape == start.shape:
        return _search(equations, first_state(equations, start), memory, may_run)
    narrow = Equations(
        dataclasses.replace(problem, cells=part.shape[1:]), scales, len(start) - MOMENTUM
    )
    found = _search(narrow, first_state(narrow, part), memory, may_run)
    state, scratch = equations.new_state(), equations.new_state()
    equations.block.interior(state)[...] = narrow.block.interior(found.state)
    # Where the limiter is at work, it knows the width of the cells along every axis.
    pairs = (narrow, found.state, narrow.new_state()), (equations, state, scratch)
    if any(own.rate_and_survey(*arrays).limited_fraction for own, *arrays in pairs):
        return _search(equations, state, memory, may_run)
    return found._replace(equations=equations, state=state)


def check_can_be_steady(problem: Problem) -> None:
    if problem.conservation.cools_freely:
        return
    if problem.conservation.must_cool:
        raise NoAnswer(
            "there is no steady state: the gas loses energy and nothing feeds it, so it cools to "
            "rest. Heat, shake or slide a wall"
        )
    if problem.conservation.must_heat:
        raise NoAnswer(
            "there is no steady state: the gas is fed energy and loses none, so it heats for ever"
        )


def check_size(problem: Problem, rows: int, memory: float) -> None:
    """From the width of a cut through the grid, which its factors fill."""
    cells = [count for count in problem.cells if count > 1]
    unknowns, longest = rows * math.prod(cells), max(cells, default=1)
    cut = min(2 * GHOSTS * unknowns // longest, unknowns)
    stencil = rows * math.prod(min(count, 2 * GHOSTS + 1) for count in cells)
    needed = 30.0 * unknowns * stencil + 60.0 * cut**2 * math.log2(2 * longest) ** (len(cells) == 2)
    operations = 5.0 * cut**3
    if needed > memory or operations > MOST_OPERATIONS:
        raise InputError(
            f"domain.cells = {list(problem.cells)}: is too large to factorise. Its {unknowns:,} "
            f"unknowns need about {needed / 1e9:,.1f} GB, of {memory / 1e9:.1f} GB free, and "
            f"{operations:.0e} operations, of {MOST_OPERATIONS:.0e} allowed; use fewer cells or "
            "axes, or a run with run.stop_steady"
        )


def _search(equations: Equations, state: Floats, memory: float, may_run: bool) -> Steady:
    problem = equations.problem
    check_size(problem, equations.rows, memory)
    is_line = sum(count > 1 for count in problem.cells) <= 1
    tolerance = TOLERANCE_ON_A_LINE if is_line else TOLERANCE_ON_A_GRID
    newton, stepper = Newton(equations, state), Stepper(equations, state, tolerance)
    stretch = max(10.0, max(problem.lengths) / equations.scales.length)
    pattern = earlier = _pattern(equations, state)
    spent, residual = 0, math.inf
    for _ in range(ATTEMPTS):
        factors = FACTORS_ON_A_LINE if is_line else FACTORS_ON_A_GRID
        guess = newton.solve(Guess(stepper.state), factors, may_creep=is_line)
        if guess.has_converged and not guess.is_zero:
            moved = Guess(centred(equations, guess.state), guess.extra_cooling)
            guess = newton.solve(moved, factors)
        residual = guess.residual
        is_lasting = pattern > PATTERN and pattern > 0.5 * earlier
        if guess.is_zero and not (is_lasting and _pattern(equations, guess.state) < 0.1 * pattern):
            return _steady(equations, guess)
        if not may_run or spent > MOST_EVALUATIONS or stepper.survey.n_min < THINNEST:
            break
        spent += _march(stepper, stretch, MOST_EVALUATIONS - spent, residual)
        earlier, pattern = pattern, _pattern(equations, stepper.state)
        stretch *= 3 if is_line and pattern < PATTERN else 1.5
    cause = "The gas may oscillate or travel for ever; look at a run, and start from its last frame"
    if stepper.survey.limited_fraction:
        cause = (
            f"That run is under-resolved, with n down to {stepper.survey.n_min:.1g} of its mean, "
            "and a layer thinner than a cell may never settle; use more cells, or a lower box"
        )
    tried = f", from the start and from a run of it to s = {stepper.position.s:.4g}. {cause}"
    raise NoAnswer(
        f"Newton's method stalls, at a residual of {residual:.2g} per unit s{tried * may_run}"
    )


def _march(stepper: Stepper, stretch: float, most_evaluations: int, residual: float) -> int:
    """Gives the evaluations that it took."""
    equations, end = stepper.equations, stepper.clock + stretch
    gas, before = equations.problem.gas, equations.evaluations
    limits = Schedule(
        "s", end, end, end, stop_volume_fraction=0.9995 * (gas.packing_limit or math.inf)
    )
    cause = ""
    try:
        while stepper.clock < end and equations.evaluations - before <= most_evaluations:
            stepper.step_towards(end)
            if reason := reason_to_stop(stepper, limits):
                cause = f"stops with {reason}"
                break
    except Stalled as error:
        cause = f"fails, since {error}. {diagnosis(stepper).removesuffix('.')}"
    if cause:
        raise NoAnswer(
            f"Newton's method stalls, at a residual of {residual:.2g} per unit s, and there may be "
            f"no steady state: at s = {stepper.position.s:.4g} a run from the same start {cause}"
        )
    return equations.evaluations - before


def _pattern(equations: Equations, state: Floats) -> float:
    """The rms variation along the periodic axes, of the field that has most."""
    problem, fields = equations.problem, equations.block.interior(state)
    periodic = tuple(1 + axis for axis in range(problem.dimensions) if axis not in problem.walls)
    variation = (fields - fields.mean(periodic, keepdims=True)) / equations.fields.sizes(
        fields, 0.0
    )
    return float(np.sqrt((variation**2).reshape(len(fields), -1).mean(axis=1).max()))


def _steady(equations: Equations, guess: Guess) -> Steady:
    state, temperature = guess.state, equations.rate(guess.state, equations.new_state())
    cooling = equations.scales.rescaling + guess.extra_cooling
    if equations.scales.rescaling:
        # It is steady at any temperature, so it gets the start's.
        state /= temperature ** exponents(equations.rows)[:, None]
        cooling, temperature = cooling / math.sqrt(temperature), 1.0
    return Steady(equations, state, cooling, guess.residual, temperature)
