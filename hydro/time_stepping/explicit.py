"""Take explicit Runge–Kutta steps, each by the cheaper of two methods.

The strong-stability-preserving (SSP) method is of fourth order. The Chebyshev method is of second
order, and suits stiff diffusion.
"""

import math
from typing import NamedTuple

from closure.support.arrays import Floats
from hydro.time_stepping import chebyshev, runge_kutta
from hydro.time_stepping.runge_kutta import ONE, START, TWO, Stage
from hydro.time_stepping.step_control import even_step, next_step
from hydro.time_stepping.trajectory import Trajectory, TrialState

SSP_COST_RATIO = 1.25  # The fourth-order method is preferred at up to so many times the cost.
FAILURE_FACTOR = 0.3  # A step that leaves the physical states is shortened by this factor.
# While the SSP method is not used its accuracy is unknown. So its step grows by this factor with
# each Chebyshev step, until it is tried again.
SSP_GROWTH = 1.1
MAX_SSP_GROWTH = 1e3  # It never grows beyond so many Chebyshev steps.


class ExplicitPlan(NamedTuple):
    step: float
    chebyshev_stages: int = 0  # This is 0 for the SSP method.

    @property
    def cost(self) -> int:
        return self.chebyshev_stages or len(runge_kutta.SSP)


class Defect(NamedTuple):
    """A `Defect` is the rms error of a second-order step, and its ratio to the allowed error."""

    size: float
    ratio: float


