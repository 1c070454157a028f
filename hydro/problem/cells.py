"""The cells of a box: where they lie, how wide they are, and sums over them.

The solver and the measurements both ask here, so that nothing else assumes a spacing.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from closure.support.arrays import Floats
from hydro.problem.regridding import regridded_along

Part = Sequence[slice]  # of the cells along each axis


@dataclass(frozen=True)
class Axis:
    """The cells along one side. Places and widths are shares of its `length`."""

    length: float
    count: int
    has_walls: bool = False

    @property
    def edges(self) -> Floats:
        return np.linspace(0, 1, self.count + 1)

    @property
    def centres(self) -> Floats:
        return (np.arange(self.count) + 0.5) / self.count

    @property
    def widths(self) -> Floats:
        return np.full(self.count, 1 / self.count)

    @property
    def positions(self) -> Floats:
        """The centres, in the unit of the length."""
        return (np.arange(self.count) + 0.5) * self.spacing

    @property
    def spacing(self) -> float:
        """The mean width, in that unit."""
        return self.length / self.count

    def heights(self, gravity: float) -> Floats:
        """The mean of these times the averages of n is that of n · height, to fourth order."""
        heights = np.arange(self.count) + 0.5
        # What the slopes within the cells add up to.
        heights[:2] -= np.array([1.5, -0.5]) / 12
        heights[-2:] += np.array([-0.5, 1.5]) / 12
        return heights[:: -1 if gravity > 0 else 1] / self.count

    def wave_averages(self, waves: Any, part: slice = slice(None)) -> Any:
        """Of exp(2πi wave x), with the cells along the last axis."""
        waves = np.asarray(waves)[..., None]
        return np.sinc(waves / self.count) * np.exp(2j * np.pi * waves * self.centres[part])

    def shares_below(self, place: float, part: slice = slice(None)) -> Floats:
        """How much of each cell lies below that place."""
        return np.clip((place - self.centres[part]) * self.count + 0.5, 0, 1)


@dataclass(frozen=True)
class Cells:
    axes: tuple[Axis, ...]

    def __iter__(self) -> Iterator[Axis]:
        return iter(self.axes)

    def __getitem__(self, axis: int) -> Axis:
        return self.axes[axis]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.count for axis in self)

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    def total(self, averages: Floats, part: Part | None = None) -> float:
        """The integral over `part` of the box, in units of the mean cell's volume."""
        return float(averages.sum())

    def mean(self, averages: Floats, over: Sequence[int] | None = None) -> Any:
        """Over those axes of the box, or all. The box's axes are the array's last."""
        axes = range(len(self.axes)) if over is None else over
        places = tuple(axis - len(self.axes) for axis in axes)
        return np.add.reduce(averages, places) / math.prod(averages.shape[at] for at in places)

    def regridded(self, averages: Floats, positive: bool) -> Floats:
        """From other cells of the same box. An axis of one cell stays so, since it broadcasts."""
        for index, axis in enumerate(self):
            if averages.shape[index] not in (1, axis.count):
                lines = np.moveaxis(averages, index, 0)
                new = regridded_along(lines, axis.count, axis.has_walls, positive)
                averages = np.moveaxis(new, 0, index)
        return averages
