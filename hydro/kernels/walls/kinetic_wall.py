"""What a wall that acts through collisions gives the gas, at a point. docs/walls.md has the laws.

`p` and `speed`, which is √T, are the gas's at the wall.
"""

import math

from closure.support.jit import inline
from hydro.kernels.layout import (
    WALL_EMISSION,
    WALL_EMITTED,
    WALL_GRIP,
    WALL_RESTITUTION,
    WALL_VIBRATION,
)
from hydro.kernels.simd.vector_type import Pointer, Vec, sqrt


@inline
def _strike_rate(wall: Pointer, p: Vec, speed: Vec) -> Vec:
    rate: Vec = math.sqrt(2 / math.pi) * p / ((1.0 + wall[WALL_RESTITUTION]) * speed)
    return rate


@inline
def drag(wall: Pointer, p: Vec, speed: Vec) -> Vec:
    """The momentum part: the shear stress over the slip."""
    grip: float = wall[WALL_GRIP]
    return grip * _strike_rate(wall, p, speed)


@inline
def energy_exchange(wall: Pointer, p: Vec, speed: Vec, slip_squared: Vec) -> tuple[Vec, Vec]:
    """The energy part: the flux into the gas, in the wall's frame, is gain − loss · T."""
    rate, e, W2 = _strike_rate(wall, p, speed), wall[WALL_RESTITUTION], wall[WALL_VIBRATION]
    if wall[WALL_EMISSION]:
        loss = rate * wall[WALL_EMISSION]
        return loss * wall[WALL_EMITTED] - rate * slip_squared, loss
    kick = 0.5 * (1.0 + 3.0 * e) * W2 / sqrt(1.0 + 1.5 * W2 / (speed * speed))
    return rate * (1.0 + e) * kick, rate * (1.0 + e) * (1.0 - e)
