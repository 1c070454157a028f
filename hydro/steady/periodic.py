"""This module finds the state of a shaken layer that repeats with the shaking, by shooting.

A run over one period maps a state x to Φ(x). Newton's method solves Φ(x) = x, and GMRES solves its
linear equations with the monodromy matrix. A run first brings the start near enough. Φ is
noisy at the tolerance of the time steps, so the iteration ends there.
"""

import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.discretization.jacobian import Stencil, as_fields, as_vector, jacobian_entries
from hydro.errors import NoAnswer
from hydro.initial.first_state import StartingFields, first_state
from hydro.model.problem import Problem
from hydro.steady.bordered import Border
from hydro.steady.constraints import constraints_at
from hydro.steady.monodromy import Monodromy
from hydro.steady.preconditions import check_can_be_steady
from hydro.steady.search import without_uniform_axes
from hydro.steady.sparse_lu import banded_order
from hydro.steady.steady_state import Profile, SteadyState
from hydro.time_stepping.stepper import Stalled, Stepper

TOLERANCE, ROUGH_TOLERANCE = 1e-6, 1e-4  # These are for the time steps.
# The linearised equations take c·√cells time steps in a period, so a finer grid refines both.
STEP_FACTORS = 2.5, 8.0  # These are the least and the greatest c.
FACTOR_PER_ROOT = 1 / 7  # Between them, c is this times √(time steps of the nonlinear run).
EVEN_SHARE = 0.3  # This share of those steps is spread evenly, and the rest as the run's are.
# A Newton step's size is the rms relative change of the conserved values, over the grains.
CONVERGED_STEP = 2e-6  # A step this small ends the iteration.
NOISY_STEP = 2e-4  # So does one this small, if it is over STALE_CONTRACTION times the last.
LARGEST_CHANGE = 0.7  # No cell changes by more in one step.
MOST_NEWTON_STEPS = 20
STALE_CONTRACTION = 0.4  # The monodromy matrix is renewed if the steps shrink more slowly.
GMRES_TOLERANCE, GMRES_VECTORS = 1e-3, 120
FIRST_PERIODS, FEW_PERIODS, MOST_PERIODS = 4, 32, 1024
EVALUATION_BUDGET = 1_500_000  # That first run may evaluate the right-hand side this often.
DOUBLED = (
    0.05  # A cycle has two periods if its change over two is below this share of that over one.
)
ONLY_LAYERS = (
    "a periodic state is found only for a layer, which has walls on one axis and starts uniform "
    "along them. Use a run with run.stop_steady, and phase_average"
)


