"""Decide how long each implicit step may be, and when the Jacobian is renewed.

An explicit step is too short to spoil a wave, however faint. An implicit one is not, and a faint
wave adds nothing to the error of the flow that it rides on. So a step must pass three tests:

1. Its error must be small beside the flow's departure from a uniform gas, as usual.
2. Its error must be small beside its own change. This is tested for the whole field, to see a wave
   on a steady flow, and for the part that varies along each axis, to see one on a forming layer.
3. Unless implicit steps were asked for, it must resolve the fastest waves, or its error must be
   too small to hide one. This covers a wave on any flow.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from closure.support.arrays import Floats
from hydro.time_stepping.explicit import Defect
from hydro.time_stepping.line_solver import axes_of
from hydro.time_stepping.rosenbrock import GAMMA, Rosenbrock
from hydro.time_stepping.step_control import even_step, next_step
from hydro.time_stepping.trajectory import Trajectory, TrialState

ORDER = 3  # The error estimate goes as this power of the step.
# At looser tolerances stability still keeps explicit steps short, and so accurate. Implicit steps
# that nobody asked for must not be worse.
LOOSEST_UNASKED = 1e-5
# Test 2 allows this many times the tolerance, since a step changes about a hundredth of the flow.
CHANGE_TOLERANCE = 100.0
LOOSEST_OF_CHANGE = 1e-5  # It allows no more than this to steps that nobody asked for,
NOISE = 2e-14  # and always allows this much, which is round-off.
WAVE_PHASE = 2.0  # In test 3, the fastest wave may turn by this phase in a step,
FAINT_ERROR = 2e-13  # or else a step may make this error, which spares a wave of 1e-8.
# Waves that are fast along two axes at once grow under a product of factors. Up to this phase in a
# step, along the coarser axis, viscosity still damps them.
CROSSWISE_PHASE = 7.5
FIRST_STEP_FACTOR = 2.5  # The first step is so many times what a second-order method could take,
MAX_FIRST_STEP = 1000.0  # but at most so many explicit steps.
STEPS_PER_JACOBIAN = 45
MAX_DENSITY_RISE = 1.3  # The Jacobian is renewed if any cell's density has grown by this factor.
NEGLIGIBLE_ERROR = 0.03  # A step with this share of the allowed error does not age the Jacobian.
REFACTORISE_RATIO = 1.3  # One factorisation serves for steps so many times longer or shorter.


class ImplicitSteps:
    def __init__(self, trajectory: Trajectory, tolerance: float, always_implicit: bool) -> None:
        self._trajectory, self._equations = trajectory, trajectory.equations
        self._state, self._always_implicit = trajectory.integrator.implicit, always_implicit
        self._asked = self._tolerance = tolerance
        self._of_change = CHANGE_TOLERANCE * tolerance
        if not always_implicit:
            self._tolerance = min(tolerance, LOOSEST_UNASKED)
            self._of_change = min(self._of_change, LOOSEST_OF_CHANGE)
        problem = self._equations.problem
        self._axes = axes_of(problem)
        per_cell = sorted(
            1 / (problem.lengths[a] * problem.grid[a].widths.min()) for a in self._axes
        )
        self._crosswise = math.hypot(*per_cell[:-1]) / math.hypot(*per_cell)
        # This is the state whose Jacobian is in use. A checkpoint keeps it.
        self.jacobian_state: Floats | None = None

    @functools.cached_property
    def _method(self) -> Rosenbrock:
        return Rosenbrock(self._equations)

    def plan(self, remaining: float) -> float:
        longest = self._state.step
        if not self._always_implicit:
            longest = min(longest, max(self._wave_step(), self._state.faint_step))
        if self._crosswise:
            oscillation = self._crosswise * self._trajectory.fastest_rates()[1]
            longest = min(longest, CROSSWISE_PHASE / oscillation)
        return even_step(remaining, longest)

    def is_faint(self, step: float) -> bool:
        """Return whether an implicit step of this length is accurate enough to keep a tiny wave."""
        return step <= self._state.faint_step

    def attempt(self, step: float, clock: float) -> bool:
        """Try one implicit step to the time `clock`.

        If it fails, shorten the next and return false.
        """
        memory, end = self._state, self._advance(step, clock)
        ratio, faintness = (math.inf, math.inf) if end is None else self._error_ratios(step, end)
        memory.step = next_step(memory.step, step, ratio, ORDER)
        memory.faint_step = next_step(memory.faint_step, step, faintness, ORDER)
        if not self._always_implicit and step > self._wave_step() * (1 + 1e-9):
            ratio = max(ratio, faintness)
        if end is None or ratio > 1:
            # A Jacobian that is not this state's own may be to blame.
            memory.jacobian_uses = STEPS_PER_JACOBIAN if memory.jacobian_uses else 0
            return False
        if ratio > NEGLIGIBLE_ERROR or not memory.jacobian_uses:
            memory.jacobian_uses += 1
        memory.count += 1
        self._trajectory.accept(end)
        return True

    def estimate_steps(self, step: float, defect: Defect) -> None:
        """Estimate the length of an implicit step, from an explicit step's length and error."""

        def guessed(ratio: float) -> float:
            return float(
                min(FIRST_STEP_FACTOR / max(ratio, 1e-30) ** (1 / ORDER), MAX_FIRST_STEP) * step
            )

        self._state.step = guessed(defect.ratio * self._asked / self._tolerance)
        self._state.faint_step = guessed(defect.size / FAINT_ERROR)

    def expire_jacobian(self) -> None:
        """Make the next step renew the Jacobian."""
        self._state.jacobian_uses = STEPS_PER_JACOBIAN

    def suspend(self) -> None:
        """Forget the Jacobian, since explicit steps take over."""
        self._state.is_in_use, self.jacobian_state = False, None

    def restore_jacobian(self, jacobian_state: Floats) -> None:
        """Rebuild the factorisation that a run had when it wrote its checkpoint."""
        equations, state = self._equations, self._trajectory.scratch
        self.jacobian_state, equations.block.interior(state)[...] = jacobian_state, jacobian_state
        evaluations = equations.evaluations
        equations.begin_interval(self._state.jacobian_time)
        self._method.linearise(state)
        self._method.factorise(self._state.factored_weight)
        equations.begin_interval(self._trajectory.integrator.scaled_time)
        equations.evaluations = evaluations

    def _wave_step(self) -> float:
        return WAVE_PHASE / self._trajectory.fastest_rates()[1]

    def _advance(self, step: float, clock: float) -> TrialState | None:
        """Return the state after one implicit step, or None if it is unphysical, as with T < 0."""
        trajectory, temperature = self._trajectory, self._trajectory.diagnostics.temperature
        state, new, new_rate = trajectory.buffers
        self._prepare(GAMMA * step * trajectory.clock_rates(temperature)[0])
        with np.errstate(all="ignore"):
            advance = self._method.step(
                state,
                trajectory.rate,
                temperature,
                trajectory.integrator.scaled_time,
                step,
                trajectory.clock_rates,
                new,
            )
        if advance is None or not advance > 0:
            return None
        self._equations.restore_mass(new, trajectory.diagnostics.mass)
        end = trajectory.trial_state(clock, advance, new, new_rate)
        return end if end.diagnostics.is_physical else None

    def _prepare(self, weight: float) -> None:
        memory, state = self._state, self._trajectory.state
        is_stale = not memory.is_in_use or memory.jacobian_uses >= STEPS_PER_JACOBIAN
        is_stale = is_stale or self._has_grown_denser()
        if is_stale:
            memory.jacobian_time = self._trajectory.integrator.scaled_time
            self._equations.set_time(memory.jacobian_time)
            self._method.linearise(state)
            self.jacobian_state = self._equations.block.interior(state).copy()
            memory.is_in_use, memory.jacobian_uses = True, 0
        if (
            is_stale
            or not 1 / REFACTORISE_RATIO < memory.factored_weight / weight < REFACTORISE_RATIO
        ):
            memory.factored_weight = weight
            self._method.factorise(weight)

    def _has_grown_denser(self) -> bool:
        """Return whether some cell has become much denser since the Jacobian was computed.

        The old Jacobian would then damp both the step and its error estimate, and hide the error.
        """
        assert self.jacobian_state is not None
        row = self._equations.fields.density
        n = self._equations.block.interior(self._trajectory.state)[row]
        return bool((n > MAX_DENSITY_RISE * self.jacobian_state[row]).any())

    def _error_ratios(self, step: float, end: TrialState) -> tuple[float, float]:
        """Return a step's error over the allowed error, and over one that could hide a tiny wave.

        The allowed error is set by the size of the flow and by the step's own change, whichever is
        stricter.
        """
        trajectory, error = self._trajectory, self._method.error
        size, departure = self._measure(error, end)
        ratios = [size / trajectory.allowed_error(self._tolerance, departure, step, end)]
        change = np.subtract(end.state, trajectory.state, out=trajectory.scratch)
        pairs = zip(self._parts(error, end), self._parts(change, end), strict=True)
        gain = self._equations.round_off_gain(end.diagnostics)
        ratios += [wrong / (self._of_change * moved + gain * NOISE) for wrong, moved in pairs]
        if not math.isfinite(sum(ratios)):
            return math.inf, math.inf
        return max(ratios), size / (gain * FAINT_ERROR)

    def _parts(self, values: Floats, end: TrialState) -> Iterator[float]:
        """Yield the rms of a step's error or change, scaled by the state at the step's `end`.

        In 2D and 3D, also yield for each axis the rms of `values` less their mean along that axis.
        """
        yield self._measure(values, end)[0]
        interior, grid = self._equations.block.interior, self._equations.problem.grid
        for axis in self._axes if len(self._axes) > 1 else ():
            mean = np.expand_dims(grid.mean(interior(values), [axis]), 1 + axis)
            np.subtract(interior(values), mean, out=interior(self._method.spare))
            yield self._measure(self._method.spare, end)[0]

    def _measure(self, values: Floats, end: TrialState) -> tuple[float, float]:
        terms = end.state, end.state, values, values
        return self._equations.measure(terms, (0.0, 1.0, 0.0), end.diagnostics)
