"""The fields of a gas, and the rows of a state that hold them.

A state has the *conserved* values n, E and n u. Starts and results have the *plain* ones, n, T and
u, in the same rows. Both are arrays of the shape (rows, *cells). With two temperatures T_t takes
the place of T, E holds no spin, and rough grains have one more row: n T_r, or T_r.
"""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from closure.support.arrays import Floats
from hydro.mesh.axes import AXES, VELOCITIES
from hydro.mesh.cells import Cells
from hydro.state_layout import DENSITY, ENERGY, FAINT_SPIN, SPIN_IN_STATE

# By one step. Only a spin below FAINT_SPIN would otherwise turn negative.
LEAST_SPIN_KEPT = 1e-3


class Field(NamedTuple):
    name: str
    long_name: str
    speed_power: int  # its scale goes as this power of √T
    is_positive: bool  # T_r may be 0 too
    units: str  # where {d} stands for the grains' dimension
    scaled_units: str

    def unit(self, density: Any, temperature: Any, speed: Any) -> Any:
        """Which of these it is measured in."""
        return (density, speed, temperature)[self.speed_power]

    def scale(self, warmth: float) -> float:
        """By how much it grows in a gas that is so many times warmer."""
        return (1.0, math.sqrt(warmth), warmth)[self.speed_power]


FIELDS = {
    field.name: field
    for field in (
        Field("n", "number density", 0, True, "length^-{d}", "n_mean"),
        Field("T", "granular temperature", 2, True, "energy", "<T>"),
        Field("T_t", "translational temperature", 2, True, "energy", "<T_t>"),
        Field("T_r", "rotational temperature", 2, True, "energy", "<T_r>"),
        *(
            Field(name, f"flow velocity along {axis}", 1, False, "length/time", "sqrt(tau_t <T>/m)")
            for name, axis in zip(VELOCITIES, AXES, strict=True)
        ),
    )
}