class Cycle:
    """A `Cycle` is one period of a run, from the conserved values `first` to `last`."""

    def __init__(self, equations: Equations, state: Floats) -> None:
        """Run one period from `state`, or raise `NoAnswer`."""
        self.equations, self.first = equations, equations.block.interior(state).copy()
        clocks, diagnostics = [], []
        for stepper in _each_step(equations, state, [period_of(equations)], TOLERANCE):
            clocks.append(stepper.clock)
            diagnostics.append(stepper.diagnostics)
        self._clocks, self.last = np.array(clocks), equations.block.interior(stepper.state).copy()
        self.collisions = stepper.integrator.s  # This is the period in collision times.
        temperatures = [each.temperature for each in diagnostics]
        # This is the mean over the grains and over the period.
        self.mean_temperature = float(np.trapezoid(temperatures, clocks) / clocks[-1])
        residual = _size(equations, self.first, self.last - self.first) / self.collisions
        is_limited = any(each.is_limited for each in diagnostics)
        means = temperatures[0], diagnostics[0].theta
        self.start = SteadyState(
            equations, equations.state_with(self.first), 0.0, residual, *means, is_limited
        )

    @functools.cached_property
    def times(self) -> Floats:
        """Return the times between the steps of the linear equations, from 0 to the period.

        They crowd where the run took short steps, as it does when a bed lands.
        """
        clocks, cells = self._clocks, self.equations.problem.grid.count
        factor = np.clip(FACTOR_PER_ROOT * math.sqrt(len(clocks)), *STEP_FACTORS)
        shares = EVEN_SHARE * clocks / clocks[-1] + (1 - EVEN_SHARE) * np.linspace(
            0, 1, len(clocks)
        )
        count = math.ceil(factor * math.sqrt(cells))
        return np.asarray(np.interp(np.linspace(0, 1, count + 1), shares, clocks))

    @functools.cached_property
    def samples(self) -> list[Floats]:
        """Return the conserved values at each of the `times` but the last."""
        run = advanced(self.equations, self.start.state, self.times[:-1])
        return [self.equations.block.interior(stepper.state).copy() for stepper in run]

    @functools.cached_property
    def border(self) -> Border:
        """Return the constraints that keep a disturbance from changing the conserved totals."""
        first = self.first
        return Border.of(constraints_at(self.equations, first, first), self.equations.sizes(first))

    def monodromy(self, entries: Any, border: Border) -> Monodromy:
        """Return the monodromy matrix for a Jacobian that has these `entries` at the `times`."""
        equations, problem = self.equations, self.equations.problem
        sizes = np.array([as_vector(equations.sizes(each)) for each in self.samples])
        order = banded_order(problem.cells, problem.wall_axes)
        return Monodromy(
            Stencil.of(equations),
            order,
            self.times,
            entries,
            sizes,
            border,
            not self.start.is_limited,
        )

    def own_monodromy(self) -> Monodromy:
        """Return the monodromy matrix of the disturbances that the grid itself holds."""
        equations, stencil, entries = self.equations, Stencil.of(self.equations), []
        for time, values in zip(self.times[:-1], self.samples, strict=True):
            equations.set_time(time)
            entries.append(jacobian_entries(equations, equations.state_with(values), stencil))
        return self.monodromy(np.array(entries), self.border)


def period_of(equations: Equations) -> float:
    """Return the period of the shaking, in scaled time."""
    return equations.scales.frequency / equations.problem.frequency


def advanced(
    equations: Equations, state: Floats, times: Any, tolerance: float = TOLERANCE
) -> Iterator[Stepper]:
    """Yield a run from `state` at each of the scaled `times`, or raise `NoAnswer` if it stalls."""
    wanted = set(map(float, times))
    return (each for each in _each_step(equations, state, times, tolerance) if each.clock in wanted)


def _each_step(
    equations: Equations, state: Floats, times: Any, tolerance: float
) -> Iterator[Stepper]:
    """Yield a run at its start and after each step. It lands on each of the `times`."""
    copy, first = equations.state_with(equations.block.interior(state)), equations.evaluations
    if not equations.rate_and_diagnostics(copy, equations.new_state()).is_physical:
        raise NoAnswer("the guess is not a physical state")
    yield (stepper := Stepper(equations, copy, tolerance, True, method="implicit"))
    for time in map(float, times):
        while stepper.clock < time:
            try:
                stepper.step_towards(time)
            except Stalled as error:
                raise NoAnswer(f"a run fails, since {error}") from None
            if equations.evaluations - first > EVALUATION_BUDGET:
                raise NoAnswer("a run takes too many steps")
            yield stepper


def find_periodic(problem: Problem, start: StartingFields) -> Cycle:
    """Return the periodic state of a shaken layer, on one cell along each axis but the layer's."""
    check_can_be_steady(problem)
    values = without_uniform_axes(problem, start.values)
    if sum(count > 1 for count in values.shape[1:]) > 1:
        raise InputError(f"domain.shaking: {ONLY_LAYERS}")
    narrow = dataclasses.replace(problem, cells=values.shape[1:])
    equations = Equations(narrow, start.scales, start.fields.components)
    return find_cycle(equations, first_state(equations, values))


