"""This module finds the state of a shaken layer that repeats with the shaking, by shooting.

A run over one period maps a state x to Φ(x). Newton's method solves Φ(x) = x, and GMRES solves its
linear equations with the monodromy matrix. Plain periods bring the start near enough first. Φ is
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
# The linear equations take this times the root of the cells in steps, so that comparing grids shows
# the error of those steps too.
STEPS_PER_ROOT = 3.0
CROSSINGS_PER_STEP = 0.25  # More steps are taken if sound would cross the layer more often in one.
MOST_STEP_FACTOR = 4.0
# The size of a Newton step is its rms change of ln n, ln nT and u/√T over the grains.
CONVERGED_STEP = 2e-6  # A step this small ends the iteration.
NOISY_STEP = 2e-4  # A step this small ends it too if the next is no smaller.
LARGEST_CHANGE = 0.7  # No cell changes by more in one step.
MOST_NEWTON_STEPS = 20
STALE_CONTRACTION = 0.4  # The monodromy matrix is renewed if the steps shrink more slowly.
GMRES_TOLERANCE, GMRES_VECTORS = 1e-3, 120
FIRST_PERIODS, FEW_PERIODS, MOST_PERIODS = 4, 32, 1024
EVALUATION_BUDGET = 1_500_000  # The plain periods may evaluate the right-hand side this often.
DOUBLED = (
    0.05  # A cycle has two periods if its change over two is below this share of that over one.
)
ONLY_LAYERS = (
    "a periodic state is found only for a layer, which has walls on one axis and starts uniform "
    "along them. Use a run with run.stop_steady, and phase_average"
)


class Cycle:
    """A `Cycle` is one period of a run from a state, sampled at the `times` of its linear steps."""

    def __init__(self, equations: Equations, state: Floats) -> None:
        """Run one period from `state`, or raise `NoAnswer`."""
        self.equations = equations
        self.times = np.linspace(0, period_of(equations), _step_count(equations, state) + 1)
        self.samples, diagnostics = [], []
        for stepper in advanced(equations, state, self.times):
            self.samples.append(equations.block.interior(stepper.state).copy())
            diagnostics.append(stepper.diagnostics)
        self.collisions = stepper.integrator.s  # This is the period in collision times.
        self.is_limited = any(each.is_limited for each in diagnostics)
        self.temperatures = np.array([each.temperature for each in diagnostics])
        self.theta = diagnostics[0].theta

    @property
    def state(self) -> Floats:
        """Return the state at the start of the period."""
        return self.equations.state_with(self.samples[0])

    @property
    def start(self) -> SteadyState:
        """Return the state at the start of the period, with its means."""
        means = self.temperatures[0], self.theta
        return SteadyState(self.equations, self.state, 0.0, self.residual, *means, self.is_limited)

    @property
    def mean_temperature(self) -> float:
        """Return the mean temperature over the grains and over the period."""
        return float(np.trapezoid(self.temperatures, self.times) / self.times[-1])

    @property
    def residual(self) -> float:
        """Return the rms relative change over the period, per collision time."""
        return float(
            _size(self.equations, self.samples[0], self.samples[-1] - self.samples[0])
            / self.collisions
        )

    @functools.cached_property
    def border(self) -> Border:
        """Return the constraints that keep a disturbance from changing the conserved totals."""
        first = self.samples[0]
        return Border.of(constraints_at(self.equations, first, first), self.equations.sizes(first))

    def monodromy(self, entries: Any, border: Border) -> Monodromy:
        """Return the monodromy matrix for a Jacobian that has these `entries` at the `times`."""
        equations, problem = self.equations, self.equations.problem
        sizes = np.array([as_vector(equations.sizes(each)) for each in self.samples[:-1]])
        order = banded_order(problem.cells, problem.wall_axes)
        return Monodromy(Stencil.of(equations), order, self.times, entries, sizes, border)

    def own_monodromy(self) -> Monodromy:
        """Return the monodromy matrix of the disturbances that the grid itself holds."""
        equations, stencil, entries = self.equations, Stencil.of(self.equations), []
        for time, values in zip(self.times[:-1], self.samples, strict=False):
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
    copy = equations.state_with(equations.block.interior(state))
    if not equations.rate_and_diagnostics(copy, equations.new_state()).is_physical:
        raise NoAnswer("the guess is not a physical state")
    stepper, first = (
        Stepper(equations, copy, tolerance, True, method="implicit"),
        equations.evaluations,
    )
    for time in times:
        try:
            while stepper.clock < time:
                stepper.step_towards(float(time))
                if equations.evaluations - first > EVALUATION_BUDGET:
                    raise Stalled("its steps are too short")
        except Stalled as error:
            raise NoAnswer(f"a run fails, since {error}") from None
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
    period, ends = period_of(equations), []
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
            first, is_fresh = cycle.samples[0], monodromy is None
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

    equations, first = cycle.equations, cycle.samples[0]
    sizes, shape = equations.sizes(first), (monodromy.size, monodromy.size)
    miss = as_vector((cycle.samples[-1] - first) / sizes)
    # A step in logarithms changes the mass at second order, and that is undone here.
    miss += (1 / equations.mean(first[equations.fields.density]) - 1) * cycle.border.directions[0]
    matrix = LinearOperator(shape, lambda v: v - monodromy(v), dtype=float)
    solution = gmres(matrix, miss, rtol=GMRES_TOLERANCE, restart=GMRES_VECTORS, maxiter=1)[0]
    return np.asarray(as_fields(solution, equations.problem.cells) * sizes)


def _size(equations: Equations, values: Floats, change: Floats) -> float:
    """Return the rms over the grains of a relative change of the conserved `values`."""
    squares = ((change / equations.sizes(values)) ** 2).mean(axis=0)
    return math.sqrt(equations.mean(values[equations.fields.density] * squares))


def _step_count(equations: Equations, state: Floats) -> int:
    """Return into how many steps the linear equations divide a period."""
    problem, scales = equations.problem, equations.scales
    speed = math.sqrt(equations.rate(state, equations.new_state()))
    height = problem.lengths[int(np.argmax(problem.cells))] / scales.length
    crossings = period_of(equations) * speed / height
    factor = min(max(crossings / (CROSSINGS_PER_STEP * 8 * STEPS_PER_ROOT), 1.0), MOST_STEP_FACTOR)
    return math.ceil(STEPS_PER_ROOT * factor * math.sqrt(problem.grid.count))
