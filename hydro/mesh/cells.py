"""The cells of a box: where they lie, how wide they are, and sums over them.

The solver and the measurements both ask here, so that nothing else assumes a spacing.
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

Part = Sequence[slice]  # of the cells along each axis


@dataclass(frozen=True)
class CellAxis:
    """The cells along one side. Places and widths are shares of its `length`."""

    length: float
    count: int
    has_walls: bool = False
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
        """The centres, in the unit of the length."""
        if self.grading:
            return self.centres * self.length
        return (np.arange(self.count) + 0.5) * self.spacing

    @property
    def bounds(self) -> Floats:
        """Each cell's two edges, in that unit."""
        return self.length * np.column_stack([self.edges[:-1], self.edges[1:]])

    @property
    def spacing(self) -> float:
        """The width of so many even cells, in that unit."""
        return self.length / self.count

    def heights(self, gravity: float) -> Floats:
        """The total of these times the averages of n is that of n · height, to fourth order."""
        if self.grading:
            places = self.centres + _moments_of_slopes(self.widths) / self.widths
            return 1 - places if gravity > 0 else places
        heights = np.arange(self.count) + 0.5
        # What the slopes within the cells add up to.
        heights[:2] -= np.array([1.5, -0.5]) / 12
        heights[-2:] += np.array([-0.5, 1.5]) / 12
        return heights[:: -1 if gravity > 0 else 1] / self.count

    def wave_averages(self, waves: Any, part: slice = slice(None)) -> Any:
        """Of exp(2πi wave x), with the cells along the last axis."""
        waves = np.asarray(waves)[..., None]
        across = waves * self.widths[part] if self.grading else waves / self.count
        return np.sinc(across) * np.exp(2j * np.pi * waves * self.centres[part])

    def shares_below(self, place: float, part: slice = slice(None)) -> Floats:
        """How much of each cell lies below that place."""
        per_width = 1 / self.widths[part] if self.grading else self.count
        return np.clip((place - self.centres[part]) * per_width + 0.5, 0, 1)


def _moments_of_slopes(widths: Floats) -> Floats:
    """Weights for Σ width³/12 · slope, with each slope from three cells' averages."""
    each, weights = widths**2 / 12, np.zeros(len(widths))
    weights[2:] += each[1:-1] / 2
    weights[:-2] -= each[1:-1] / 2
    weights[:3] += each[0] * np.array([-1.5, 2.0, -0.5])
    weights[-3:] += each[-1] * np.array([0.5, -2.0, 1.5])
    return weights


@dataclass(frozen=True)
class Cells:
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
        """Times each cell's widths along those axes, or all, in widths of even cells."""
        for index in range(len(self.axes)) if over is None else over:
            if (axis := self[index]).grading:
                widths = axis.count * axis.widths[part[index] if part else slice(None)]
                averages = averages * widths.reshape(-1, *[1] * (len(self.axes) - 1 - index))
        return averages

    def total(self, averages: Floats, part: Part | None = None) -> float:
        """The integral over `part` of the box, in volumes of an even cell."""
        return float(self.weighted(averages, part).sum())

    def mean(self, averages: Floats, over: Sequence[int] | None = None) -> Any:
        """Over those axes of the box, or all. The box's axes are the array's last."""
        axes = range(len(self.axes)) if over is None else over
        places = tuple(axis - len(self.axes) for axis in axes)
        varying = [axis for axis in axes if averages.shape[axis - len(self.axes)] > 1]
        reach = math.prod(self[axis].edges[-1] - self[axis].edges[0] for axis in varying)
        total = np.add.reduce(self.weighted(averages, over=varying), places)
        return total / (reach * math.prod(averages.shape[at] for at in places))

    def regridded(
        self, averages: Floats, positive: bool, edges: Mapping[int, Floats] | None = None
    ) -> Floats:
        """From more or fewer cells of the same grading; or along some axes, from those `edges`.

        An axis of one cell stays so, since it broadcasts.
        """
        for index, axis in enumerate(self):
            lines, old = np.moveaxis(averages, index, 0), (edges or {}).get(index)
            if old is None and axis.grading and len(lines) != axis.count:
                old = axis.grading.edges(len(lines))
            if len(lines) > 1 and old is not None:
                lines = regridded_between(lines, old, axis.edges, positive)
            elif len(lines) not in (1, axis.count):
                lines = regridded_along(lines, axis.count, axis.has_walls, positive)
            averages = np.moveaxis(lines, 0, index)
        return averages
