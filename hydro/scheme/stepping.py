"""The stepping loop: it chooses each step and its method, and yields the states it reaches."""

import functools
import math
from collections.abc import Iterable, Iterator

from closure.support.arrays import Floats
from hydro.schedule import Method
from hydro.scheme import methods
from hydro.scheme.choice import Choice
from hydro.scheme.equations import Equations, Survey
from hydro.scheme.implicit import STEPS_PER_JACOBIAN, Rosenbrock
from hydro.scheme.methods import ONE, START, TWO, Stage
from hydro.storage.checkpoint import Position

ROUND_OFF = 2.2e-16
SLOWEST = 1e-100  # stands for a rate of 0, as in a single cell of elastic gas
# A run is given up when sound would take more evaluations than this to cross the box,
HOPELESS_COST = 1e9
PATIENCE = 200  # for so many attempts in a row.
# The first implicit step: over what a Chebyshev step's accuracy allows, and at most over the last.
HOPE, MOST_HOPE = 2.5, 1000.0
SLACK = 0.03  # of the tolerance


class Stalled(ArithmeticError):
    """No step short of a vanishing one keeps the state physical and accurate."""


class Stepper:
    def __init__(
        self,
        equations: Equations,
        state: Floats,
        tolerance: float,
        by_age: bool = False,
        position: Position | None = None,
        method: Method = "auto",
    ) -> None:
        """Steps are measured in s, or with `by_age` in the age, which gives t exactly."""
        self.equations, self.tolerance, self._by_age = equations, tolerance, by_age
        self._buffers = [state, equations.new_state(), equations.new_state()]
        self._start_rate, self._rate = equations.new_state(), equations.new_state()
        self.survey = equations.rate_and_survey(state, self._start_rate)
        self._last_step, self._futile = 0.0, 0
        self._crossing = max(1.0, max(equations.problem.lengths) / equations.scales.length)
        # Load the other kernels and claim the memory now, so that no step's time includes that.
        for spare in self._rate, *self._buffers[ONE:]:
            equations.combine(spare, (state,) * 5, (0.0, 0.0, 0.0, 0.0))
        equations.measure((state,) * 4, (0.0, 0.0, 0.0, 1.0))
        first_step = 1 / max(self.survey.stiffness, SLOWEST)
        self.position = position or Position(ssp_step=first_step, chebyshev_step=first_step)
        self.position.implicit_step = self.position.implicit_step or first_step
        self._choice = Choice(equations, method)
        self._implicit_tolerance = self._choice.tolerance(tolerance)
        self._anchor: Floats | None = None

    @property
    def anchor(self) -> Floats | None:
        """The cells of the state whose Jacobian is in use, if one is. A checkpoint keeps them."""
        return self._anchor if self.position.jacobian_uses >= 0 else None

    def recall(self, anchor: Floats | None) -> None:
        if anchor is None or not (self._choice.is_open or self._choice.is_forced):
            self.position.jacobian_uses = -1
            return
        self._anchor, self.equations.block.interior(self._rate)[...] = anchor, anchor
        self._rosenbrock.recall(self._rate, self.position)

    @functools.cached_property
    def _rosenbrock(self) -> Rosenbrock:
        return Rosenbrock(self.equations)

    @property
    def state(self) -> Floats:
        return self._buffers[START]

    @property
    def clock(self) -> float:
        return self.position.age if self._by_age else self.position.s

    def primitives(self) -> Floats:
        """Cell averages of n, T and u, valid until the next step."""
        return self.equations.primitives(self.state, self._rate)

    def exchanges(self) -> tuple[float, Floats]:
        """See `Equations.exchanges`."""
        return self.equations.exchanges(self.state, self._rate)

    def unsteadiness(self) -> float:
        """How fast the last step changed the flow, relative to the flow; 0 once there is none."""
        if not self._last_step:
            return math.inf
        terms = self._buffers[ONE], self.state, self._start_rate, self._start_rate
        change, flow = self.equations.measure(terms, (1.0, 0.0, 0.0, self.survey.energy))
        return change / (flow * self._last_step) if flow > 1e3 * ROUND_OFF else 0.0

    def step_towards(self, target: float) -> None:
        """Take one accepted step. The last of them lands on `target` exactly."""
        while self.clock < target:
            remaining = target - self.clock
            count, step = self._choose(remaining)
            pace, cost = self._paces(self.survey.temperature)[0], float(count or len(methods.SSP))
            stable = self._choice.longest(max(pace * self.survey.oscillation, SLOWEST))
            long_step = _even(remaining, min(self.position.implicit_step, stable))
            if is_implicit := self._choice.is_implicit(self.position, long_step, cost / step):
                cost, step = self._choice.step_cost, long_step
            hopeless = cost * min(self._crossing, target) > HOPELESS_COST * step
            self._futile = self._futile + 1 if hopeless else 0
            if self._futile > PATIENCE or self.clock + step == self.clock:
                raise Stalled(f"the time step has fallen to {step:.1e}")
            clock = target if step == remaining else self.clock + step
            if is_implicit:
                if self._try_implicit(step, clock):
                    return
            elif self._attempt(methods.chebyshev(count) if count else methods.SSP, step, clock):
                return

    def states_at(self, times: Iterable[float]) -> Iterator["Stepper"]:
        for time in times:
            while self.clock < time:
                self.step_towards(time)
            yield self

    def _paces(self, temperature: float) -> tuple[float, float]:
        """How fast the age, and the clock that is not in use, run by the one that is."""
        root = math.sqrt(temperature)  # ds/dσ
        return (1.0, root) if self._by_age else (1 / root, 1 / root)

    def _choose(self, remaining: float) -> tuple[int, float]:
        """The cheaper explicit method, as its Chebyshev stages or 0 for SSP, and its step."""
        pace, _ = self._paces(self.survey.temperature)
        stiffness = max(pace * self.survey.stiffness, SLOWEST)
        oscillation = max(pace * self.survey.oscillation, SLOWEST)

        load = stiffness / methods.SSP_REAL_REACH + oscillation / methods.SSP_IMAGINARY_REACH
        ssp_step = _even(remaining, min(self.position.ssp_step, 1 / load))
        longest = 0.99 * methods.chebyshev_reach(methods.MOST_STAGES) / stiffness
        waves = methods.CHEBYSHEV_IMAGINARY_REACH / oscillation
        step = _even(remaining, min(self.position.chebyshev_step, waves, longest))
        count = methods.chebyshev_count(step * stiffness)
        # At nearly equal cost the fourth-order method is the better buy.
        if len(methods.SSP) / ssp_step <= 1.25 * count / step:
            return 0, ssp_step
        return count, step

    def _run_stages(self, stages: tuple[Stage, ...], step: float) -> tuple[float, float] | None:
        """The advance of the other clock and the last stage's pace, or None on a breakdown."""
        buffers, rate = self._buffers, self._start_rate
        pace, other_pace = first_pace, first_other_pace = self._paces(self.survey.temperature)
        advances = [0.0, 0.0, 0.0]
        for number, (into, first, second, a, b, c, d) in enumerate(stages, 1):
            if b or d or a != 1:
                terms = buffers[START], buffers[first], buffers[second], rate, self._start_rate
            else:
                # An Euler step needs two arrays, and memory sets its pace.
                terms = buffers[first], buffers[first], buffers[first], rate, rate
            weights = a, b, step * c * pace, step * d * first_pace
            self.equations.combine(buffers[into], terms, weights)
            advances[into] = a * advances[first] + b * advances[second]
            advances[into] += step * (c * other_pace + d * first_other_pace)
            if number < len(stages):
                rate = self._rate
                temperature = self.equations.rate(buffers[into], rate)
                if not 0 < temperature < math.inf:
                    return None
                pace, other_pace = self._paces(temperature)
        return advances[into], pace

    def _attempt(self, stages: tuple[Stage, ...], step: float, clock: float) -> bool:
        outcome = self._run_stages(stages, step)
        if outcome is None:
            return self._retreat(step)
        advance, last_pace = outcome
        end = stages[-1].into
        new, new_rate = self._buffers[end], self._buffers[ONE + TWO - end]
        # The Chebyshev recurrence amplifies each stage's round-off by the number still to come.
        if stages is not methods.SSP:
            self.equations.restore_mass(new, self.survey.mass)
        times, survey = self._arrive(clock, advance, new, new_rate)
        if not survey.is_physical:
            return self._retreat(step)
        if not self._judge(stages is methods.SSP, step, last_pace, new, new_rate, survey):
            return False
        return self._accept(times, new, new_rate, survey)

    def _try_implicit(self, step: float, clock: float) -> bool:
        position, method, (state, new, new_rate) = self.position, self._rosenbrock, self._buffers
        temperature, ratio = self.survey.temperature, math.inf
        if method.prepare(state, step * self._paces(temperature)[0], position):
            self._anchor = self.equations.block.interior(state).copy()
        advance = method.step(state, self._start_rate, temperature, step, self._paces, new)
        if advance is not None and advance > 0:
            method.conserve(state, new, step if self._by_age else advance)
            times, survey = self._arrive(clock, advance, new, new_rate)
            if survey.is_physical:
                terms = state, new, method.error, method.error
                ratio = self._excess(terms, (0.0, 1.0, 0.0), step, survey, self._implicit_tolerance)
        ratio = math.inf if math.isnan(ratio) else ratio
        position.implicit_step = _next_step(position.implicit_step, step, ratio, 3)
        if ratio > 1:
            position.jacobian_uses = STEPS_PER_JACOBIAN if position.jacobian_uses else 0
            return False
        # While the error is far from limiting the step, a newer Jacobian would gain nothing.
        position.jacobian_uses += ratio > SLACK or not position.jacobian_uses
        # Their accuracy is not known now, but is much like this method's.
        position.ssp_step = position.chebyshev_step = position.implicit_step
        position.implicit_steps += 1
        return self._accept(times, new, new_rate, survey)

    def _arrive(
        self, clock: float, advance: float, new: Floats, rate: Floats
    ) -> tuple[tuple[float, float], Survey]:
        """s and the age at the end of a step, and the survey of its state."""
        position = self.position
        s, age = (position.s + advance, clock) if self._by_age else (clock, position.age + advance)
        # Cooling amplifies the round-off in the net momentum by e in each of these periods.
        period_rate = 0.5 * self.equations.scales.rescaling
        if int(period_rate * age) > int(period_rate * position.age):
            self.equations.remove_drift(new)
        return (s, age), self.equations.rate_and_survey(new, rate)

    def _accept(
        self, times: tuple[float, float], new: Floats, rate: Floats, survey: Survey
    ) -> bool:
        self._buffers, self._start_rate = [new, self.state, self._start_rate], rate
        self.survey, self._last_step = survey, times[0] - self.position.s
        self.position.s, self.position.age = times
        return True

    def _excess(
        self,
        terms: tuple[Floats, ...],
        weights: tuple[float, float, float],
        step: float,
        survey: Survey,
        tolerance: float,
    ) -> float:
        """An error, as `Equations.measure` takes it, over what the tolerance allows."""
        noise = ROUND_OFF * (1 + step * self._paces(survey.temperature)[0] * survey.stiffness)
        error, flow = self.equations.measure(terms, (*weights, survey.energy))
        # Relative to the flow, not to the state, so that a mode of any amplitude is seen.
        return error / (tolerance * min(flow, 1.0) + noise)

    def _retreat(self, step: float) -> bool:
        self.position.ssp_step = min(self.position.ssp_step, 0.3 * step)
        self.position.chebyshev_step = min(self.position.chebyshev_step, 0.3 * step)
        self.position.implicit_step = min(self.position.implicit_step, 0.3 * step)
        return False

    def _judge(
        self, by_ssp: bool, step: float, last_pace: float, new: Floats, rate: Floats, survey: Survey
    ) -> bool:
        """Whether the step met the tolerance. Sets the next steps of both methods."""
        position, pace = self.position, self._paces(survey.temperature)[0]
        first_pace = self._paces(self.survey.temperature)[0]

        def excess(other_rate: Floats, a: float, b: float, c: float) -> float:
            terms = self.state, new, rate, other_rate
            return self._excess(terms, (a, b, c), step, survey, self.tolerance)

        # The defect in the trapezoidal rule. After a step of the other method it is nearly the
        # same, so it also tells when the Chebyshev method has become the cheaper one.
        ratio = excess(self._start_rate, 0.8, 0.4 * step * pace, 0.4 * step * first_pace)
        chebyshev_step = _next_step(position.chebyshev_step, step, ratio, 3)
        strict = max(ratio, 1e-30) * self.tolerance / self._implicit_tolerance
        hope = min(HOPE / strict ** (1 / 3), MOST_HOPE) * step
        if by_ssp:
            weight = methods.SSP_ERROR * step
            ratio = excess(self._rate, 0.0, weight * pace, -weight * last_pace)
            ssp_step = _next_step(position.ssp_step, step, ratio, 5)
        else:
            # Unused, its accuracy is unknown: grow hopeful, so that it is tried again in time.
            ssp_step = min(1.1 * max(position.ssp_step, step), 1e3 * step)
        if not math.isfinite(ratio + chebyshev_step):
            return self._retreat(step)
        if ratio > 1:
            # Nothing grows after a failure, or the two methods could take turns for ever.
            ssp_step = min(ssp_step, position.ssp_step)
            chebyshev_step = min(chebyshev_step, position.chebyshev_step)
        position.ssp_step, position.chebyshev_step = ssp_step, chebyshev_step
        position.implicit_step = hope
        return ratio <= 1


def _even(remaining: float, limit: float) -> float:
    return remaining / math.ceil(remaining / limit)


def _next_step(proposed: float, taken: float, error_ratio: float, order: int) -> float:
    """A step that was cut short, to land on an output or stay stable, loses none of its credit."""
    ideal: float = 0.85 * taken / max(error_ratio, 1e-30) ** (1 / order)
    return max(min(ideal, max(4 * taken, proposed)), 0.1 * taken)
