"""Shaking displaces the whole container by A sin ωt.

The gas is solved for in the container's own frame, where it feels the acceleration A ω² sin ωt. If
A or ω is ramped, the container's velocity is A ω cos φ, with the phase φ = ∫ω dt. The gas feels

    A ω² sin φ − (d(A ω)/dt) cos φ.
"""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from hydro.mesh.axes import AXES, Vector, turned_about_x
from hydro.model.conservation import Influence
from hydro.model.flow import Flow
from hydro.model.forcing import Forcing
from hydro.model.part import Setting
from hydro.model.problem import Problem
from hydro.model.ramp import Ramp, Target, ramps_in
from hydro.model.scales import Scales
from hydro.model.snapshot import Snapshot
from hydro.model.source import SourceTerms, UniformSource


@dataclass(frozen=True)
class Shaking(UniformSource):
    """A `Shaking` moves the whole container with the `amplitude` A, at the `frequency` ω/2π."""

    amplitude: Vector
    frequency: float
    # Ramps change those two at these rates, and have added this many periods to the phase.
    amplitude_rate: Vector = (0.0, 0.0, 0.0)
    frequency_rate: float = 0.0
    extra_periods: float = 0.0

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
        """Return the phase φ, from 0 to 2π."""
        return math.tau * ((self.frequency * time + self.extra_periods) % 1)

    def acceleration(self, time: float) -> Vector:
        """Return the acceleration that the gas feels in the container's frame."""
        phase, omega = self.phase(time), self.angular_frequency
        per_rate = -omega * math.cos(phase)
        per_size = omega**2 * math.sin(phase) - math.tau * self.frequency_rate * math.cos(phase)
        pairs = zip(self.amplitude, self.amplitude_rate, strict=True)
        x, y, z = (per_size * size + per_rate * rate for size, rate in pairs)
        return x, y, z

    def container_velocity(self, time: float) -> Vector:
        return self.velocity_at_phase(self.phase(time))

    def velocity_at_phase(self, phase: float) -> Vector:
        """Return the container's velocity at a phase φ, in radians."""
        per_size = self.angular_frequency * math.cos(phase)
        x, y, z = (per_size * size for size in self.amplitude)
        return x, y, z

    def with_setting(self, setting: Setting) -> Self:
        changed = super().with_setting(setting)
        if setting.parameter == "amplitude":
            rate = setting.placed(self.amplitude_rate, setting.slope)
            return dataclasses.replace(changed, amplitude_rate=rate)
        extra = setting.integral - setting.value * setting.time
        return dataclasses.replace(changed, frequency_rate=setting.slope, extra_periods=extra)

    def velocity_amplitude(self) -> float:
        return math.hypot(*self.amplitude) * self.angular_frequency

    def terms(self, flow: Flow) -> SourceTerms:
        """Return ρ times the `acceleration`, and the power of that force."""
        force = np.multiply.outer(self.acceleration(flow.time)[: len(flow.u)], flow.rho)
        return SourceTerms(force, (force * flow.u).sum(axis=0))

    def forcing(self, problem: Problem, scales: Scales, time: float) -> Forcing:
        return Forcing(scales.reduced_acceleration(self.acceleration(time)))

    def acceleration_rate(self, scales: Scales, time: float) -> Vector:
        factor = self.angular_frequency / scales.frequency * math.cos(self.phase(time))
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
        is_ramped = any(ramp.target.part == self.name for ramp in problem.ramps)
        return ["shaking_work", *["jump_energy"] * is_ramped]

    def sample(self, snapshot: Snapshot) -> dict[str, float]:
        return {
            "shaking_work": snapshot.power_of(list(self.acceleration(snapshot.time))),
            "jump_energy": snapshot.problem.total_mass * snapshot.speed**2 * snapshot.jump_energy,
        }


def shaking_in(attrs: Mapping[Any, Any], time: float) -> Shaking:
    """Return the shaking of a shaken result at a time, from its attributes."""
    x, y, z = (float(attrs[f"shaking_amplitude_{axis}"]) for axis in AXES)
    shaking, courses = Shaking((x, y, z), float(attrs["shaking_frequency"])), ramps_in(attrs)
    targets = {f"amplitude[{j}]": Target(shaking.name, "amplitude", j) for j in range(3)}
    for name, target in (targets | {"frequency": Target(shaking.name, "frequency")}).items():
        if course := courses.get(key := f"domain.shaking.{name}"):
            shaking = shaking.with_setting(Ramp(key, course, target).setting(time))
    return shaking
