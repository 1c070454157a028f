"""Fourth-order calculus on a run's grid, with lengths in mean free paths."""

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

    def at_centres(self, averages: Floats, positive: bool = False) -> Floats:
        return averages - self._excess(averages, positive)

    def averaged(self, points: Floats, positive: bool = False) -> Floats:
        return points + self._excess(points, positive)

    def derivative(self, values: Floats, axis: int) -> Floats:
        """Of point values or of averages alike; zero along an axis that the grid lacks."""
        if axis >= len(self._axes):
            return np.zeros_like(values)
        far_below, below, _, above, far_above = self._neighbours(values, axis)
        return (8 * (above - below) - (far_above - far_below)) / (12 * self._axes[axis].spacing)

    def _excess(self, values: Floats, positive: bool) -> Floats:
        total = np.zeros_like(values)
        for axis in range(values.ndim):
            _, below, _, above, _ = self._neighbours(values, axis)
            total += (below + above - 2 * values) / 24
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
