"""What is to be solved: a gas in a box, in the user's own units."""

import functools
from dataclasses import dataclass, field
from typing import NamedTuple

from closure import Gas
from closure.gas import valid_fractions

AXES = "xyz"
SIDES = ("min", "max")
VELOCITIES = ("u_x", "u_y", "u_z")
Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Surface:
    """How a kinetic wall sends grains back."""

    restitution: float = 1.0
    accommodation: float = 0.0
    vibration_speed: float = 0.0  # the peak
    vibration_frequency: float | None = None  # only the warnings need it
    emitting_temperature: float | None = None  # a T_t

    @property
    def description(self) -> str:
        if self.emitting_temperature:
            return f"emits at T_t = {self.emitting_temperature:.3g}"
        vibration = f", vibrates at {self.vibration_speed:.3g}" * (self.vibration_speed > 0)
        return f"e = {self.restitution:.3g}, a = {self.accommodation:.3g}{vibration}"


@dataclass(frozen=True)
class Wall:
    """A velocity condition and a thermal one: ideal, or those of a `surface`."""

    slip: bool = False  # it exerts no shear stress
    velocity: Vector = (0.0, 0.0, 0.0)
    temperature: float | None = None
    heat_flux: float = 0.0  # into the gas, where no temperature is held
    surface: Surface | None = None

    @property
    def drives(self) -> bool:
        return self.heat_flux != 0 or self.heats(0.0, 1.0)

    @property
    def drains(self) -> bool:
        """Whether it can take energy from the gas."""
        surface = self.surface or Surface()
        holds = self.temperature or surface.emitting_temperature
        return bool(holds) or self.heat_flux < 0 or surface.restitution < 1

    def heats(self, above: float, tau_t: float) -> bool:
        """Whether it can raise T above that."""
        surface = self.surface or Surface()
        held = self.temperature or (surface.emitting_temperature or 0.0) / tau_t
        moves = any(self.velocity) or surface.vibration_speed > 0
        return moves or self.heat_flux > 0 or held > above

    @property
    def description(self) -> str:
        moves = [
            f"{name} = {u:.3g}" for name, u in zip(VELOCITIES, self.velocity, strict=True) if u
        ]
        if self.surface:
            return ", ".join([*moves, self.surface.description])
        motion = "slip" if self.slip else ", ".join(moves) or "no slip"
        if self.temperature is not None:
            return f"{motion}, T = {self.temperature:.3g}"
        return f"{motion}, " + (
            f"heat flux {self.heat_flux:.3g}" if self.heat_flux else "insulated"
        )


class Side(NamedTuple):
    """A wall in its place."""

    axis: int
    end: int
    wall: Wall

    @property
    def name(self) -> str:
        return f"{AXES[self.axis]}_{SIDES[self.end]}"


Walls = dict[int, tuple[Wall, Wall]]


@dataclass(frozen=True)
class Problem:
    """Each axis runs from 0 and is periodic, unless it has a pair of walls."""

    gas: Gas
    lengths: tuple[float, ...]
    cells: tuple[int, ...]
    walls: Walls = field(default_factory=dict)
    gravity: Vector = (0.0, 0.0, 0.0)
    unit: str = "mean_free_path"  # in which the user gave the box

    @property
    def dimensions(self) -> int:
        return len(self.cells)

    @property
    def field_names(self) -> tuple[str, ...]:
        return ("n", "T", *VELOCITIES[: self.gas.d])

    @property
    def packing(self) -> float:
        """The mean density over the largest that the closure allows; 0 if it has no limit."""
        return self.gas.volume_fraction / self.gas.packing_limit if self.gas.packing_limit else 0.0

    @property
    def all_walls(self) -> list[Wall]:
        return [wall for pair in self.walls.values() for wall in pair]

    @property
    def sides(self) -> list[Side]:
        pairs = sorted(self.walls.items())
        return [Side(axis, end, wall) for axis, pair in pairs for end, wall in enumerate(pair)]

    @property
    def slides(self) -> bool:
        """Whether gravity drives the gas along its walls."""
        return any(g for axis, g in enumerate(self.gravity) if axis not in self.walls)

    @property
    def downward(self) -> list[float]:
        """The part of gravity that presses the gas on walls, and so has a potential."""
        return [self.gravity[axis] * (axis in self.walls) for axis in range(self.dimensions)]

    @property
    def cools_freely(self) -> bool:
        """Whether nothing sets a scale for T, so that the equations are the same at every T."""
        return not any(self.gravity) and not any(wall.drives for wall in self.all_walls)

    def why_invalid(self, n_min: float, n_max: float) -> str:
        """Empty if the closure is valid at all densities between these, over the mean."""
        for (limit, name), n, sign in zip(
            self._valid_fractions, (n_min, n_max), (-1, 1), strict=True
        ):
            if name and sign * (n * self.gas.volume_fraction - limit) > 0:
                return f"{name} of these grains turns negative at a volume fraction of {limit:.3g}"
        return ""

    @functools.cached_property
    def _valid_fractions(self) -> tuple[tuple[float, str], ...]:
        return valid_fractions(self.gas)

    def has_no_source(self, above: float) -> bool:
        """Whether nothing can heat the gas to more than that temperature."""
        tau_t = self.gas.reduced["tau_t"]
        return not self.slides and not any(wall.heats(above, tau_t) for wall in self.all_walls)

    @property
    def has_a_sink(self) -> bool:
        """Whether anything can take energy from the gas."""
        return self.gas.reduced["zeta"] > 0 or any(wall.drains for wall in self.all_walls)

    @property
    def keeps_energy(self) -> bool:
        return not self.has_a_sink and self.has_no_source(0.0)

    @property
    def free_axes(self) -> list[int]:
        """The directions in which no wall pushes or drags the gas."""
        if not all(wall.slip for wall in self.all_walls):
            return []
        return [axis for axis in range(self.gas.d) if axis not in self.walls]

    @property
    def drift_axes(self) -> list[int]:
        """Those of a freely cooling gas, which is solved in the frame of its net momentum."""
        return self.free_axes if self.cools_freely else []
