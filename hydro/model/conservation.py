"""What a problem conserves, from what each wall and each source says that it does to the gas."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hydro.mesh.axes import Vector

# Fixed powers balance if their sum is within this share of their sizes: it is their round-off.
BALANCED = 1e-12


class Influence(NamedTuple):
    """What one wall or source does to the totals of the gas."""

    # Each direction in which it pushes or drags the gas, and the velocity at which that is no work.
    holds: Mapping[int, float] = {}
    power: float = 0.0  # that it puts in whatever the gas does, for a unit of volume
    hottest: float = 0.0  # the temperature up to which it can heat the gas besides
    drains: bool = False  # whether it can take energy out besides
    sets_scale: bool = False  # whether it has a temperature or a speed of its own


class Conservation:
    """Mass is always conserved. `directions` is the number of velocity components."""

    def __init__(self, influences: Sequence[Influence], directions: int) -> None:
        self._influences = influences
        speeds = [{each.holds[j] for each in influences if j in each.holds} for j in range(3)]
        # The directions in which the momentum is conserved.
        self.free_axes = [j for j in range(directions) if not speeds[j]]
        # Walls that move together do no work in their own frame. Any others shear the gas.
        self._is_sheared = any(len(own) > 1 for own in speeds)
        x, y, z = (min(own, default=0.0) for own in speeds)
        self.frame: Vector = x, y, z
        # Whether the equations are the same at every temperature.
        self.cools_freely = not any(each.sets_scale for each in influences)

    @property
    def keeps_energy(self) -> bool:
        """In the `frame`, and with the potential energy."""
        return not (self._heats(0.0) or self._drains or self._net_power)

    @property
    def must_cool(self) -> bool:
        """Whether the energy falls in every state."""
        loses = self._drains or self._net_power < 0
        return loses and self._net_power <= 0 and not self._heats(0.0)

    @property
    def must_heat(self) -> bool:
        """Whether the energy of a viscous gas would rise in every steady state."""
        gains = self._heats(0.0) or self._net_power > 0
        return gains and self._net_power >= 0 and not self._drains

    def has_source(self, above: float = 0.0) -> bool:
        """Whether anything can heat the gas, somewhere, to more than that temperature."""
        return self._heats(above) or any(each.power > 0 for each in self._influences)

    def _heats(self, above: float) -> bool:
        return self._is_sheared or any(each.hottest > above for each in self._influences)

    @property
    def _drains(self) -> bool:
        return any(each.drains for each in self._influences)

    @property
    def _net_power(self) -> float:
        powers = [each.power for each in self._influences]
        net = math.fsum(powers)
        return net if abs(net) > BALANCED * sum(map(abs, powers)) else 0.0