@dataclass(frozen=True)
class Fields:
    """The velocities come last."""

    names: tuple[str, ...]

    density, energy = DENSITY, ENERGY

    @classmethod
    def with_velocities(cls, components: int, temperatures: Sequence[str] = ("T",)) -> "Fields":
        return cls(("n", *temperatures, *VELOCITIES[:components]))

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[Field]:
        return (FIELDS[name] for name in self.names)

    @functools.cached_property
    def scalars(self) -> slice:
        return slice(sum(name not in VELOCITIES for name in self.names))

    @functools.cached_property
    def momentum(self) -> slice:
        return slice(self.scalars.stop, None)

    @functools.cached_property
    def spin(self) -> slice:
        """Of a state: one row, or none."""
        return slice(SPIN_IN_STATE, self.scalars.stop)

    @property
    def temperatures(self) -> tuple[str, ...]:
        return self.names[self.energy : self.scalars.stop]

    @property
    def components(self) -> int:
        """Of the velocity."""
        return len(self.names[self.momentum])

    def first(self, components: int) -> "Fields":
        """With only so many of the velocities."""
        return Fields((*self.names[self.scalars], *VELOCITIES[:components]))

    def momentum_row(self, axis: int) -> int:
        return self.names.index(VELOCITIES[axis])

    def in_order(self, axes: Sequence[int]) -> list[int]:
        """The rows, with the velocities along those axes in turn."""
        velocities = [self.momentum_row(axis) for axis in axes[: self.components]]
        return [*range(self.scalars.stop), *velocities]

    def regridded(
        self, values: Floats, grid: Cells, edges: Mapping[int, Floats] | None = None
    ) -> Floats:
        """Each row, as `Cells.regridded` has it."""
        rows = zip(self, values, strict=True)
        return np.array([grid.regridded(row, field.is_positive, edges) for field, row in rows])

    def only(self, row: int, entries: Floats) -> Floats:
        """Values that are 0 in every other row."""
        result = np.zeros((len(self), *entries.shape))
        result[row] = entries
        return result

    @property
    def exponents(self) -> Floats:
        """The power of T that each row goes as, conserved or plain."""
        return np.array([field.speed_power / 2 for field in self])

    def rescale(self, values: Floats, warmth: float) -> None:
        """In place, to a unit of temperature that is so many times larger."""
        for field, row in zip(self, values, strict=True):
            row /= field.scale(warmth)

    def conserved(self, plain: Floats, heat_capacity: float, out: Floats | None = None) -> Floats:
        """At a point; of averages it is good to second order."""
        result = np.empty(plain.shape) if out is None else out
        n, u = plain[self.density], plain[self.momentum]
        result[self.density], result[self.momentum] = n, n * u
        result[self.spin] = n * plain[self.spin]
        result[self.energy] = n * (heat_capacity * plain[self.energy] + 0.5 * (u**2).sum(0))
        return result

    def plain(self, conserved: Floats, heat_capacity: float) -> Floats:
        """The inverse of `conserved`."""
        n = conserved[self.density]
        result: Floats = conserved / n
        result[self.density] = n
        result[self.energy] = self.thermal_energy(conserved) / (heat_capacity * n)
        return result

    def thermal_energy(self, conserved: Floats) -> Floats:
        kinetic = 0.5 * (conserved[self.momentum] ** 2).sum(axis=0) / conserved[self.density]
        return np.asarray(conserved[self.energy] - kinetic)

    def sizes(self, conserved: Floats, packing: float) -> Floats:
        """What is a large change in each row: one that empties or fills a cell, or its heat."""
        n, sizes = conserved[self.density], np.empty(conserved.shape)
        sizes[self.density] = n * (1 - packing * n)
        sizes[self.energy] = self.thermal_energy(conserved)
        sizes[self.spin] = conserved[self.spin] + FAINT_SPIN * sizes[self.energy]
        sizes[self.momentum] = np.sqrt(n) * np.sqrt(sizes[self.energy])
        return sizes

    def with_the_flow(self, conserved: Floats, change: Floats) -> Floats:
        """A small change of n, of the thermal energy and of u (times n), as one of the rows."""
        of_n, u = change[self.density], conserved[self.momentum] / conserved[self.density]
        result = change.copy()
        result[self.momentum] += u * of_n
        result[self.energy] += (u * (change[self.momentum] + 0.5 * u * of_n)).sum(axis=0)
        return result

    def in_logarithms(self, conserved: Floats, change: Floats, packing: float) -> Floats:
        """A small change as one of ln n, ln n T and u over the thermal speed.

        In a dense gas n stands for n/(1 − packing · n), so that every value is physical.
        """
        of_n, u = change[self.density], conserved[self.momentum] / conserved[self.density]
        steps = change.copy()
        steps[self.momentum] -= u * of_n
        steps[self.energy] -= (u * (change[self.momentum] - 0.5 * u * of_n)).sum(axis=0)
        return np.asarray(steps / self.sizes(conserved, packing))

    def moved(self, conserved: Floats, steps: Floats, packing: float) -> Floats:
        """By steps of any size in those logarithms."""
        n, sizes = conserved[self.density], self.sizes(conserved, packing)
        unbounded = n / (1 - packing * n) * np.exp(steps[self.density])
        u = (conserved + sizes * steps)[self.momentum] / n
        result = sizes * np.exp(steps)
        result[self.density] = n = unbounded / (1 + packing * unbounded)
        result[self.momentum] = n * u
        spin = conserved[self.spin]
        changed = spin + sizes[self.spin] * np.expm1(steps[self.spin])
        result[self.spin] = np.maximum(changed, LEAST_SPIN_KEPT * spin)
        result[self.energy] += 0.5 * n * (u * u).sum(axis=0)
        return np.asarray(result)


def result_fields(d: int, temperatures: int | None) -> Fields:
    """Those of a dataset, which has the mean T beside any others."""
    return Fields.with_velocities(d, ("T", "T_t", "T_r") if temperatures == 2 else ("T",))
