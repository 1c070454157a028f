"""The walls of a box."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from hydro.mesh.axes import AXES, SIDES, VELOCITIES, Vector
from hydro.model.conservation import Influence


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
    translational_temperature: float | None = None  # held in place of T, if there are two
    is_open: bool = False  # a slip, insulated lid, so high that it carries next to nothing

    def influence(self, axis: int, depth: float, tau_t: float) -> Influence:
        """As a wall across `axis`, of a box that is `depth` long there."""
        surface = self.surface or Surface()
        T_t = self.translational_temperature or surface.emitting_temperature or 0.0
        held = self.temperature or T_t / tau_t
        hottest = math.inf if surface.vibration_speed else held
        return Influence(
            holds={axis: 0.0} if self.slip else dict(enumerate(self.velocity)),
            power=self.heat_flux / depth,
            hottest=hottest,
            drains=bool(held) or surface.restitution < 1,
            sets_scale=bool(hottest or self.heat_flux or any(self.velocity)),
        )

    @property
    def description(self) -> str:
        if self.is_open:
            return "open"
        moves = [
            f"{name} = {u:.3g}" for name, u in zip(VELOCITIES, self.velocity, strict=True) if u
        ]
        if self.surface:
            return ", ".join([*moves, self.surface.description])
        motion = "slip" if self.slip else ", ".join(moves) or "no slip"
        if self.translational_temperature is not None:
            return f"{motion}, T_t = {self.translational_temperature:.3g}"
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
