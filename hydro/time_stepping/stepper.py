"""The stepping loop: it chooses the kind of each step, and yields the states it reaches."""

import math
from collections.abc import Iterable, Iterator

from closure.support.arrays import Floats
from hydro.discretization.equations import Diagnostics, Equations
from hydro.model.schedule import Method
from hydro.time_stepping.explicit import ExplicitPlan, ExplicitSteps
from hydro.time_stepping.implicit import ImplicitSteps
from hydro.time_stepping.method_selection import COARSE_PREMIUM, Choice
from hydro.time_stepping.state import IntegratorState
from hydro.time_stepping.trajectory import ROUND_OFF, Trajectory

# A run is given up when sound would take more evaluations than this to cross the box,
HOPELESS_COST = 1e9
PATIENCE = 200  # for so many attempts in a row.
NO_FLOW = 1e3 * ROUND_OFF


class Stalled(ArithmeticError):
    """No step short of a vanishing one keeps the state physical and accurate."""


class Stepper:
    def __init__(
        self,
        equations: Equations,
        state: Floats,
        tolerance: float,
        in_scaled_time: bool = False,
        position: IntegratorState | None = None,
        method: Method = "auto",
    ) -> None:
        """Steps are measured in s, or with `in_scaled_time` in the age, which gives t exactly."""
        self.equations, self._trajectory = (
            equations,
            Trajectory(equations, state, in_scaled_time, position),
        )
        self.position = self._trajectory.position
        self._choice = Choice(equations, method, self.position)
        self._explicit = ExplicitSteps(self._trajectory, tolerance)
        self._implicit = ImplicitSteps(self._trajectory, tolerance, self._choice.is_forced)
        self._crossing = max(1.0, max(equations.problem.lengths) / equations.scales.length)
        self._futile = 0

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
    def anchor(self) -> Floats | None:
        """The cells of the state whose Jacobian is in use, if one is. A checkpoint keeps them."""
        return self._implicit.anchor

    def recall(self, anchor: Floats | None) -> None:
        if anchor is not None and (self._choice.is_open or self._choice.is_forced):
            self._implicit.recall(anchor)
        else:
            self._implicit.rest()

    def primitives(self) -> Floats:
        """Cell averages of n, T and u, valid until the next step."""
        return self.equations.primitives(self.state, self._trajectory.scratch)

    def exchanges(self) -> tuple[float, Floats]:
        """See `Equations.exchanges`."""
        return self.equations.exchanges(self.state, self._trajectory.scratch)

    def unsteadiness(self) -> float:
        """How fast the last step changed the flow, relative to the flow; 0 once there is none.

        With two temperatures a uniform gas changes too, and that counts.
        """
        trajectory = self._trajectory
        if not trajectory.last_step:
            return math.inf
        terms = trajectory.buffers[1], self.state, trajectory.rate, trajectory.rate
        change, flow = self.equations.measure(terms, (1.0, 0.0, 0.0), self.diagnostics)
        of_the_flow = change / (flow * trajectory.last_step) if flow > NO_FLOW else 0.0
        return max(of_the_flow, self.diagnostics.relaxation)

    def step_towards(self, target: float) -> None:
        """Take one accepted step. The last of them lands on `target` exactly."""
        while self.clock < target:
            plan = self._explicit.plan(target - self.clock)
            step = self._implicit.plan(target - self.clock)
            worth = plan.cost * step / plan.step
            worth /= 1.0 if self._implicit.is_faint(step) else COARSE_PREMIUM
            if self._choice.prefers_implicit(worth):
                is_taken = self._try_implicit(step, worth, target)
            else:
                is_taken = self._try_explicit(plan, target)
            if is_taken:
                if self._trajectory.keep_spin_in_range():
                    self._implicit.doubt_jacobian()
                return

    def states_at(self, times: Iterable[float]) -> Iterator["Stepper"]:
        for time in times:
            while self.clock < time:
                self.step_towards(time)
            yield self

    def _try_explicit(self, plan: ExplicitPlan, target: float) -> bool:
        if self.position.implicit.is_in_use:
            self._implicit.rest()
            self._choice.pause()
        defect = self._explicit.attempt(plan, self._end_of(plan.step, plan.cost, target))
        if defect is not None:
            self._implicit.expect(plan.step, defect)
        return defect is not None

    def _try_implicit(self, step: float, worth: float, target: float) -> bool:
        is_taken = self._implicit.attempt(step, self._end_of(step, self._choice.step_cost, target))
        self._choice.book(worth if is_taken else 0.0)
        if is_taken:
            self._explicit.expect(self.position.implicit.step)
        return is_taken

    def _end_of(self, step: float, cost: float, target: float) -> float:
        """The clock after that step. Raises `Stalled` if such steps lead nowhere."""
        is_hopeless = cost * min(self._crossing, target) > HOPELESS_COST * step
        self._futile = self._futile + 1 if is_hopeless else 0
        if self._futile > PATIENCE or self.clock + step == self.clock:
            raise Stalled(f"the time step has fallen to {step:.1e}")
        return target if step == target - self.clock else self.clock + step
