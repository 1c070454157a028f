"""Compile the law of a wall that acts through collisions. docs/theory/walls.md derives it.

The velocity and the temperature of the gas on such a wall are unknown. They take the values at
which viscosity and conduction carry off what the collisions give, with the coefficients of both
taken at the extrapolated values. That keeps the order, and is never stiffer than an ideal wall.
"""

import math

from closure.support.jit import inline
from hydro.kernels.records import WallRecord
from hydro.kernels.simd.vector_type import Vec, sqrt
from hydro.kernels.walls.wall_law import GasAtWall

TINY = 1e-300  # A gas may have no viscosity or no conduction.


@inline
def _collision_rate(wall: WallRecord, p: Vec, speed: Vec) -> Vec:
    """Return the number of grains that strike a unit of the wall's area in a unit of time."""
    rate: Vec = math.sqrt(2 / math.pi) * p / ((1.0 + wall.restitution) * speed)
    return rate


@inline
def _energy_exchange(wall: WallRecord, rate: Vec, speed: Vec, slip_squared: Vec) -> tuple[Vec, Vec]:
    """Return a gain and a loss, such that the flux of energy into the gas is gain − loss · T."""
    if wall.emission_factor:
        loss = rate * wall.emission_factor
        return loss * wall.emitted_temperature - rate * slip_squared, loss
    e, W2 = wall.restitution, wall.mean_square_speed
    kick = 0.5 * (1.0 + 3.0 * e) * W2 / sqrt(1.0 + 1.5 * W2 / (speed * speed))
    return rate * (1.0 + e) * kick, rate * (1.0 + e) * (1.0 - e)


@inline
def kinetic_wall_law(wall: WallRecord, gas: GasAtWall) -> tuple[Vec, Vec]:
    speed, stresses = gas.speed, gas.stresses
    rate = _collision_rate(wall, gas.p, speed)
    drag = wall.friction * rate  # This is the shear stress over the slip velocity.
    per_stress = 1.0 / (gas.transport.shear * speed * gas.per_gap + drag + TINY)
    x, y, z = stresses[0] * per_stress, stresses[1] * per_stress, stresses[2] * per_stress
    slip_squared = x * x + y * y + z * z
    gain, loss = _energy_exchange(wall, rate, speed, slip_squared)
    given = gain - loss * speed * speed
    surplus = given + drag * slip_squared - gas.conducted
    warming = surplus / (gas.transport.conduction * speed * gas.per_gap + loss + TINY)
    return drag * per_stress, given - loss * warming
