"""What the grains are put in. Lengths are in diameters, and the unit of speed is the caller's."""

import math
from typing import NamedTuple

Vector = tuple[float, float, float]
AT_REST = 0.0, 0.0, 0.0


class Boundary(NamedTuple):
    """A wall, at which the grains' centres turn round."""

    restitution: float = 1.0
    accommodation: float = 0.0
    vibration_speed: float = 0.0
    emitting_speed: float = 0.0  # √(T_w/m). Without accommodation it renews only the normal speed
    velocity: Vector = AT_REST


class Kicks(NamedTuple):
    """A bath: the variance that its noise adds to each component in unit time, and its drags."""

    noise: float = 0.0
    spin_noise: float = 0.0
    drag: float = 0.0
    spin_drag: float = 0.0


class Apparatus(NamedTuple):
    """It moves by amplitude · sin(angular_frequency · t)."""

    lengths: tuple[float, ...]  # two for disks, and three for spheres
    walls: dict[int, tuple[Boundary | None, Boundary | None]]  # None is open; no entry, periodic
    gravity: Vector = AT_REST
    amplitude: Vector = AT_REST
    angular_frequency: float = 0.0
    kicks: Kicks = Kicks()


def driving_speed(apparatus: Apparatus) -> float:
    """Return the largest speed that a wall, the shaking or a fall through the box gives a grain."""
    speeds = [
        math.sqrt(math.hypot(*apparatus.gravity) * max(apparatus.lengths)),
        math.hypot(*apparatus.amplitude) * apparatus.angular_frequency,
    ]
    for wall in _walls(apparatus):
        speeds += wall.vibration_speed, wall.emitting_speed, math.hypot(*wall.velocity)
    return max(speeds)


def free_axes(apparatus: Apparatus) -> list[int]:
    """Return the axes along which nothing holds or moves the gas, so that it keeps its momentum.

    The gas is followed in its own frame along them. Otherwise a stream would outrun a cooling gas,
    and kicks or round-off would make one.
    """
    gravity, amplitude = apparatus.gravity, apparatus.amplitude
    return [axis for axis in _unheld_axes(apparatus) if not (gravity[axis] or amplitude[axis])]


def fixed_momenta(apparatus: Apparatus) -> int:
    """Return the number of components of the total momentum that do not fluctuate."""
    return len(free_axes(apparatus) if apparatus.kicks.noise else _unheld_axes(apparatus))


def _unheld_axes(apparatus: Apparatus) -> list[int]:
    if apparatus.kicks.drag or any(wall.accommodation for wall in _walls(apparatus)):
        return []
    return [axis for axis in range(len(apparatus.lengths)) if axis not in apparatus.walls]


def _walls(apparatus: Apparatus) -> list[Boundary]:
    return [wall for pair in apparatus.walls.values() for wall in pair if wall]
