"""This module describes driving that changes in time, as a series of constant containers.

Grains fly on parabolas only while gravity and the walls' motion keep their form. So a smooth ramp
must be cut into many short intervals, each with the values of its middle.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from closure.particles.event_driven.container import Container


class Interval(NamedTuple):
    """An `Interval` is a span of time during which the `container` does not change."""

    container: Container
    end: float = math.inf  # This time is in the user's units.
    begins_with_jump: bool = False  # Otherwise the change at its start is part of a smooth ramp.


# This returns the interval that holds a time, or that begins at it.
IntervalAt = Callable[[float], Interval]
