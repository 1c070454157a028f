"""Fourth-order calculus on a run's grid, with lengths in mean free paths.

Graded cells are even in ξ, so the stencils are those of even cells there, with the map's metric.
"""

import numpy as np
import xarray as xr

from closure.support.arrays import Floats
from postprocess.access.runs import cells_of

# As in the solver: beside a jump the correction means nothing, and must not change a sign.
LARGEST_CORRECTION = 0.25
_QUARTIC = np.array([5.0, -10.0, 10.0, -5.0, 1.0])  # the next value, from the nearest five


class Calculus:
    def __init__(self, run: xr.Dataset) -> None:
        self._axes = cells_of(run).axes
        self._stretch: dict[int, Floats] = {}  # dx/dξ, in widths of an even cell
        self._tilt: dict[int, Floats] = {}
        for index, axis in enumerate(self._axes):
            if axis.grading:
                metric = axis.grading.metric(axis.count, 0)
                shape = -1, *[1] * (len(self._axes) - 1 - index)
                self._stretch[index] = metric.at_centre.reshape(shape)
                self._tilt[index] = metric.tilt.reshape(shape)

    def at_centres(self, averages: Floats, positive: bool = False) -> Floats:
        return averages - self._excess(averages, positive)

    def averaged(self, points: Floats, positive: bool = False) -> Floats:
        return points + self._excess(points, positive)

    def at_midpoints(self, points: Floats) -> Floats:
        """Of a positive field. A graded cell's centre in ξ lies a little off its midpoint."""
        shift = np.zeros_like(points)
        for axis, tilt in self._tilt.items():
            _, below, _, above, _ = self._neighbours(points, axis)
            shift += 1.5 * tilt * (above - below)
        largest = LARGEST_CORRECTION * points
        return points + np.clip(np.nan_to_num(shift), -largest, largest) if self._tilt else points

    def derivative(self, values: Floats, axis: int) -> Floats:
        """Of values at the centres; zero along an axis that the grid lacks."""
        if axis >= len(self._axes):
            return np.zeros_like(values)
        far_below, below, _, above, far_above = self._neighbours(values, axis)
        spacing = self._axes[axis].spacing * self._stretch.get(axis, 1.0)
        return (8 * (above - below) - (far_above - far_below)) / (12 * spacing)

    def _excess(self, values: Floats, positive: bool) -> Floats:
        total = np.zeros_like(values)
        for axis in range(values.ndim):
            _, below, _, above, _ = self._neighbours(values, axis)
            total += (below + above - 2 * values) / 24
            if axis in self._tilt:
                total += self._tilt[axis] * (above - below)
        if positive:
            return np.clip(total, -LARGEST_CORRECTION * values, LARGEST_CORRECTION * values)
        return total

    def _neighbours(self, values: Floats, axis: int) -> list[Floats]:
        line, count = np.moveaxis(values, axis, 0), values.shape[axis]
        if self._axes[axis].has_walls:
            for _ in range(2):
                before, after = (np.tensordot(_QUARTIC, end[:5], 1) for end in (line, line[::-1]))
                line = np.concatenate([before[None], line, after[None]])
        else:
            line = line[np.arange(-2, count + 2) % count]
        return [np.moveaxis(line[start : start + count], 0, axis) for start in range(5)]
