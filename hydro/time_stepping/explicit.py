"""Explicit steps, each by the cheaper of the two `runge_kutta`."""

import math
from typing import NamedTuple

from closure.support.arrays import Floats
from hydro.time_stepping import runge_kutta
from hydro.time_stepping.runge_kutta import ONE, START, TWO, Stage
from hydro.time_stepping.trajectory import Arrival, Trajectory, even_step, next_step

SSP_PREMIUM = 1.25  # at up to so many times the cost, the fourth-order method is the better buy
RETREAT = 0.3  # of a step that left the physical states
# While it is not used the SSP step's accuracy is unknown. It grows so much with each step, up to
# the second times that step, so that it is tried again in time.
SSP_HOPE, MOST_SSP_HOPE = 1.1, 1e3


class ExplicitPlan(NamedTuple):
    step: float
    chebyshev_stages: int = 0  # none for the SSP method

    @property
    def cost(self) -> int:
        return self.chebyshev_stages or len(runge_kutta.SSP)


class Defect(NamedTuple):
    """The error of a second-order step of this length: its rms, and that over what is allowed."""

    size: float
    ratio: float


class ExplicitSteps:
    def __init__(self, trajectory: Trajectory, tolerance: float) -> None:
        self._trajectory, self._tolerance = trajectory, tolerance
        self._memory = trajectory.position.explicit

    def plan(self, remaining: float) -> ExplicitPlan:
        stiffness, oscillation = self._trajectory.fastest_rates()
        load = (
            stiffness / runge_kutta.SSP_REAL_REACH + oscillation / runge_kutta.SSP_IMAGINARY_REACH
        )
        ssp = ExplicitPlan(even_step(remaining, min(self._memory.ssp_step, 1 / load)))
        longest = 0.99 * runge_kutta.chebyshev_reach(runge_kutta.MOST_STAGES) / stiffness
        waves = runge_kutta.CHEBYSHEV_IMAGINARY_REACH / oscillation
        step = even_step(remaining, min(self._memory.chebyshev_step, waves, longest))
        chebyshev = ExplicitPlan(step, runge_kutta.chebyshev_count(step * stiffness))
        return ssp if ssp.cost / ssp.step <= SSP_PREMIUM * chebyshev.cost / step else chebyshev

    def attempt(self, plan: ExplicitPlan, clock: float) -> Defect | None:
        """Move the trajectory to `clock`; or shorten the next attempt, and give None."""
        trajectory, (step, count) = self._trajectory, plan
        stages = runge_kutta.chebyshev(count) if count else runge_kutta.SSP
        if (outcome := self._run_stages(stages, step)) is None:
            self._retreat(step)
            return None
        (advance, last_pace), last = outcome, stages[-1].into
        new, new_rate = trajectory.buffers[last], trajectory.buffers[ONE + TWO - last]
        if count:
            # The Chebyshev recurrence amplifies each stage's round-off by the number still to come.
            trajectory.equations.restore_mass(new, trajectory.diagnostics.mass)
        end = trajectory.arrive(clock, advance, new, new_rate)
        defect, ratio = Defect(math.inf, math.inf), math.inf
        if end.diagnostics.is_physical:
            defect = self._trapezoidal_defect(step, end)
            ratio = defect.ratio if count else self._ssp_error(step, last_pace, end).ratio
        if not math.isfinite(ratio + defect.ratio):
            self._retreat(step)
            return None
        self._adapt(plan, ratio, defect)
        if ratio > 1:
            return None
        trajectory.accept(end)
        return defect

    def expect(self, step: float) -> None:
        """After steps of another kind, whose accuracy is much like these."""
        self._memory.ssp_step = self._memory.chebyshev_step = step

    def _run_stages(self, stages: tuple[Stage, ...], step: float) -> tuple[float, float] | None:
        """The advance of the other clock and the last stage's pace, or None on a breakdown."""
        trajectory, equations = self._trajectory, self._trajectory.equations
        buffers, rate, paces = trajectory.buffers, trajectory.rate, trajectory.paces
        pace, other_pace = first_pace, first_other_pace = paces(trajectory.diagnostics.temperature)
        advances, ages = [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]  # since the start of the step
        for number, (into, first, second, a, b, c, d) in enumerate(stages, 1):
            if b or d or a != 1:
                terms = buffers[START], buffers[first], buffers[second], rate, trajectory.rate
            else:
                # An Euler step needs two arrays, and memory sets its pace.
                terms = buffers[first], buffers[first], buffers[first], rate, rate
            equations.combine(buffers[into], terms, (a, b, step * c * pace, step * d * first_pace))
            advances[into] = a * advances[first] + b * advances[second]
            advances[into] += step * (c * other_pace + d * first_other_pace)
            if equations.problem.shaking:
                ages[into] = a * ages[first] + b * ages[second] + step * (c * pace + d * first_pace)
                equations.set_time(trajectory.position.scaled_time + ages[into])
            if number < len(stages):
                rate = trajectory.scratch
                temperature = equations.rate(buffers[into], rate)
                if not 0 < temperature < math.inf:
                    return None
                pace, other_pace = paces(temperature)
        return advances[into], pace

    def _trapezoidal_defect(self, step: float, end: Arrival) -> Defect:
        """The Chebyshev method's own estimate. It is nearly the same after a step of the other."""
        trajectory = self._trajectory
        pace, first_pace = (
            trajectory.paces(at.diagnostics.temperature)[0] for at in (end, trajectory)
        )
        weights = 0.8, 0.4 * step * pace, 0.4 * step * first_pace
        return self._measured(trajectory.rate, weights, step, end)

    def _ssp_error(self, step: float, last_pace: float, end: Arrival) -> Defect:
        pace, weight = (
            self._trajectory.paces(end.diagnostics.temperature)[0],
            runge_kutta.SSP_ERROR * step,
        )
        weights = 0.0, weight * pace, -weight * last_pace
        return self._measured(self._trajectory.scratch, weights, step, end)

    def _measured(
        self, other_rate: Floats, weights: tuple[float, float, float], step: float, end: Arrival
    ) -> Defect:
        trajectory = self._trajectory
        terms = trajectory.state, end.state, end.rate, other_rate
        error, flow = trajectory.equations.measure(terms, weights, end.diagnostics)
        return Defect(error, error / trajectory.allowed_error(self._tolerance, flow, step, end))

    def _adapt(self, plan: ExplicitPlan, ratio: float, defect: Defect) -> None:
        """`ratio` is of the method that was used."""
        memory, step = self._memory, plan.step
        chebyshev_step = next_step(memory.chebyshev_step, step, defect.ratio, 3)
        if plan.chebyshev_stages:
            ssp_step = min(SSP_HOPE * max(memory.ssp_step, step), MOST_SSP_HOPE * step)
        else:
            ssp_step = next_step(memory.ssp_step, step, ratio, 5)
        if ratio > 1:
            # Nothing grows after a failure, or the two methods could take turns for ever.
            ssp_step = min(ssp_step, memory.ssp_step)
            chebyshev_step = min(chebyshev_step, memory.chebyshev_step)
        memory.ssp_step, memory.chebyshev_step = ssp_step, chebyshev_step

    def _retreat(self, step: float) -> None:
        memory = self._memory
        memory.ssp_step = min(memory.ssp_step, RETREAT * step)
        memory.chebyshev_step = min(memory.chebyshev_step, RETREAT * step)
