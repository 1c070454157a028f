"""Where a run stands, and what every kind of step needs to move it on."""

import math
from typing import NamedTuple

from closure.support.arrays import Floats
from hydro.discretization.equations import Diagnostics, Equations
from hydro.time_stepping.state import ExplicitState, ImplicitState, IntegratorState

ROUND_OFF = 2.2e-16
SLOWEST = 1e-100  # stands for a rate of 0, as in a single cell of elastic gas
# The controller aims this far below the tolerance, and changes a step by at most these factors.
SAFETY, MOST_GROWTH, MOST_SHRINKING = 0.85, 4.0, 0.1
# A uniform gas with two temperatures has no flow, but changes. So much of that rate counts as flow.
RELAXATION_SHARE = 0.01
# A decoupled θ grows without bound. Beyond this its size changes nothing, to round-off.
HOTTEST_SPIN, HALVINGS = 1e80, 64


class Arrival(NamedTuple):
    """The end of a step that has yet to be judged."""

    s: float
    scaled_time: float
    state: Floats
    rate: Floats
    diagnostics: Diagnostics


class Trajectory:
    def __init__(
        self,
        equations: Equations,
        state: Floats,
        in_scaled_time: bool,
        position: IntegratorState | None,
    ) -> None:
        """Steps are measured in s, or with `in_scaled_time` in the age, which gives t exactly."""
        self.equations, self._by_age = equations, in_scaled_time
        # The state, then two for a step to work in. After a step the first of those is its start.
        self.buffers = [state, equations.new_state(), equations.new_state()]
        self.rate, self.scratch = equations.new_state(), equations.new_state()
        equations.set_time(position.scaled_time if position else 0.0)
        self.diagnostics = equations.rate_and_diagnostics(state, self.rate)
        self.last_step = 0.0  # in s
        # Load the other kernels and claim the memory now, so that no step's time includes that.
        for spare in self.scratch, *self.buffers[1:]:
            equations.combine(spare, (state,) * 5, (0.0, 0.0, 0.0, 0.0))
        equations.measure((state,) * 4, (0.0, 0.0, 0.0), self.diagnostics)
        first = 1 / max(self.diagnostics.stiffness, SLOWEST)
        self.position = position or IntegratorState(
            ExplicitState(first, first), ImplicitState(first)
        )

    @property
    def state(self) -> Floats:
        return self.buffers[0]

    @property
    def clock(self) -> float:
        return self.position.scaled_time if self._by_age else self.position.s

    def paces(self, temperature: float) -> tuple[float, float]:
        """How fast the age, and the clock that is not in use, run by the one that is."""
        root = math.sqrt(temperature)  # ds/dσ
        return (1.0, root) if self._by_age else (1 / root, 1 / root)

    def fastest_rates(self) -> tuple[float, float]:
        """Bounds on the rates of decay and on the frequencies, by the clock in use."""
        diagnostics, pace = self.diagnostics, self.paces(self.diagnostics.temperature)[0]
        return max(pace * diagnostics.stiffness, SLOWEST), max(
            pace * diagnostics.oscillation, SLOWEST
        )

    def arrive(self, clock: float, advance: float, new: Floats, rate: Floats) -> Arrival:
        """At `clock`, while the other one has gone on by `advance`. It fills `rate`."""
        position = self.position
        s, scaled_time = (
            (position.s + advance, clock)
            if self._by_age
            else (clock, position.scaled_time + advance)
        )
        # Cooling amplifies the round-off in the net momentum by e in each of these periods.
        period_rate = 0.5 * self.equations.scales.rescaling
        if int(period_rate * scaled_time) > int(period_rate * position.scaled_time):
            self.equations.remove_drift(new)
        self.equations.set_time(scaled_time)
        return Arrival(s, scaled_time, new, rate, self.equations.rate_and_diagnostics(new, rate))

    def accept(self, end: Arrival) -> None:
        self.buffers, self.rate = [end.state, self.state, self.rate], end.rate
        self.diagnostics, self.last_step = end.diagnostics, end.s - self.position.s
        self.position.s, self.position.scaled_time = end.s, end.scaled_time

    def keep_spin_in_range(self) -> bool:
        """Whether it had to give n T_r a larger unit."""
        if self.diagnostics.theta < HOTTEST_SPIN:
            return False
        for state in self.buffers[:2]:
            state[self.equations.fields.spin] *= 0.5**HALVINGS
        self.position.spin_halvings += HALVINGS
        self.diagnostics = self.equations.rate_and_diagnostics(self.state, self.rate)
        return True

    def allowed_error(self, tolerance: float, flow: float, step: float, end: Arrival) -> float:
        """`flow` is the departure from a uniform gas, so a wave on that is seen at any size."""
        pace = self.paces(end.diagnostics.temperature)[0]
        flow += RELAXATION_SHARE * end.diagnostics.relaxation
        return tolerance * min(flow, 1.0) + ROUND_OFF * (
            1 + step * pace * end.diagnostics.stiffness
        )


def next_step(proposed: float, taken: float, error_ratio: float, order: int) -> float:
    """The controller of every method: Hairer, Nørsett and Wanner, Solving ODEs I, section II.4.

    A step that was cut short, to land on an output or stay stable, loses none of its credit.
    """
    ideal: float = SAFETY * taken / max(error_ratio, 1e-30) ** (1 / order)
    return max(min(ideal, max(MOST_GROWTH * taken, proposed)), MOST_SHRINKING * taken)


def even_step(remaining: float, longest: float) -> float:
    """So that equal steps land on the output."""
    return remaining / math.ceil(remaining / longest)
