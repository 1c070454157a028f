"""What is to be solved: a gas in a box, in the user's own units."""

from dataclasses import dataclass, field

from closure import Gas

AXES = "xyz"
VELOCITIES = ("u_x", "u_y", "u_z")
Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Wall:
    """A velocity condition and a thermal one."""

    slip: bool = False
    velocity: Vector = (0.0, 0.0, 0.0)
    temperature: float | None = None
    heat_flux: float = 0.0  # into the gas, where no temperature is held

    @property
    def drives(self) -> bool:
        return self.temperature is not None or self.heat_flux != 0 or any(self.velocity)


@dataclass(frozen=True)
class Problem:
    """Each axis runs from 0 and is periodic, unless it has a pair of walls."""

    gas: Gas
    lengths: tuple[float, ...]
    cells: tuple[int, ...]
    walls: dict[int, tuple[Wall, Wall]] = field(default_factory=dict)
    gravity: Vector = (0.0, 0.0, 0.0)

    @property
    def dimensions(self) -> int:
        return len(self.cells)

    @property
    def field_names(self) -> tuple[str, ...]:
        return ("n", "T", *VELOCITIES[: self.gas.d])

    @property
    def all_walls(self) -> list[Wall]:
        return [wall for pair in self.walls.values() for wall in pair]

    @property
    def cools_freely(self) -> bool:
        """Whether nothing sets a scale for T, so that the equations are the same at every T."""
        return not any(self.gravity) and not any(wall.drives for wall in self.all_walls)

    @property
    def drift_axes(self) -> list[int]:
        """The directions in which a freely cooling gas keeps its net momentum."""
        if not self.cools_freely or not all(wall.slip for wall in self.all_walls):
            return []
        return [axis for axis in range(self.gas.d) if axis not in self.walls]
