"""A problem is a gas in a box, in the user's own units. `hydro.assembly` puts one together."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from closure import Gas
from closure.support.arrays import Floats
from hydro.mesh.axes import Vector
from hydro.mesh.cells import CellAxis, Cells
from hydro.mesh.grading import Grading
from hydro.model.boundary import Boundary, Wall
from hydro.model.closure import Closure
from hydro.model.conservation import Conservation, Influence
from hydro.model.fields import Fields
from hydro.model.part import ProblemPart
from hydro.model.source import Source

Kind = TypeVar("Kind", bound=ProblemPart)


@dataclass(frozen=True)
class Problem:
    """A `Problem` is a closure, a box with its cells and boundaries, and any sources.

    Each axis runs from 0 to its length. Below an open top that length is only the height that the
    gas fills at the start, which sets the mean density, and stretched cells reach beyond it.
    """

    closure: Closure
    lengths: tuple[float, ...]
    cells: tuple[int, ...]
    boundaries: tuple[Boundary, ...]  # These are in order, from x_min to z_max, whatever the grid.
    sources: tuple[Source, ...] = ()
    gradings: Mapping[int, Grading] = field(default_factory=dict)  # Other axes have even cells.
    unit: str = "mean_free_path"  # The user gave the lengths in this unit.

    @functools.cached_property
    def parts(self) -> tuple[ProblemPart, ...]:
        return self.closure, *self.closure.scalars, *self.boundaries, *self.sources

    def find(self, kind: type[Kind]) -> Kind | None:
        """Return the first boundary, source or other part of the class `kind`, or None."""
        return next((part for part in self.parts if isinstance(part, kind)), None)

    @property
    def gas(self) -> Gas:
        return self.closure.gas

    @property
    def fields(self) -> Fields:
        return self.closure.fields

    @property
    def dimensions(self) -> int:
        return len(self.cells)

    @property
    def total_mass(self) -> float:
        """Return the mass of the gas, per unit extent of any axis that the grid lacks."""
        return self.gas.mass * self.gas.number_density * math.prod(self.lengths)

    @functools.cached_property
    def grid(self) -> Cells:
        along = enumerate(zip(self.lengths, self.cells, strict=True))
        return Cells(
            tuple(
                CellAxis(*sizes, axis in self.wall_axes, self.gradings.get(axis))
                for axis, sizes in along
            )
        )

    def energy_weights(self, fields: Fields) -> Floats:
        """Return each field's weight in the total energy: 1 for E, a heat capacity for n T_r."""
        weights = fields.only(fields.energy, np.array(1.0))
        weights[fields.scalars] = [scalar.energy_weight for scalar in self.closure.scalars]
        return weights

    def ends_of(self, axis: int) -> tuple[Boundary, ...]:
        """Return the lower and the upper boundary of an axis."""
        return self.boundaries[2 * axis : 2 * axis + 2]

    @functools.cached_property
    def walls(self) -> list[Wall]:
        return [boundary for boundary in self.boundaries if isinstance(boundary, Wall)]

    @functools.cached_property
    def wall_axes(self) -> list[int]:
        return sorted({wall.axis for wall in self.walls})

    @property
    def periodic_axes(self) -> list[int]:
        return [axis for axis in range(self.dimensions) if axis not in self.wall_axes]

    @property
    def varying_axes(self) -> set[int]:
        """Return the axes along which a source, or another part of the problem, is not uniform."""
        return {axis for each in self._influences for axis in each.varies_along}

    @property
    def homogeneous_axes(self) -> list[int]:
        """Return the periodic axes along which a shifted solution is a solution too."""
        return [axis for axis in self.periodic_axes if axis not in self.varying_axes]

    @functools.cached_property
    def vacuum_axes(self) -> list[int]:
        """Return the axes along which the gas thins out to a vacuum."""
        return [boundary.axis for boundary in self.boundaries if boundary.reaches_vacuum]

    @functools.cached_property
    def gravity(self) -> Vector:
        """Return the uniform and constant acceleration that all the sources give together."""
        x, y, z = (sum((source.gravity[j] for source in self.sources), 0.0) for j in range(3))
        return x, y, z

    @functools.cached_property
    def normal_gravity(self) -> list[float]:
        """Return the part of gravity that presses the gas on walls, and so has a potential."""
        return [self.gravity[axis] * (axis in self.wall_axes) for axis in range(self.dimensions)]

    @property
    def tangential_gravity(self) -> list[float]:
        """Return the part of gravity that drives the gas along its walls."""
        return [g * (axis not in self.wall_axes) for axis, g in enumerate(self.gravity)]

    @functools.cached_property
    def frequency(self) -> float:
        """Return the frequency at which the sources repeat, or 0 if none depends on time."""
        return max((source.frequency for source in self.sources), default=0.0)

    @property
    def shortest_time(self) -> float:
        """Return the shortest time in which a source changes, which limits the time step."""
        return min((source.shortest_time or math.inf for source in self.sources), default=math.inf)

    @functools.cached_property
    def conservation(self) -> Conservation:
        return Conservation(self._influences, self.gas.d)

    @functools.cached_property
    def is_driven_by_gradients(self) -> bool:
        """Return whether the gas is fed energy in a way that makes gradients, as walls do."""
        uneven = [each for each in self._influences if not each.keeps_uniform]
        return Conservation(uneven, self.gas.d).has_source()

    @functools.cached_property
    def _influences(self) -> list[Influence]:
        return [part.influence(self) for part in self.parts]
