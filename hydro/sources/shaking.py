"""A container that moves by amplitude · sin(2π frequency t). It is solved in its own frame."""

import math
from dataclasses import dataclass

from hydro.mesh.axes import Vector


@dataclass(frozen=True)
class Shaking:
    amplitude: Vector
    frequency: float

    @property
    def angular_frequency(self) -> float:
        return math.tau * self.frequency

    @property
    def peak_acceleration(self) -> Vector:
        """Times the sine of the phase, it adds to gravity."""
        x, y, z = (size * self.angular_frequency**2 for size in self.amplitude)
        return x, y, z

    def phase(self, t: float) -> float:
        return math.tau * (self.frequency * t % 1)
