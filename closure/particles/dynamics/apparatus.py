"""What the grains are put in. Lengths are in diameters, and the unit of speed is the caller's."""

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
