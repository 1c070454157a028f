"""Shaking displaces the whole container by A sin ωt.

The gas is solved for in the container's own frame, where it feels the acceleration A ω² sin ωt.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from hydro.mesh.axes import AXES, Vector, turned_about_x
from hydro.model.conservation import Influence
from hydro.model.flow import Flow
from hydro.model.forcing import Forcing
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.model.snapshot import Snapshot
from hydro.model.source import SourceTerms, UniformSource


@dataclass(frozen=True)
class Shaking(UniformSource):
    """A `Shaking` moves the whole container with the `amplitude` A, at the `frequency` ω/2π."""

    amplitude: Vector
    frequency: float

    name = "shaking"
    shortest_time = math.inf  # A sine needs no more than the usual limit on the phase of a step.

    @property
    def angular_frequency(self) -> float:
        return math.tau * self.frequency

    @property
    def peak_acceleration(self) -> Vector:
        x, y, z = (size * self.angular_frequency**2 for size in self.amplitude)
        return x, y, z

    def phase(self, time: float) -> float:
        """Return ωt, from 0 to 2π."""
        return math.tau * (self.frequency * time % 1)

    def velocity_amplitude(self) -> float:
        return math.hypot(*self.amplitude) * self.angular_frequency

    def terms(self, flow: Flow) -> SourceTerms:
        """Return the force ρ A ω² sin ωt and its power."""
        sine = math.sin(self.angular_frequency * flow.time)
        force = sine * np.multiply.outer(self.peak_acceleration[: len(flow.u)], flow.rho)
        return SourceTerms(force, (force * flow.u).sum(axis=0))

    def forcing(self, problem: Problem, scales: Scales, time: float) -> Forcing:
        return Forcing(self._reduced_peak_times(math.sin(self.phase(time)), scales))

    def acceleration_rate(self, scales: Scales, time: float) -> Vector:
        rate = self.angular_frequency / scales.frequency
        return self._reduced_peak_times(rate * math.cos(self.phase(time)), scales)

    def _reduced_peak_times(self, factor: float, scales: Scales) -> Vector:
        x, y, z = scales.reduced_acceleration(self.peak_acceleration)
        return factor * x, factor * y, factor * z

    def permuted(self, order: Sequence[int]) -> Self:
        x, y, z = (self.amplitude[axis] for axis in order)
        return type(self)((x, y, z), self.frequency)

    def turned(self, angle: float) -> Self:
        return type(self)(turned_about_x(self.amplitude, angle), self.frequency)

    def influence(self, problem: Problem) -> Influence:
        axes = [axis for axis, size in enumerate(self.amplitude) if size]
        return Influence(pushes_along=axes, heats_up_to=math.inf, sets_scale=True)

    def provenance(self) -> dict[str, str]:
        # Resuming and the budget know this source by name. A new source must not copy this.
        return {}

    def attributes(self, problem: Problem) -> dict[str, Any]:
        pairs = zip(AXES, self.amplitude, strict=True)
        amplitudes = {f"shaking_amplitude_{axis}": size for axis, size in pairs}
        return {"shaking_frequency": self.frequency, **amplitudes}

    def series(self, problem: Problem) -> Iterable[str]:
        return ["shaking_work"]

    def sample(self, snapshot: Snapshot) -> dict[str, float]:
        sine = math.sin(self.phase(snapshot.time))
        return {"shaking_work": snapshot.power_of([peak * sine for peak in self.peak_acceleration])}
