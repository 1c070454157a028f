"""This module counts time in collision times, s, and chooses how often to measure T_t.

Event-driven dynamics is exact for any step. But s is the time integral of the collision frequency,
which follows T_t, so the steps must be short enough to follow T_t too.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

FIRST_STEP, SHORTEST_STEP, LONGEST_STEP = 0.01, 1e-4, 1.0  # These are in collision times.
LARGEST_CHANGE = 0.25  # A step should change ln T_t by no more than this.


class Instant(NamedTuple):
    """An `Instant` is one moment, as a physical time `t` and as a number `s` of collision times.

    `log_speed` is ln of the speed by which the simulation's velocities are then divided.
    """

    s: float
    t: float
    log_speed: float  # This is ln of the simulation's unit of speed, in the user's units.


def clock_gain(collision_times: float, log_cooling: float) -> float:
    """Return ∫ν dt over an interval in which ln T_t falls by `log_cooling`.

    ν is the collision frequency, and `collision_times` is the interval times ν at its start. The
    result is exact for Haff's law, and otherwise of second order.
    """
    half = log_cooling / 2
    return collision_times * (half / math.expm1(half) if half else 1.0)


@dataclass
class StepController:
    """A `StepController` chooses each time step from how fast the temperature has been changing."""

    step: float  # The next step may add this much to s.
    cooling: float = 0.0  # This is a running mean of −d ln T_t/ds.

    def collision_times_for(self, gain: float) -> float:
        """Return the time, in units of the present 1/ν, in which ∫ν dt will grow by `gain`.

        The two differ because the collision frequency ν changes with the temperature.
        """
        return gain / clock_gain(1.0, min(self.cooling * gain, 1000.0))

    def update(self, gain: float, log_cooling: float) -> None:
        """Choose the length of the next step from the last one.

        The last step took `gain` collision times, and lowered ln T_t by `log_cooling`.
        """
        for_largest_change = gain * LARGEST_CHANGE / max(abs(log_cooling), 1e-9)
        longest = 2 * self.step if abs(log_cooling) < LARGEST_CHANGE / 2 else for_largest_change
        # A step below the shortest, after a cold start, grows slowly so as to follow the heating.
        self.step = min(max(longest, min(SHORTEST_STEP, 1.1 * self.step)), LONGEST_STEP)
        # A small change is mostly noise, so the rate is a running mean. A fast one is soon over.
        averaging_time = min(
            for_largest_change, LARGEST_CHANGE / max(abs(self.cooling), 1e-9), LONGEST_STEP
        )
        self.cooling += (log_cooling - self.cooling * gain) / max(gain, averaging_time)


def equal_step(interval: float, longest: float) -> tuple[float, bool]:
    """Return the length of equal steps that fill an interval, and whether one step is enough."""
    steps = max(math.ceil(interval / longest * (1 - 1e-9)), 1)
    return interval / steps, steps == 1
