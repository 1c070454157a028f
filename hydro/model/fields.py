"""Define the fields of a gas, and their order in an array of the shape (fields, *cells).

Each field is one *row* of such an array. A state has the *conserved* values: n, the energy density
E, n times any scalar (such as T_r), and n u. Initial conditions and results have the *primitive*
values n, T, the scalar and u, in the same order.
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
from hydro.state_layout import DENSITY, ENERGY, FIRST_SCALAR, SCALAR_FLOOR

# One step keeps this share of a scalar. Only a value below SCALAR_FLOOR needs that.
LEAST_SCALAR_KEPT = 1e-3


class Field(NamedTuple):
    """A `Field` holds the name and the units of one field, such as n, T or u_x."""

    name: str
    long_name: str
    speed_power: int  # Its scale goes as this power of √T.
    is_positive: bool  # A scalar may be 0 too.
    units: str  # Here {d} stands for the grains' dimension.
    scaled_units: str

    def unit(self, density: Any, temperature: Any, speed: Any) -> Any:
        """Return whichever of these three units the field is measured in."""
        return (density, speed, temperature)[self.speed_power]

    def scale(self, factor: float) -> float:
        """Return how many times the field grows when T grows by this `factor`."""
        return (1.0, math.sqrt(factor), factor)[self.speed_power]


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
    """A `Fields` lists the fields in an array: n, a temperature, any scalars, then velocities."""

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
    def thermodynamic(self) -> slice:
        """Return the slice that selects the fields before the momentum: n, energy and scalars."""
        return slice(sum(name not in VELOCITIES for name in self.names))

    @functools.cached_property
    def momentum(self) -> slice:
        return slice(self.thermodynamic.stop, None)

    @functools.cached_property
    def scalars(self) -> slice:
        """Return the slice that selects the scalars that the flow carries, such as T_r."""
        return slice(FIRST_SCALAR, self.thermodynamic.stop)

    @property
    def temperatures(self) -> tuple[str, ...]:
        return tuple(field.name for field in self if field.speed_power == 2)

    @property
    def components(self) -> int:
        """Return the number of components of the velocity."""
        return len(self.names[self.momentum])

    def first(self, components: int) -> "Fields":
        """Return these fields with only the first `components` components of the velocity."""
        return Fields((*self.names[self.thermodynamic], *VELOCITIES[:components]))

    def momentum_row(self, axis: int) -> int:
        return self.names.index(VELOCITIES[axis])

    def in_order(self, axes: Sequence[int]) -> list[int]:
        """Return the indices of the fields, with the velocities in the order of the `axes`."""
        velocities = [self.momentum_row(axis) for axis in axes[: self.components]]
        return [*range(self.thermodynamic.stop), *velocities]

    def regridded(
        self, values: Floats, grid: Cells, edges: Mapping[int, Floats] | None = None
    ) -> Floats:
        """Return every field moved conservatively onto `grid`, from cells with these `edges`."""
        rows = zip(self, values, strict=True)
        return np.array([grid.regridded(row, field.is_positive, edges) for field, row in rows])

    def only(self, row: int, entries: Floats) -> Floats:
        """Return an array of fields, in which field number `row` is `entries` and the rest 0."""
        result = np.zeros((len(self), *entries.shape))
        result[row] = entries
        return result

    @property
    def exponents(self) -> Floats:
        """Return the power of T with which each field scales: 0 for n, 1 for E and ½ for n u."""
        return np.array([field.speed_power / 2 for field in self])

    def rescale(self, values: Floats, factor: float) -> None:
        """Convert values in place to a unit of temperature that is `factor` times larger."""
        for field, row in zip(self, values, strict=True):
            row /= field.scale(factor)

    def boost(self, conserved: Floats, axis: int, speed: Floats | float) -> None:
        """Add a `speed` along an axis to the gas in each cell, changing n u and E in place."""
        n, momentum = conserved[self.density], conserved[self.momentum_row(axis)]
        conserved[self.energy] += speed * (momentum + 0.5 * speed * n)
        momentum += speed * n

    def conserved(
        self, primitive: Floats, heat_capacity: float, out: Floats | None = None
    ) -> Floats:
        """Convert n, T and u to n, E and n u. For cell averages this is of second order only."""
        result = np.empty(primitive.shape) if out is None else out
        n, u = primitive[self.density], primitive[self.momentum]
        result[self.density], result[self.momentum] = n, n * u
        result[self.scalars] = n * primitive[self.scalars]
        result[self.energy] = n * (heat_capacity * primitive[self.energy] + 0.5 * (u**2).sum(0))
        return result

    def primitive(self, conserved: Floats, heat_capacity: float) -> Floats:
        """Convert n, E and n u to n, T and u. For cell averages this is of second order only."""
        n = conserved[self.density]
        result: Floats = conserved / n
        result[self.density] = n
        result[self.energy] = self.thermal_energy(conserved) / (heat_capacity * n)
        return result

    def thermal_energy(self, conserved: Floats) -> Floats:
        kinetic = 0.5 * (conserved[self.momentum] ** 2).sum(axis=0) / conserved[self.density]
        return np.asarray(conserved[self.energy] - kinetic)

    def sizes(self, conserved: Floats, phi_over_limit: float) -> Floats:
        """Return a scale for each value: about the change that would empty or fill its cell."""
        n, sizes = conserved[self.density], np.empty(conserved.shape)
        sizes[self.density] = n * (1 - phi_over_limit * n)
        sizes[self.energy] = self.thermal_energy(conserved)
        sizes[self.scalars] = conserved[self.scalars] + SCALAR_FLOOR * sizes[self.energy]
        sizes[self.momentum] = np.sqrt(n) * np.sqrt(sizes[self.energy])
        return sizes

    def to_conserved_change(self, conserved: Floats, change: Floats) -> Floats:
        """Convert small changes (δn, δ thermal energy, n δu) into changes of n, E and n u."""
        of_n, u = change[self.density], conserved[self.momentum] / conserved[self.density]
        result = change.copy()
        result[self.momentum] += u * of_n
        result[self.energy] += (u * (change[self.momentum] + 0.5 * u * of_n)).sum(axis=0)
        return result

    def to_log_step(self, conserved: Floats, change: Floats, phi_over_limit: float) -> Floats:
        """Convert small changes of n, E and n u into changes of ln n, ln nT and u/√(c T).

        Here c T is the thermal energy per grain. In a dense gas ln n is replaced by ln(n/(1 −
        n/n_max)), so that no step can pass the packing limit n_max.
        """
        of_n, u = change[self.density], conserved[self.momentum] / conserved[self.density]
        steps = change.copy()
        steps[self.momentum] -= u * of_n
        steps[self.energy] -= (u * (change[self.momentum] - 0.5 * u * of_n)).sum(axis=0)
        return np.asarray(steps / self.sizes(conserved, phi_over_limit))

    def apply_log_step(self, conserved: Floats, steps: Floats, phi_over_limit: float) -> Floats:
        """Return n, E and n u after `steps` of any size in ln n, ln nT and u in thermal speeds."""
        n, sizes = conserved[self.density], self.sizes(conserved, phi_over_limit)
        unbounded = n / (1 - phi_over_limit * n) * np.exp(steps[self.density])
        u = (conserved + sizes * steps)[self.momentum] / n
        result = sizes * np.exp(steps)
        result[self.density] = n = unbounded / (1 + phi_over_limit * unbounded)
        result[self.momentum] = n * u
        scalar = conserved[self.scalars]
        changed = scalar + sizes[self.scalars] * np.expm1(steps[self.scalars])
        result[self.scalars] = np.maximum(changed, LEAST_SCALAR_KEPT * scalar)
        result[self.energy] += 0.5 * n * (u * u).sum(axis=0)
        return np.asarray(result)


def result_fields(d: int, temperatures: int | None) -> Fields:
    """Return the fields of a dataset, which has the mean T beside any other temperatures."""
    return Fields.with_velocities(d, ("T", "T_t", "T_r") if temperatures == 2 else ("T",))
