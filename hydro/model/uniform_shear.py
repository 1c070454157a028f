"""Define the mean flow of uniform shear, which a periodic box has if its images slide."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from closure.support.arrays import Floats
from hydro.mesh.axes import AXES, VELOCITIES
from hydro.mesh.cells import Cells, Part


@dataclass(frozen=True)
class UniformShear:
    """A `UniformShear` is the velocity rate · (y − L/2) along the axis `flow`.

    Here y is the coordinate along the axis `gradient`, and L the box's length there. A problem
    without shear has one whose `rate` is 0, and which is false in a test.
    """

    rate: float = 0.0
    flow: int = 1
    gradient: int = 0
    # At the time 0, the image above the box has moved by this share of the side along the flow.
    offset: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.rate)

    @property
    def third_axis(self) -> int:
        return 3 - self.flow - self.gradient

    def is_flow_axis(self, axis: int) -> bool:
        return bool(self) and axis == self.flow

    def is_gradient_axis(self, axis: int) -> bool:
        return bool(self) and axis == self.gradient

    def has_cells_along_flow(self, cells: Sequence[int]) -> bool:
        """Return whether a grid has several cells along the flow, so that fields can vary there."""
        return any(self.is_flow_axis(axis) and count > 1 for axis, count in enumerate(cells))

    def velocities(self, grid: Cells, part: Part | None = None) -> Floats:
        """Return the mean flow in the cells of a `part` of the grid, shaped to broadcast there."""
        axis = grid[self.gradient]
        centres = axis.centres[part[self.gradient] if part else slice(None)]
        shape = [-1 if index == self.gradient else 1 for index in range(len(grid.axes))]
        return np.reshape(self.rate * axis.length * (centres - 0.5), shape)

    def energy_within_cells(self, grid: Cells) -> float:
        """Return the kinetic energy per mass that the mean flow has by varying within a cell."""
        return (self.rate * grid[self.gradient].spacing) ** 2 / 24 if self else 0.0

    def offset_at(self, time: float, lengths: Sequence[float]) -> float:
        """Return how far the image above the box has moved, from 0 to 1 side along the flow."""
        if self.flow >= len(lengths):
            return 0.0
        return (self.offset + self.rate * time * lengths[self.gradient] / lengths[self.flow]) % 1

    def permuted(self, order: Sequence[int]) -> Self:
        """Return this shear in coordinates whose x, y and z are the old axes in `order`."""
        flow, gradient = order.index(self.flow), order.index(self.gradient)
        return dataclasses.replace(self, flow=flow, gradient=gradient)

    def attributes(self) -> dict[str, Any]:
        """Return the attributes that describe the shear in a dataset."""
        return {
            "shear_rate": self.rate,
            "shear_field": VELOCITIES[self.flow],
            "shear_axis": AXES[self.gradient],
            "shear_offset": self.offset,
        }

    @classmethod
    def of_result(cls, attrs: Mapping[Any, Any]) -> "UniformShear":
        """Return the shear that a dataset's attributes describe."""
        if not math.isfinite(rate := float(attrs.get("shear_rate", math.nan))):
            return cls()
        axes = VELOCITIES.index(attrs["shear_field"]), AXES.index(attrs["shear_axis"])
        return cls(rate, *axes, float(attrs["shear_offset"]))
