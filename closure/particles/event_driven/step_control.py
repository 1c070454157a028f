"""This module keeps the collision clock s, and chooses the steps after which T_t is measured.

Event-driven dynamics is exact for any step. But s is the time integral of the collision frequency,
which follows T_t, so the steps must be short enough to follow T_t too.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

FIRST_STEP, SHORTEST_STEP, LONGEST_STEP = 0.01, 1e-4, 1.0  # These are in s.
LARGEST_CHANGE = 0.25  # A step should change ln T_t by no more than this.


class Instant(NamedTuple):
    """An `Instant` is a reading of both clocks, with the unit of speed that is then in use."""

    s: float
    t: float
    log_speed: float  # This is the logarithm of the grains' unit of speed, in absolute units.


def clock_gain(collision_times: float, log_cooling: float) -> float:
    """Return how much s grows in an interval in which ln T_t falls by `log_cooling`.

    `collision_times` is the interval times the collision frequency at its start. The result is
    exact for Haff's law, and otherwise of second order.
    """
    half = log_cooling / 2
    return collision_times * (half / math.expm1(half) if half else 1.0)


@dataclass
class StepController:
    """A `StepController` proposes each step from how fast T_t changed in the last steps."""

    step: float  # The next step may add this much to s.
    cooling: float = 0.0  # This is a running mean of −d ln T_t/ds.

    def collision_times_for(self, gain: float) -> float:
        """Return how many of the present collision times it takes for s to grow by `gain`."""
        return gain / clock_gain(1.0, min(self.cooling * gain, 1000.0))

    def update(self, gain: float, log_cooling: float) -> None:
        """Learn from a step in which s grew by `gain` and ln T_t fell by `log_cooling`."""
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
