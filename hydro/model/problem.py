"""A problem is a gas in a box, in the user's own units. `hydro.assembly` puts one together."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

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
from hydro.model.ramp import Ramp, changes_gravity, listed_times
from hydro.model.source import Source
from hydro.model.uniform_shear import UniformShear

Kind = TypeVar("Kind", bound=ProblemPart)
Named = TypeVar("Named", bound=Boundary | Source)


@dataclass(frozen=True)
class Problem:
    """A `Problem` is a closure, a box with its cells and boundaries, and any sources and ramps.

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
    ramps: tuple[Ramp, ...] = ()  # The walls and sources above hold the peak of each ramp.
    is_si: bool = False  # The user says that the absolute units are SI.

    @functools.cached_property
    def parts(self) -> tuple[ProblemPart, ...]:
        return self.closure, *self.closure.scalars, *self.boundaries, *self.sources, *self.ramps

    def find(self, kind: type[Kind]) -> Kind | None:
        """Return the first boundary, source or other part of the class `kind`, or None."""
        return next((part for part in self.parts if isinstance(part, kind)), None)

    def named(self, name: str) -> Boundary | Source:
        """Return the boundary or the source of this name."""
        named: tuple[Boundary | Source, ...] = *self.boundaries, *self.sources
        return next(part for part in named if part.name == name)

    @functools.cached_property
    def ramp_times(self) -> list[float]:
        """Return the times after 0 at which a ramp may bend or jump, in order."""
        return listed_times(ramp.course for ramp in self.ramps)

    def part_at(self, part: Named, time: float, since: float | None = None) -> Named:
        """Return a wall or a source at a time. `since` is as for `PiecewiseLinear.evaluate`."""
        present: Any = part
        for ramp in self.ramps:
            if ramp.target.part == part.name and ramp.changes:
                present = present.with_setting(ramp.setting(time, since))
        return cast(Named, present)

    def at(self, time: float, since: float | None = None) -> "Problem":
        """Return the problem with the ramps' values at a time, and the ramps that are not over."""
        if not self.ramps:
            return self
        return dataclasses.replace(
            self,
            boundaries=tuple(self.part_at(each, time, since) for each in self.boundaries),
            sources=tuple(self.part_at(each, time, since) for each in self.sources),
            ramps=tuple(ramp for ramp in self.ramps if ramp.course.changes_after(time)),
        )

    @functools.cached_property
    def shear(self) -> UniformShear:
        """Return the mean flow that the boundaries keep up. Its rate is 0 if there is none."""
        return next(filter(None, (each.shear for each in self.boundaries)), UniformShear())

    @property
    def axes_without_drift(self) -> list[int]:
        """Return the free axes along which a mean velocity is removed, since it would grow.

        It would outgrow the thermal speed of a cooling gas, and in a shear it would speed the gas
        up along the flow.
        """
        free, is_cooling = self.conservation.free_axes, self.conservation.is_scale_free
        return [axis for axis in free if is_cooling or self.shear.is_gradient_axis(axis)]

    @property
    def is_isolated(self) -> bool:
        """Return whether the gas meets no wall, source or shear, and so has no energy budget."""
        return not (self.walls or self.sources or self.shear)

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
        with_ends = [*self.wall_axes, *[self.shear.gradient] * bool(self.shear)]
        return Cells(
            tuple(
                CellAxis(*sizes, axis in with_ends, self.gradings.get(axis))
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
    def translation_axes(self) -> list[int]:
        """Return the periodic axes along which a shifted solution can be one too.

        They include a shear's gradient, along which the shift must also change the velocity.
        """
        return [axis for axis in self.periodic_axes if axis not in self.varying_axes]

    @property
    def homogeneous_axes(self) -> list[int]:
        """Return the `translation_axes` along which no mean flow varies."""
        return [axis for axis in self.translation_axes if not self.shear.is_gradient_axis(axis)]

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
        """Return the part of gravity that presses the gas on walls, and so says which way is up."""
        return [self.gravity[axis] * (axis in self.wall_axes) for axis in range(self.dimensions)]

    @functools.cached_property
    def potential_gravity(self) -> Vector:
        """Return the part of gravity that has a potential: across walls, and constant in time."""
        is_ramped = changes_gravity({ramp.key: ramp.course for ramp in self.ramps})
        x, y, z = (g * (not is_ramped) for g in [*self.normal_gravity, 0.0, 0.0][:3])
        return x, y, z

    @property
    def gravity_does_work(self) -> bool:
        """Return whether any part of gravity has no potential, so that budgets list its work."""
        return self.gravity != self.potential_gravity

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
    def depends_on_time(self) -> bool:
        """Return whether the equations on this grid change in time."""
        return bool(
            self.frequency or self.ramp_times or self.shear.has_cells_along_flow(self.cells)
        )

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
