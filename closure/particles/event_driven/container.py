"""This module describes the box that holds the grains, and all that drives them.

Lengths are in diameters, and the caller chooses the unit of speed.
"""

import math
from typing import NamedTuple

Vector = tuple[float, float, float]
AT_REST = 0.0, 0.0, 0.0


class HardWall(NamedTuple):
    """A `HardWall` is a plane that reflects a grain when the grain's centre reaches it."""

    restitution: float = 1.0
    accommodation: float = 0.0
    vibration_speed: float = 0.0
    emitting_speed: float = 0.0  # This is √(T_w/m). Tangential velocities need accommodation too.
    velocity: Vector = AT_REST


class LangevinBath(NamedTuple):
    """A `LangevinBath` acts on every grain with white noise and a linear drag."""

    noise: float = 0.0  # This variance is added to each velocity component in unit time.
    spin_noise: float = 0.0
    drag: float = 0.0  # The velocity decays at this rate.
    spin_drag: float = 0.0


class Shear(NamedTuple):
    """A `Shear` is a mean flow along one axis that grows at a `rate` along another."""

    rate: float = 0.0
    flow: int = 0
    gradient: int = 1
    offset: float = 0.0  # At time 0, the box's upper image has moved so far along the flow.


class Container(NamedTuple):
    """A `Container` is a box that is displaced by amplitude · sin(angular_frequency · t)."""

    lengths: tuple[float, ...]  # Disks have two lengths, and spheres have three.
    # An axis with no entry is periodic, and a wall that is None is an open side.
    walls: dict[int, tuple[HardWall | None, HardWall | None]]
    gravity: Vector = AT_REST
    amplitude: Vector = AT_REST
    angular_frequency: float = 0.0
    bath: LangevinBath = LangevinBath()
    shear: Shear = Shear()  # A sheared box must have no walls, gravity or shaking.


def driving_speed(container: Container) -> float:
    """Return the largest speed that a wall, the shaking, a shear or a fall gives a grain."""
    speeds = [
        math.sqrt(math.hypot(*container.gravity) * max(container.lengths)),
        math.hypot(*container.amplitude) * container.angular_frequency,
        abs(container.shear.rate) * container.lengths[container.shear.gradient],
    ]
    for wall in _walls(container):
        speeds += wall.vibration_speed, wall.emitting_speed, math.hypot(*wall.velocity)
    return max(speeds)


def free_axes(container: Container) -> list[int]:
    """Return the axes along which nothing holds or moves the gas, so that it keeps its momentum.

    Along these axes the simulation moves with the centre of mass. Otherwise a mean velocity, even
    one left by noise or round-off, would come to dwarf the thermal speed of a cooling gas.
    """
    gravity, amplitude = container.gravity, container.amplitude
    return [
        axis for axis in _frictionless_axes(container) if not (gravity[axis] or amplitude[axis])
    ]


def fixed_momenta(container: Container) -> int:
    """Return the number of components of the total momentum that do not fluctuate."""
    return len(free_axes(container) if container.bath.noise else _frictionless_axes(container))


def _frictionless_axes(container: Container) -> list[int]:
    """Return the periodic axes, or none if a drag or a rough wall can take momentum along them."""
    if container.bath.drag or any(wall.accommodation for wall in _walls(container)):
        return []
    return [axis for axis in range(len(container.lengths)) if axis not in container.walls]


def _walls(container: Container) -> list[HardWall]:
    return [wall for pair in container.walls.values() for wall in pair if wall]
