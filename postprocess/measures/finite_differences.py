"""This module differentiates and averages fields on a run's grid, to fourth order.

Lengths are in mean free paths. Cells of unequal width are evenly spaced in a stretched coordinate
ξ. Derivatives are taken in ξ, and then divided by dx/dξ.
"""

import math

import numpy as np
import xarray as xr

from closure.support.arrays import Floats
from postprocess.access.runs import cells_of

# Beside a jump the correction means nothing, so as in the solver it must not change a sign.
MAX_CORRECTION = 0.25
MOST_POINTS = 5  # A polynomial through this many values extrapolates them beyond an end.


class FiniteDifferences:
    """A `FiniteDifferences` object applies fourth-order stencils to fields on one run's grid."""

    def __init__(self, run: xr.Dataset) -> None:
        self._axes = cells_of(run).axes
        self._stretch: dict[int, Floats] = {}  # This is dx/dξ, in widths of an even cell.
        self._tilt: dict[int, Floats] = {}
        for index, axis in enumerate(self._axes):
            if axis.grading:
                metric = axis.grading.metric(axis.count, 0)
                shape = -1, *[1] * (len(self._axes) - 1 - index)
                self._stretch[index] = metric.at_centre.reshape(shape)
                self._tilt[index] = metric.tilt.reshape(shape)

    def at_centres(self, averages: Floats, positive: bool = False) -> Floats:
        """Convert cell averages to point values. With `positive`, no value can change its sign."""
        return averages - self._excess(averages, positive)

    def averaged(self, points: Floats, positive: bool = False) -> Floats:
        """Convert point values to cell averages. With `positive`, no value can change its sign."""
        return points + self._excess(points, positive)

    def at_midpoints(self, points: Floats) -> Floats:
        """Interpolate a positive field to the point halfway between each cell's edges.

        On a stretched grid, the solver's cell centres are slightly off those points.
        """
        shift = np.zeros_like(points)
        for axis, tilt in self._tilt.items():
            _, below, _, above, _ = self._neighbours(points, axis)
            shift += 1.5 * tilt * (above - below)
        largest = MAX_CORRECTION * points
        return points + np.clip(np.nan_to_num(shift), -largest, largest) if self._tilt else points

    def derivative(self, values: Floats, axis: int) -> Floats:
        """Return the derivative of point values along an axis, or 0 if the grid lacks that axis."""
        if axis >= len(self._axes):
            return np.zeros_like(values)
        far_below, below, _, above, far_above = self._neighbours(values, axis)
        spacing = self._axes[axis].spacing * self._stretch.get(axis, 1.0)
        return (8 * (above - below) - (far_above - far_below)) / (12 * spacing)

    def _excess(self, values: Floats, positive: bool) -> Floats:
        """Return each cell's average minus the value at its centre."""
        total = np.zeros_like(values)
        for axis in range(values.ndim):
            _, below, _, above, _ = self._neighbours(values, axis)
            total += (below + above - 2 * values) / 24
            if axis in self._tilt:
                total += self._tilt[axis] * (above - below)
        if positive:
            return np.clip(total, -MAX_CORRECTION * values, MAX_CORRECTION * values)
        return total

    def _neighbours(self, values: Floats, axis: int) -> list[Floats]:
        """Return the field shifted by −2 to 2 cells along an axis, extrapolating beyond ends."""
        line, count = np.moveaxis(values, axis, 0), values.shape[axis]
        if self._axes[axis].has_ends:
            known = min(count, MOST_POINTS)
            weights = [(-1) ** i * math.comb(known, i + 1) for i in range(known)]
            for _ in range(2):
                before, after = (
                    np.tensordot(weights, end[:known], 1) for end in (line, line[::-1])
                )
                line = np.concatenate([before[None], line, after[None]])
        else:
            line = line[np.arange(-2, count + 2) % count]
        return [np.moveaxis(line[start : start + count], 0, axis) for start in range(5)]