class ExplicitSteps:
    def __init__(self, trajectory: Trajectory, tolerance: float) -> None:
        self._trajectory, self._tolerance = trajectory, tolerance
        self._state = trajectory.integrator.explicit

    def plan(self, remaining: float) -> ExplicitPlan:
        stiffness, oscillation = self._trajectory.fastest_rates()
        load = (
            stiffness / runge_kutta.SSP_REAL_LIMIT + oscillation / runge_kutta.SSP_IMAGINARY_LIMIT
        )
        ssp = ExplicitPlan(even_step(remaining, min(self._state.ssp_step, 1 / load)))
        longest = 0.99 * chebyshev.real_limit(chebyshev.MAX_STAGES) / stiffness
        waves = chebyshev.IMAGINARY_LIMIT / oscillation
        step = even_step(remaining, min(self._state.chebyshev_step, waves, longest))
        other = ExplicitPlan(step, chebyshev.stage_count(step * stiffness))
        return ssp if ssp.cost / ssp.step <= SSP_COST_RATIO * other.cost / step else other

    def attempt(self, plan: ExplicitPlan, clock: float) -> Defect | None:
        """Try one explicit step to the time `clock`, and return its error estimate.

        If the step fails, shorten the next attempt and return None.
        """
        trajectory, (step, count) = self._trajectory, plan
        stages = chebyshev.stages(count) if count else runge_kutta.SSP
        if (outcome := self._run_stages(stages, step)) is None:
            self._shorten(step)
            return None
        (advance, last_dsigma), last = outcome, stages[-1].into
        new, new_rate = trajectory.buffers[last], trajectory.buffers[ONE + TWO - last]
        if count:
            # The Chebyshev recurrence amplifies each stage's round-off by the number still to come.
            trajectory.equations.restore_mass(new, trajectory.diagnostics.mass)
        end = trajectory.trial_state(clock, advance, new, new_rate)
        defect, ratio = Defect(math.inf, math.inf), math.inf
        if end.diagnostics.is_physical:
            defect = self._trapezoidal_defect(step, end)
            ratio = defect.ratio if count else self._ssp_error(step, last_dsigma, end).ratio
        if not math.isfinite(ratio + defect.ratio):
            self._shorten(step)
            return None
        self._adapt(plan, ratio, defect)
        if ratio > 1:
            return None
        trajectory.accept(end)
        return defect

    def estimate_steps(self, step: float) -> None:
        """Set the next explicit step to `step`, the length that suited the implicit method."""
        self._state.ssp_step = self._state.chebyshev_step = step

    def _run_stages(self, stages: tuple[Stage, ...], step: float) -> tuple[float, float] | None:
        """Run the Runge–Kutta stages of one step, or return None if the temperature turns invalid.

        Steps are measured in collision times or in scaled time. Return how far the other of those
        two advances, and the scaled time per unit step at the last stage.
        """
        trajectory, equations = self._trajectory, self._trajectory.equations
        buffers, rate, clock_rates = trajectory.buffers, trajectory.rate, trajectory.clock_rates
        dsigma, dclock = first_dsigma, first_dclock = clock_rates(
            trajectory.diagnostics.temperature
        )
        advances, times = [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]  # Both count from the step's start.
        for number, (into, first, second, a, b, c, d) in enumerate(stages, 1):
            if b or d or a != 1:
                terms = buffers[START], buffers[first], buffers[second], rate, trajectory.rate
            else:
                # An Euler step needs two arrays, and memory sets its pace.
                terms = buffers[first], buffers[first], buffers[first], rate, rate
            equations.combine(
                buffers[into], terms, (a, b, step * c * dsigma, step * d * first_dsigma)
            )
            advances[into] = a * advances[first] + b * advances[second]
            advances[into] += step * (c * dclock + d * first_dclock)
            if equations.problem.depends_on_time:
                times[into] = (
                    a * times[first] + b * times[second] + step * (c * dsigma + d * first_dsigma)
                )
                equations.set_time(trajectory.integrator.scaled_time + times[into])
            if number < len(stages):
                rate = trajectory.scratch
                temperature = equations.rate(buffers[into], rate)
                if not 0 < temperature < math.inf:
                    return None
                dsigma, dclock = clock_rates(temperature)
        return advances[into], dsigma

    def _trapezoidal_defect(self, step: float, end: TrialState) -> Defect:
        """Return a step's second-order error estimate, 0.8 (y_0 − y_1) + 0.4 h (F_0 + F_1).

        h is the step, and y and F are the state and its rate before (0) and after (1) the step. The
        formula is from the paper that `chebyshev` cites, and serves for both explicit methods.
        """
        trajectory = self._trajectory
        dsigma, first_dsigma = (
            trajectory.clock_rates(at.diagnostics.temperature)[0] for at in (end, trajectory)
        )
        weights = 0.8, 0.4 * step * dsigma, 0.4 * step * first_dsigma
        return self._measured(trajectory.rate, weights, step, end)

    def _ssp_error(self, step: float, last_dsigma: float, end: TrialState) -> Defect:
        dsigma, weight = (
            self._trajectory.clock_rates(end.diagnostics.temperature)[0],
            runge_kutta.SSP_ERROR * step,
        )
        weights = 0.0, weight * dsigma, -weight * last_dsigma
        return self._measured(self._trajectory.scratch, weights, step, end)

    def _measured(
        self, other_rate: Floats, weights: tuple[float, float, float], step: float, end: TrialState
    ) -> Defect:
        trajectory = self._trajectory
        terms = trajectory.state, end.state, end.rate, other_rate
        error, departure = trajectory.equations.measure(terms, weights, end.diagnostics)
        return Defect(
            error, error / trajectory.allowed_error(self._tolerance, departure, step, end)
        )

    def _adapt(self, plan: ExplicitPlan, ratio: float, defect: Defect) -> None:
        """Choose both explicit methods' next steps.

        `ratio` is the last error over the allowed one.
        """
        memory, step = self._state, plan.step
        chebyshev_step = next_step(memory.chebyshev_step, step, defect.ratio, 3)
        if plan.chebyshev_stages:
            ssp_step = min(SSP_GROWTH * max(memory.ssp_step, step), MAX_SSP_GROWTH * step)
        else:
            ssp_step = next_step(memory.ssp_step, step, ratio, 5)
        if ratio > 1:
            # Nothing grows after a failure, or the two methods could take turns for ever.
            ssp_step = min(ssp_step, memory.ssp_step)
            chebyshev_step = min(chebyshev_step, memory.chebyshev_step)
        memory.ssp_step, memory.chebyshev_step = ssp_step, chebyshev_step

    def _shorten(self, step: float) -> None:
        memory = self._state
        memory.ssp_step = min(memory.ssp_step, FAILURE_FACTOR * step)
        memory.chebyshev_step = min(memory.chebyshev_step, FAILURE_FACTOR * step)
