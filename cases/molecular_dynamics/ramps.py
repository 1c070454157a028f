"""This module cuts the ramps of a case into intervals of constant driving, for particles."""

import bisect
import functools
import math

import numpy as np

from cases.molecular_dynamics.translation import EngineBox, container_of
from closure.particles.event_driven.driving import Interval
from hydro.model.problem import Problem

# From one interval to the next, a value changes by at most this share of its size at the larger
# end of the ramp's straight piece.
LARGEST_STEP = 0.005
PHASE_ERROR = 0.01  # The phase of the shaking is right to so many radians within an interval.


class SteppedRamps:
    """`SteppedRamps` give the container of a case at any time, and so serve as an `IntervalAt`.

    Each straight piece of the ramps is cut into equal intervals, which have the values of their
    middles. The intervals do not depend on the output times.
    """

    def __init__(self, problem: Problem, box: EngineBox, width: float) -> None:
        self._problem = problem
        self._container_of = functools.partial(container_of, box=box, width=width)

    def __call__(self, time: float) -> Interval:
        """Return the interval that holds a time, or that begins at it."""
        times = [0.0, *self._problem.ramp_times]
        piece = bisect.bisect_right(times, time) - 1
        first = start = middle = times[piece]
        end = math.inf
        if piece + 1 < len(times):
            last = times[piece + 1]
            edges = np.linspace(first, last, self._count(first, last) + 1)
            index = np.searchsorted(edges, time, "right")
            start, end = edges[index - 1 : index + 1].tolist()
            middle = (start + end) / 2
        container = self._container_of(self._problem.at(middle, first))
        is_jump = start == first and any(
            ramp.course.jumps_at(first) for ramp in self._problem.ramps
        )
        return Interval(container, end, is_jump)

    def _count(self, first: float, last: float) -> int:
        """Return the number of intervals between two listed times that follow one another."""
        counts = [1.0]
        for ramp in self._problem.ramps:
            before, after = (ramp.setting(time, first).value for time in (first, last))
            if change := abs(after - before):
                counts.append(change / (LARGEST_STEP * max(abs(before), abs(after))))
            if ramp.target.parameter == "frequency":
                counts.append(math.sqrt(math.tau * change * (last - first) / (8 * PHASE_ERROR)))
        return math.ceil(max(counts) * (1 - 1e-9))
