"""Step through time, choosing the kind of each step and retrying those that fail."""

import math

from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.model.diagnostics import Diagnostics
from hydro.model.schedule import Method
from hydro.model.snapshot import Snapshot
from hydro.time_stepping.explicit import ExplicitPlan, ExplicitSteps
from hydro.time_stepping.implicit import ImplicitSteps
from hydro.time_stepping.method_selection import COARSE_PENALTY, MethodSelector
from hydro.time_stepping.state import IntegratorState
from hydro.time_stepping.step_control import even_step
from hydro.time_stepping.trajectory import ROUND_OFF, Trajectory

# A run is given up when sound would take more evaluations than this to cross the box,
MAX_CROSSING_COST = 1e9
MAX_COSTLY_ATTEMPTS = 200  # for so many attempts in a row.
NO_FLOW = 1e3 * ROUND_OFF


class Stalled(ArithmeticError):
    """This error says that only a vanishing time step would keep the state valid and accurate."""


class Stepper:
    """A `Stepper` moves a state forward in time, within a tolerance."""

    def __init__(
        self,
        equations: Equations,
        state: Floats,
        tolerance: float,
        in_scaled_time: bool = False,
        integrator: IntegratorState | None = None,
        method: Method = "auto",
    ) -> None:
        """Prepare to step from `state`, with time counted in collision times.

        With `in_scaled_time`, time is the solver's scaled time, which fixes the physical time
        exactly.
        """
        self.equations, self._trajectory = (
            equations,
            Trajectory(equations, state, in_scaled_time, integrator),
        )
        self.integrator = self._trajectory.integrator
        self._selector = MethodSelector(equations, method, self.integrator)
        self._explicit = ExplicitSteps(self._trajectory, tolerance)
        self._implicit = ImplicitSteps(self._trajectory, tolerance, self._selector.always_implicit)
        self._crossing = max(1.0, max(equations.problem.lengths) / equations.scales.length)
        self._costly_attempts = 0
        # A fourth-order rule integrates a source to the tolerance in steps of this scaled time.
        shortest = equations.problem.shortest_time * equations.scales.frequency
        self._source_step = shortest * min(1.0, 3 * tolerance**0.25)

    @property
    def state(self) -> Floats:
        return self._trajectory.state

    @property
    def diagnostics(self) -> Diagnostics:
        return self._trajectory.diagnostics

    @property
    def clock(self) -> float:
        return self._trajectory.clock

    @property
    def jacobian_state(self) -> Floats | None:
        """Return the state at which the current Jacobian was computed, or None, for checkpoints."""
        return self._implicit.jacobian_state

    def restore_jacobian(self, jacobian_state: Floats | None) -> None:
        if jacobian_state is not None and (
            self._selector.may_switch or self._selector.always_implicit
        ):
            self._implicit.restore_jacobian(jacobian_state)
        else:
            self._implicit.suspend()

    def primitives(self) -> Floats:
        """Return the cell averages of n, T and u, in an array that the next step overwrites.

        A measurement through a `snapshot` may overwrite it too.
        """
        return self.equations.primitives(self.state, self._trajectory.scratch)

    def snapshot(self) -> Snapshot:
        """Return a view of the current state for measurements. It is valid until the next step."""
        snapshot = self.equations.snapshot(self.state, self.diagnostics, self._trajectory.scratch)
        snapshot.s, snapshot.scaled_time = self.integrator.s, self.integrator.scaled_time
        snapshot.scalar_halvings = self.integrator.scalar_halvings
        snapshot.jump_energy = self.integrator.jump_energy
        return snapshot

    def unsteadiness(self) -> float:
        """Return the last step's rate of change, over the state's departure from a uniform gas.

        If a scalar such as T_r relaxes faster than that, return its rate of relaxation.
        """
        trajectory = self._trajectory
        if not trajectory.last_step:
            return math.inf
        terms = trajectory.buffers[1], self.state, trajectory.rate, trajectory.rate
        change, departure = self.equations.measure(terms, (1.0, 0.0, 0.0), self.diagnostics)
        has_flow = departure > NO_FLOW * self.equations.round_off_gain(self.diagnostics)
        of_the_flow = change / (departure * trajectory.last_step) if has_flow else 0.0
        return max(of_the_flow, self.diagnostics.relaxation)

    def step_towards(self, target: float) -> None:
        """Take one accepted step. Repeated calls land exactly on `target`.

        They land on each listed time of a ramp too, so a ramped run must step in scaled time.
        """
        ramp_time = self.equations.driving.end_of_interval
        target = min(target, ramp_time)
        while self.clock < target:
            span = self._longest_span(target - self.clock)
            plan, step = self._explicit.plan(span), self._implicit.plan(span)
            explicit_cost = plan.cost * step / plan.step
            explicit_cost /= 1.0 if self._implicit.is_faint(step) else COARSE_PENALTY
            if self._selector.prefers_implicit(explicit_cost):
                is_taken = self._try_implicit(step, explicit_cost, target)
            else:
                is_taken = self._try_explicit(plan, target)
            if is_taken:
                if self._trajectory.keep_scalar_in_range():
                    self._implicit.expire_jacobian()
                if self.clock >= ramp_time:
                    self._trajectory.pass_ramp_time()
                    self._implicit.expire_jacobian()
                return

    def advance_to(self, time: float) -> "Stepper":
        """Take steps until `time` is reached, and return the stepper itself."""
        while self.clock < time:
            self.step_towards(time)
        return self

    def _longest_span(self, remaining: float) -> float:
        """Return how much of the time to the next output one step may cover.

        An error estimate cannot see a change of the sources that falls between its stages.
        """
        if self._source_step == math.inf:
            return remaining
        dsigma = self._trajectory.clock_rates(self.diagnostics.temperature)[0]
        return even_step(remaining, self._source_step / dsigma)

    def _try_explicit(self, plan: ExplicitPlan, target: float) -> bool:
        if self.integrator.implicit.is_in_use:
            self._implicit.suspend()
            self._selector.pause()
        defect = self._explicit.attempt(plan, self._end_of(plan.step, plan.cost, target))
        if defect is not None:
            self._implicit.estimate_steps(plan.step, defect)
        return defect is not None

    def _try_implicit(self, step: float, explicit_cost: float, target: float) -> bool:
        is_taken = self._implicit.attempt(
            step, self._end_of(step, self._selector.step_cost, target)
        )
        self._selector.record_attempt(explicit_cost if is_taken else 0.0)
        if is_taken:
            self._explicit.estimate_steps(self.integrator.implicit.step)
        return is_taken

    def _end_of(self, step: float, cost: float, target: float) -> float:
        """Return the time after a step, or raise `Stalled` if steps are too short to finish."""
        is_too_costly = cost * min(self._crossing, target) > MAX_CROSSING_COST * step
        self._costly_attempts = self._costly_attempts + 1 if is_too_costly else 0
        if self._costly_attempts > MAX_COSTLY_ATTEMPTS or self.clock + step == self.clock:
            raise Stalled(f"the time step has fallen to {step:.1e}")
        return target if step == target - self.clock else self.clock + step