def find_cycle(equations: Equations, start: Floats, most_periods: int = MOST_PERIODS) -> Cycle:
    """Return the periodic state, found from a run of ever more periods, or raise `NoAnswer`."""
    period = period_of(equations)
    ends: list[Floats] = []  # These are the states after the last three periods.
    run = advanced(equations, start, period * np.arange(1, most_periods + 1), ROUGH_TOLERANCE)
    count, attempt, ending = 0, FIRST_PERIODS, ""
    try:
        for count, stepper in enumerate(run, 1):
            ends = [*ends[-2:], equations.block.interior(stepper.state).copy()]
            if count == attempt:
                if cycle := _shooting(equations, equations.state_with(ends[-1])):
                    return cycle
                attempt *= 2
    except NoAnswer as error:
        ending = f", where {error}"
    if len(ends) == 3:
        over_two, over_one = (_size(equations, ends[-1], each - ends[-1]) for each in ends[:2])
        if over_two < DOUBLED * over_one:
            ending += ". The layer repeats only after two periods"
    raise NoAnswer(
        f"Newton's method stalls: no state that repeats with the shaking was found in {count} "
        f"periods{ending}. Look at a run, and try more cells or its last frame as `initial.file`"
    )


def cycle_from_neighbour(
    equations: Equations, near: Profile, is_quick: bool = False
) -> Cycle | None:
    """Return the periodic state found from `near`, that of a similar problem or grid, or None."""
    guess = near.as_guess(equations).state
    if (cycle := _shooting(equations, guess)) or is_quick:
        return cycle
    try:
        return find_cycle(equations, guess, FEW_PERIODS)
    except NoAnswer:
        return None


@np.errstate(all="ignore")
def _shooting(equations: Equations, state: Floats) -> Cycle | None:
    """Apply Newton's method to the map over one period, and return the cycle or None."""
    fields, phi_over_limit = equations.fields, equations.problem.closure.phi_over_limit
    monodromy, last_size = None, math.inf
    try:
        for _ in range(MOST_NEWTON_STEPS):
            cycle = Cycle(equations, state)
            first, is_fresh = cycle.first, monodromy is None
            monodromy = monodromy or cycle.own_monodromy()
            change = _newton_change(cycle, monodromy)
            size = _size(equations, first, change)
            if size < CONVERGED_STEP or (
                size < NOISY_STEP and size > STALE_CONTRACTION * last_size
            ):
                return cycle
            if not size < last_size and is_fresh:
                return None
            if not size < STALE_CONTRACTION * last_size:
                monodromy = None
                if not size < last_size:
                    continue
            steps = fields.to_log_step(first, change, phi_over_limit)
            steps *= LARGEST_CHANGE / np.abs(equations.continuum.within(steps, state)).max(
                initial=LARGEST_CHANGE
            )
            values = fields.apply_log_step(
                first, steps.clip(-LARGEST_CHANGE, LARGEST_CHANGE), phi_over_limit
            )
            state, last_size = equations.state_with(values), size
    except (NoAnswer, np.linalg.LinAlgError):
        pass
    return None


def _newton_change(cycle: Cycle, monodromy: Monodromy) -> Floats:
    """Return the change of the cycle's start that would close the cycle, if Φ were linear."""
    from scipy.sparse.linalg import LinearOperator, gmres

    equations, first = cycle.equations, cycle.first
    sizes, shape = equations.sizes(first), (monodromy.size, monodromy.size)
    miss = as_vector((cycle.last - first) / sizes)
    # A step in logarithms changes the mass at second order, and that is undone here.
    miss += (1 / equations.mean(first[equations.fields.density]) - 1) * cycle.border.directions[0]
    matrix = LinearOperator(shape, lambda v: v - monodromy(v), dtype=float)
    solution = gmres(matrix, miss, rtol=GMRES_TOLERANCE, restart=GMRES_VECTORS, maxiter=1)[0]
    return np.asarray(as_fields(solution, equations.problem.cells) * sizes)


def _size(equations: Equations, values: Floats, change: Floats) -> float:
    """Return the rms over the grains of a relative change of the conserved `values`."""
    squares = ((change / equations.sizes(values)) ** 2).mean(axis=0)
    return math.sqrt(equations.mean(values[equations.fields.density] * squares))
