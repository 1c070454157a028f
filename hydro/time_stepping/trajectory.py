"""Hold the state, the time and the work arrays that explicit and implicit steps share."""

import math
from typing import NamedTuple

from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.model.diagnostics import Diagnostics
from hydro.time_stepping.state import ExplicitState, ImplicitState, IntegratorState

ROUND_OFF = 2.2e-16
SLOWEST = 1e-100  # This stands for a rate of 0, as in a single cell of elastic gas.
# A uniform gas has no flow, but its scalar may relax. This share of that rate counts as flow.
RELAXATION_SHARE = 0.01
HALVINGS = 64  # A scalar that is about to overflow is halved so many times at once.


class TrialState(NamedTuple):
    """A `TrialState` is the end of a step that has not yet been accepted."""

    s: float
    scaled_time: float
    state: Floats
    rate: Floats
    diagnostics: Diagnostics


class Trajectory:
    """A `Trajectory` holds the current state, and its time on two clocks.

    The clock s counts collision times at the gas's actual temperature. The scaled time σ counts
    them at the solver's unit of temperature. Steps are measured on one of the two.
    """

    def __init__(
        self,
        equations: Equations,
        state: Floats,
        in_scaled_time: bool,
        integrator: IntegratorState | None,
    ) -> None:
        """Start at `state`. Steps are in collision times, or scaled time if `in_scaled_time`."""
        self.equations, self._in_scaled_time = equations, in_scaled_time
        # The state comes first. A step works in the other two, and leaves its start in the second.
        self.buffers = [state, equations.new_state(), equations.new_state()]
        self.rate, self.scratch = equations.new_state(), equations.new_state()
        equations.begin_interval(integrator.scaled_time if integrator else 0.0)
        self.diagnostics = equations.rate_and_diagnostics(state, self.rate)
        self.last_step = 0.0  # This is measured in collision times.
        # Load the other kernels and claim the memory now, so that no step's time includes that.
        for spare in self.scratch, *self.buffers[1:]:
            equations.combine(spare, (state,) * 5, (0.0, 0.0, 0.0, 0.0))
        equations.measure((state,) * 4, (0.0, 0.0, 0.0), self.diagnostics)
        first = 1 / max(self.diagnostics.stiffness, SLOWEST)
        self.integrator = integrator or IntegratorState(
            ExplicitState(first, first), ImplicitState(first)
        )

    @property
    def state(self) -> Floats:
        return self.buffers[0]

    @property
    def clock(self) -> float:
        return self.integrator.scaled_time if self._in_scaled_time else self.integrator.s

    def clock_rates(self, temperature: float) -> tuple[float, float]:
        """Return the rates of the scaled time, and of the clock that is not stepped, per unit step.

        The two clocks are the scaled time and the count of collision times.
        """
        root = math.sqrt(temperature)  # This is ds/dσ.
        return (1.0, root) if self._in_scaled_time else (1 / root, 1 / root)

    def fastest_rates(self) -> tuple[float, float]:
        """Return bounds on the state's decay rates and frequencies, in the steps' unit of time."""
        diagnostics, dsigma = (
            self.diagnostics,
            self.clock_rates(self.diagnostics.temperature)[0],
        )
        return max(dsigma * diagnostics.stiffness, SLOWEST), max(
            dsigma * diagnostics.oscillation, SLOWEST
        )

    def trial_state(self, clock: float, advance: float, new: Floats, rate: Floats) -> TrialState:
        """Return the state `new` at the end of a step, with its rate of change and diagnostics.

        The step ends at the time `clock`. Steps are measured in collision times or in scaled time,
        and the other of those two has grown by `advance`.
        """
        integrator = self.integrator
        s, scaled_time = (
            (integrator.s + advance, clock)
            if self._in_scaled_time
            else (clock, integrator.scaled_time + advance)
        )
        # Cooling amplifies the round-off in the net momentum by e in each of these periods.
        period_rate = 0.5 * self.equations.scales.rescaling
        if int(period_rate * scaled_time) > int(period_rate * integrator.scaled_time):
            self.equations.remove_drift(new)
        self.equations.set_time(scaled_time)
        return TrialState(s, scaled_time, new, rate, self.equations.rate_and_diagnostics(new, rate))

    def accept(self, end: TrialState) -> None:
        self.buffers, self.rate = [end.state, self.state, self.rate], end.rate
        self.diagnostics, self.last_step = end.diagnostics, end.s - self.integrator.s
        self.integrator.s, self.integrator.scaled_time = end.s, end.scaled_time

    def pass_ramp_time(self) -> None:
        """Go on to the values that the ramps have after the present time, which they list.

        If the container's velocity jumps, the grains keep their velocity in the laboratory.
        """
        equations, fields = self.equations, self.equations.fields
        values, before = (
            equations.block.interior(self.state),
            equations.driving.container_velocity(),
        )
        equations.begin_interval(self.integrator.scaled_time)
        for axis, after in enumerate(equations.driving.container_velocity()):
            if kick := before[axis] - after:
                n, momentum = values[fields.density], values[fields.momentum_row(axis)]
                self.integrator.jump_energy += kick * equations.mean(momentum + 0.5 * kick * n)
                fields.boost(values, axis, kick)
        self.diagnostics = equations.rate_and_diagnostics(self.state, self.rate)

    def keep_scalar_in_range(self) -> bool:
        """Scale down a scalar such as T_r if it nears overflow, and return whether it did."""
        scalars = self.equations.problem.closure.scalars
        if all(self.diagnostics.theta < scalar.overflow_ratio for scalar in scalars):
            return False
        for state in self.buffers[:2]:
            state[self.equations.fields.scalars] *= 0.5**HALVINGS
        self.integrator.scalar_halvings += HALVINGS
        self.diagnostics = self.equations.rate_and_diagnostics(self.state, self.rate)
        return True

    def allowed_error(
        self, tolerance: float, departure: float, step: float, end: TrialState
    ) -> float:
        """Return the error that a step may make: `tolerance` times the flow's size, plus round-off.

        The flow's size is its `departure` from a uniform gas, up to 1.
        """
        dsigma = self.clock_rates(end.diagnostics.temperature)[0]
        departure += RELAXATION_SHARE * end.diagnostics.relaxation
        round_off = ROUND_OFF * self.equations.round_off_gain(end.diagnostics)
        return tolerance * min(departure, 1.0) + round_off * (
            1 + step * dsigma * end.diagnostics.stiffness
        )
