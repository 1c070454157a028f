"""A gas in a box, in the user's own units."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from closure import Gas
from closure.gas import bath_of, follows_spin, valid_fractions
from hydro.mesh.axes import Vector
from hydro.mesh.cells import CellAxis, Cells
from hydro.mesh.grading import Grading
from hydro.model.conservation import Conservation, Influence
from hydro.model.fields import Fields, result_fields
from hydro.model.walls import Side, Wall, Walls
from hydro.sources.shaking import Shaking

# A smaller ξ in a gas that does not cool is the closure's round-off.
LEAST_XI = 1e-14


@dataclass(frozen=True)
class Problem:
    """Each axis runs from 0 and is periodic, unless it has a pair of walls.

    Towards an open side, the length is only what the gas fills at the start, and sets its n̄. The
    cells reach beyond that, once they have been given a grading.
    """

    gas: Gas
    lengths: tuple[float, ...]
    cells: tuple[int, ...]
    walls: Walls = field(default_factory=dict)
    gravity: Vector = (0.0, 0.0, 0.0)
    unit: str = "mean_free_path"  # in which the user gave the box
    gradings: Mapping[int, Grading] = field(default_factory=dict)  # by axis; the others are even
    shaking: Shaking | None = None

    @property
    def dimensions(self) -> int:
        return len(self.cells)

    @functools.cached_property
    def grid(self) -> Cells:
        along = enumerate(zip(self.lengths, self.cells, strict=True))
        return Cells(
            tuple(
                CellAxis(*sizes, axis in self.walls, self.gradings.get(axis))
                for axis, sizes in along
            )
        )

    @functools.cached_property
    def fields(self) -> Fields:
        """All that the gas has. A run leaves out the last velocities if they stay zero."""
        if self.gas.temperatures == 1:
            return Fields.with_velocities(self.gas.d)
        return Fields.with_velocities(self.gas.d, ("T_t", "T_r")[: 1 + follows_spin(self.gas)])

    @property
    def result_fields(self) -> Fields:
        return result_fields(self.gas.d, self.gas.temperatures)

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

    @functools.cached_property
    def open_side(self) -> Side | None:
        return next((side for side in self.sides if side.wall.is_open), None)

    def across(self, order: Sequence[int]) -> "Problem":
        """The line along the first of those axes, which becomes x, and without any shaking."""
        axis = order[0]

        def turned(vector: Vector) -> Vector:
            return vector[order[0]], vector[order[1]], vector[order[2]]

        ends = [replace(wall, velocity=turned(wall.velocity)) for wall in self.walls.get(axis, ())]
        return Problem(
            self.gas,
            (self.lengths[axis],),
            (self.cells[axis],),
            {0: (ends[0], ends[1])} if ends else {},
            turned(self.gravity),
            gradings={0: self.gradings[axis]} if axis in self.gradings else {},
        )

    @property
    def periodic_axes(self) -> list[int]:
        return [axis for axis in range(self.dimensions) if axis not in self.walls]

    @property
    def slides(self) -> bool:
        """Whether gravity drives the gas along its walls."""
        return any(g for axis, g in enumerate(self.gravity) if axis not in self.walls)

    @property
    def downward(self) -> list[float]:
        """The part of gravity that presses the gas on walls, and so has a potential."""
        return [self.gravity[axis] * (axis in self.walls) for axis in range(self.dimensions)]

    @functools.cached_property
    def conservation(self) -> Conservation:
        sources = self._of_gravity(), self._of_collisions(), self._of_the_bath()
        return Conservation([*self._of_the_walls(), *sources], self.gas.d)

    @functools.cached_property
    def is_fed_by_its_box(self) -> bool:
        """Whether the walls or gravity would heat the gas without its bath."""
        return Conservation([*self._of_the_walls(), self._of_gravity()], self.gas.d).has_source()

    def _of_the_walls(self) -> list[Influence]:
        tau_t = self.gas.reduced["tau_t"]
        return [wall.influence(axis, self.lengths[axis], tau_t) for axis, _, wall in self.sides]

    def _of_the_bath(self) -> Influence:
        bath = bath_of(self.gas)
        return Influence(
            holds=dict.fromkeys(range(3), 0.0) if bath.drag else {},
            power=bath.power * self.gas.number_density,
            drains=bool(bath.drag or bath.spin_drag),
            sets_scale=bath.acts,
        )

    def _of_gravity(self) -> Influence:
        """In a shaken container's own frame, the shaking is a part of it."""
        works = self.slides or self.shaking is not None
        return Influence(hottest=math.inf if works else 0.0, sets_scale=works or any(self.gravity))

    def _of_collisions(self) -> Influence:
        reduced = self.gas.reduced
        if reduced["zeta"] == 0 and abs(reduced.get("xi", 0.0)) > LEAST_XI:
            # Only the user's own coefficients can be so: ξ then gives and takes.
            return Influence(hottest=math.inf, drains=True)
        return Influence(drains=reduced["zeta"] > 0)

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
