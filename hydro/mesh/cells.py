"""This module gives the positions and widths of the cells of a box, and sums over the cells.

The solver and the measurements both use it, so that no other code assumes a uniform spacing.
"""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from closure.support.arrays import Floats
from hydro.mesh.grading import Grading
from hydro.mesh.regridding import regridded_along, regridded_between

Part = Sequence[slice]  # This holds a range of cells along each axis.


@dataclass(frozen=True)
class CellAxis:
    """A `CellAxis` holds the cells along one side of the box.

    Its `edges`, `centres` and `widths` are fractions of the side's `length`.
    """

    length: float
    count: int
    has_ends: bool = False  # Walls or shear keep the fields from wrapping round.
    grading: Grading | None = None

    @functools.cached_property
    def edges(self) -> Floats:
        return self.grading.edges(self.count) if self.grading else np.linspace(0, 1, self.count + 1)

    @property
    def centres(self) -> Floats:
        if self.grading:
            return (self.edges[:-1] + self.edges[1:]) / 2
        return (np.arange(self.count) + 0.5) / self.count

    @property
    def widths(self) -> Floats:
        return np.diff(self.edges) if self.grading else np.full(self.count, 1 / self.count)

    @property
    def positions(self) -> Floats:
        """Return the centres of the cells, in the unit of `length`."""
        if self.grading:
            return self.centres * self.length
        return (np.arange(self.count) + 0.5) * self.spacing

    @property
    def bounds(self) -> Floats:
        """Return the lower and upper edge of each cell, in the unit of `length`."""
        return self.length * np.column_stack([self.edges[:-1], self.edges[1:]])

    @property
    def spacing(self) -> float:
        """Return the width that the cells would have if uniform, in the unit of `length`."""
        return self.length / self.count

    def heights(self, gravity: float) -> Floats:
        """Return an effective height of each cell above the floor, as a fraction of `length`.

        The integral of these heights times the cell averages of n equals the integral of n times
        the true height, to fourth order. The floor is the end that `gravity` points to.
        """
        if self.grading:
            places = self.centres + _moments_of_slopes(self.widths) / self.widths
            return 1 - places if gravity > 0 else places
        heights = np.arange(self.count) + 0.5
        # The corrections for the slopes within the cells cancel, except beside the ends.
        heights[:2] -= np.array([1.5, -0.5]) / 12
        heights[-2:] += np.array([-0.5, 1.5]) / 12
        return heights[:: -1 if gravity > 0 else 1] / self.count

    def wave_averages(self, waves: Any, part: slice = slice(None)) -> Any:
        """Return the cell averages of exp(2πi k x) for each k in `waves`, with the cells last."""
        waves = np.asarray(waves)[..., None]
        across = waves * self.widths[part] if self.grading else waves / self.count
        return np.sinc(across) * np.exp(2j * np.pi * waves * self.centres[part])

    def shares_below(self, place: float, part: slice = slice(None)) -> Floats:
        """Return the fraction of each cell that lies below the coordinate `place`."""
        per_width = 1 / self.widths[part] if self.grading else self.count
        return np.clip((place - self.centres[part]) * per_width + 0.5, 0, 1)


def _moments_of_slopes(widths: Floats) -> Floats:
    """Return weights w such that Σ w f = Σ (width³/12) df/dx, for the cell averages f of a field.

    The slope df/dx in each cell is a finite difference over three cells.
    """
    each, weights = widths**2 / 12, np.zeros(len(widths))
    weights[2:] += each[1:-1] / 2
    weights[:-2] -= each[1:-1] / 2
    weights[:3] += each[0] * np.array([-1.5, 2.0, -0.5])
    weights[-3:] += each[-1] * np.array([0.5, -2.0, 1.5])
    return weights


@dataclass(frozen=True)
class Cells:
    """A `Cells` object is the whole grid, with one `CellAxis` for each dimension."""

    axes: tuple[CellAxis, ...]

    def __iter__(self) -> Iterator[CellAxis]:
        return iter(self.axes)

    def __getitem__(self, axis: int) -> CellAxis:
        return self.axes[axis]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.count for axis in self)

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    @property
    def is_graded(self) -> bool:
        return any(axis.grading for axis in self)

    def weighted(
        self, averages: Floats, part: Part | None = None, over: Sequence[int] | None = None
    ) -> Floats:
        """Return the averages times each cell's width relative to a uniform cell's.

        The widths are taken along the axes in `over`, by default all of them.
        """
        for index in range(len(self.axes)) if over is None else over:
            if (axis := self[index]).grading:
                widths = axis.count * axis.widths[part[index] if part else slice(None)]
                averages = averages * widths.reshape(-1, *[1] * (len(self.axes) - 1 - index))
        return averages

    def total(self, averages: Floats, part: Part | None = None) -> float:
        """Return the integral over `part` of the box, divided by the volume of a uniform cell."""
        return float(self.weighted(averages, part).sum())

    def mean(self, averages: Floats, over: Sequence[int] | None = None) -> Any:
        """Return the volume-weighted mean over the axes in `over`, by default all of them.

        The axes of the box are the last axes of the array.
        """
        axes = range(len(self.axes)) if over is None else over
        places = tuple(axis - len(self.axes) for axis in axes)
        varying = [axis for axis in axes if averages.shape[axis - len(self.axes)] > 1]
        extent = math.prod(self[axis].edges[-1] - self[axis].edges[0] for axis in varying)
        total = np.add.reduce(self.weighted(averages, over=varying), places)
        return total / (extent * math.prod(averages.shape[at] for at in places))

    def regridded(
        self, averages: Floats, positive: bool, edges: Mapping[int, Floats] | None = None
    ) -> Floats:
        """Return cell averages from another grid, transferred conservatively onto these cells.

        `edges` gives the old cells' edges for some axes. Along any other axis the old cells are
        stretched as these are. An axis with one cell keeps one, since it broadcasts.
        """
        for index, axis in enumerate(self):
            lines, old = np.moveaxis(averages, index, 0), (edges or {}).get(index)
            if old is None and axis.grading and len(lines) != axis.count:
                old = axis.grading.edges(len(lines))
            if len(lines) > 1 and old is not None:
                lines = regridded_between(lines, old, axis.edges, positive)
            elif len(lines) not in (1, axis.count):
                lines = regridded_along(lines, axis.count, axis.has_ends, positive)
            averages = np.moveaxis(lines, 0, index)
        return averages
