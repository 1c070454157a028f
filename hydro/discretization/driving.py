"""Keep the walls' constants and the uniform sources at the time that the equations are solved for.

The listed times of the ramps cut a run into *intervals*, within which everything is smooth. A step
stays within one interval, and at its end it must still see the values from before any jump.
"""

import bisect
import math
from collections.abc import Iterable

import numpy as np

from hydro.discretization.kernel_tables import wall_table, write_wall
from hydro.mesh.axes import Vector
from hydro.model.forcing import Forcing
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.model.source import Source, UniformSource


class Driving:
    """A `Driving` holds what the kernels need of the walls and the sources, at one `time`."""

    def __init__(self, problem: Problem, scales: Scales) -> None:
        self._problem, self._scales = problem, scales
        self._starts = [0.0, *problem.ramp_times]  # The intervals start at these physical times,
        self._ends = [*map(scales.scaled_time_at, problem.ramp_times), math.inf]  # and end here.
        ramped = {ramp.target.part for ramp in problem.ramps}
        self._ramped_walls = [wall for wall in problem.walls if wall.name in ramped]
        uniform = [source for source in problem.sources if isinstance(source, UniformSource)]
        self._periodic = [source for source in uniform if source.frequency]
        self._ramped = [s for s in uniform if s.name in ramped and not s.frequency]
        self.time = self.since = 0.0  # The present interval began at the time `since`.
        self._constant = self._added(
            Forcing(), (s for s in uniform if not (s.frequency or s.name in ramped))
        )
        self.walls = wall_table(problem, scales)
        self.begin_interval(0.0)

    def begin_interval(self, scaled_time: float) -> None:
        """Go to a scaled time, in the interval that holds it or that starts there."""
        index = bisect.bisect_right(self._ends, scaled_time)
        self.since, self.end_of_interval = self._starts[index], self._ends[index]
        # A shaker that is switched off no longer limits the steps.
        self.frequency = max(
            (
                source.frequency
                for time in self._starts[index : index + 2]
                for source in self._at(self._periodic, time)
                if source.velocity_amplitude()
            ),
            default=0.0,
        )
        self.set_time(scaled_time)

    def set_time(self, scaled_time: float) -> None:
        """Go to a scaled time within the present interval."""
        self.time = self._scales.time_at(scaled_time)
        for wall in self._ramped_walls:
            present = self._problem.part_at(wall, self.time, self.since)
            write_wall(self.walls, present, self._problem, self._scales)
        # This leaves out the sources that oscillate, which a Jacobian could not follow.
        self.slow_forcing = self._added(self._constant, self._ramped)
        self.forcing = self._added(self.slow_forcing, self._periodic)

    def present_problem(self) -> Problem:
        """Return the problem with the ramps' present values."""
        return self._problem.at(max(self.time, self.since))

    def container_velocity(self) -> Vector:
        """Return the velocity of the container in the laboratory, in the solver's units."""
        velocities = [s.container_velocity(self.time) for s in self._at(self._periodic, self.time)]
        x, y, z = np.sum([(0.0, 0.0, 0.0), *velocities], axis=0) / self._scales.speed
        return x, y, z

    def acceleration_rates(self) -> list[Vector]:
        """Return how fast each oscillating acceleration changes, if nothing is ramped."""
        return [source.acceleration_rate(self._scales, self.time) for source in self._periodic]

    def _at(self, sources: Iterable[Source], time: float) -> list[Source]:
        return [self._problem.part_at(source, time, self.since) for source in sources]

    def _added(self, forcing: Forcing, sources: Iterable[UniformSource]) -> Forcing:
        for source in sources:
            present = self._problem.part_at(source, self.time, self.since)
            forcing = forcing.plus(present.forcing(self._problem, self._scales, self.time))
        return forcing
