"""Work out what a problem conserves, from what its walls, sources and closure do to the gas."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from hydro.mesh.axes import Vector

# Fixed powers balance if their sum is within this share of their sizes, which is their round-off.
BALANCE_TOLERANCE = 1e-12


class Influence(NamedTuple):
    """An `Influence` says how a wall, source or closure changes the gas's momentum and energy."""

    # For each axis along which the part holds the gas back, this has the part's own velocity.
    frame_velocity: Mapping[int, float] = {}
    pushes_along: Collection[int] = ()  # It can start a flow along these axes.
    varies_along: Collection[int] = ()  # It depends on these coordinates.
    power: float = 0.0  # It puts in this power per volume, whatever the gas does.
    heats_up_to: float = 0.0  # Besides, it can heat the gas up to this temperature.
    removes_energy: bool = False  # Besides, it can take energy out.
    sets_scale: bool = False  # It has a temperature, a speed or a time of its own.
    keeps_uniform: bool = False  # It acts on a uniform gas at rest without making gradients.
    suits_cooling_theta: bool = False  # A gas that it drives is closer to particles with that θ.


class Conservation:
    """A `Conservation` tells whether momentum and energy are conserved. Mass always is."""

    def __init__(self, influences: Sequence[Influence], components: int) -> None:
        self._influences = influences
        frames = [each.frame_velocity for each in influences]
        speeds = [{frame[j] for frame in frames if j in frame} for j in range(3)]
        # Along these axes nothing holds the gas back, so it may stream at any speed.
        self.free_axes = [j for j in range(components) if not speeds[j]]
        self.pushed_axes = {j for each in influences for j in each.pushes_along}
        # Walls that move together do no work in their own frame. Any others shear the gas.
        self._is_sheared = any(len(own) > 1 for own in speeds)
        x, y, z = (min(own, default=0.0) for own in speeds)
        self.frame: Vector = x, y, z
        # If nothing sets a scale, the equations are the same at every temperature.
        self.is_scale_free = not any(each.sets_scale for each in influences)
        self.suits_cooling_theta = any(each.suits_cooling_theta for each in influences)

    @property
    def keeps_energy(self) -> bool:
        """Return whether the total energy is conserved in the frame of the walls."""
        return not (self._heats(0.0) or self._removes_energy or self._net_power)

    @property
    def must_cool(self) -> bool:
        """Return whether the energy falls in every state."""
        loses = self._removes_energy or self._net_power < 0
        return loses and self._net_power <= 0 and not self._heats(0.0)

    @property
    def must_heat(self) -> bool:
        """Return whether the energy of a viscous gas rises in every state."""
        gains = self._heats(0.0) or self._net_power > 0
        return gains and self._net_power >= 0 and not self._removes_energy

    def has_source(self, above: float = 0.0) -> bool:
        """Return whether anything can heat some of the gas to more than the temperature `above`."""
        return self._heats(above) or any(each.power > 0 for each in self._influences)

    def _heats(self, above: float) -> bool:
        return self._is_sheared or any(each.heats_up_to > above for each in self._influences)

    @property
    def _removes_energy(self) -> bool:
        return any(each.removes_energy for each in self._influences)

    @property
    def _net_power(self) -> float:
        powers = [each.power for each in self._influences]
        net = math.fsum(powers)
        return net if abs(net) > BALANCE_TOLERANCE * sum(map(abs, powers)) else 0.0
