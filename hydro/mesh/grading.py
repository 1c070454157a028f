"""This module stretches a grid, by a smooth map from a uniform coordinate ξ in [0, 1] to x.

The map does not depend on the number of cells, so doubling that number splits each cell in two.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from closure.support.arrays import Floats, Integers

MAX_WIDTH_RATIO = 1.15  # Neighbouring widths may differ by at most this factor.
DEGREE = 12  # This is the degree of the Chebyshev series that is fitted to ln dx/dξ.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


class Metric(NamedTuple):
    """A `Metric` holds the stretching of each cell, with lengths in widths of a uniform cell."""

    at_face: Floats  # This is dx/dξ on the cell's lower face.
    at_centre: Floats
    width: Floats
    tilt: Floats  # The cell's average gains this times the difference between its neighbours.


@dataclass(frozen=True)
class Grading:
    """A `Grading` stretches an axis, by mapping a uniform coordinate ξ in [0, 1] to the position x.

    x runs from `low` to `high`, in fractions of the side's length. It leaves [0, 1] only at an open
    top.
    """

    log_widths: tuple[float, ...]  # This is the Chebyshev series of ln dx/dξ, up to a constant.
    low: float = 0.0
    high: float = 1.0

    @classmethod
    def refined(cls, lower: float, upper: float) -> "Grading":
        """Return a grading whose end cells are `lower` and `upper` times finer than the widest."""
        if min(lower, upper) == 1:
            return cls((0.0, 0.5 * math.log(lower / upper)))
        # Widths that go as 1/cosh grow evenly from each wall, and turn smoothly in between.
        below, above = math.acosh(lower), math.acosh(upper)
        series = Chebyshev.interpolate(
            lambda xi: -np.log(np.cosh((below + above) * xi - below)), DEGREE, [0, 1]
        )
        return cls(tuple(np.real(series.coef).tolist()))

    @classmethod
    def from_text(cls, text: str) -> "Grading":
        low, high, *series = map(float, text.split())
        return cls(tuple(series), low, high)

    @property
    def text(self) -> str:
        return " ".join(repr(float(number)) for number in (self.low, self.high, *self.log_widths))

    def mirrored(self) -> "Grading":
        series = (value * (-1) ** power for power, value in enumerate(self.log_widths))
        return Grading(tuple(series), 1 - self.high, 1 - self.low)

    def edges(self, count: int) -> Floats:
        sums = np.concatenate([[0.0], np.cumsum(self._widths(np.arange(count), count))])
        edges: Floats = self.low + (self.high - self.low) * (sums / sums[-1])
        edges[-1] = self.high
        return edges

    def steepness(self, count: int) -> float:
        """Return the largest ratio of neighbouring widths, on a grid of `count` cells."""
        return math.exp(np.abs(np.diff(np.log(self._widths(np.arange(count), count)))).max())

    def metric(self, count: int, ghosts: int) -> Metric:
        """Return the stretching factors of `count` cells, and of `ghosts` more beyond each end."""
        cells = np.arange(-ghosts - 1, count + ghosts + 1)
        widths, own = self._widths(cells, count), cells[1:-1]
        scale = (self.high - self.low) / widths[ghosts + 1 : -ghosts - 1].mean()
        return Metric(
            scale * self._slope(own / count),
            scale * self._slope((own + 0.5) / count),
            scale * widths[1:-1],
            (widths[2:] - widths[:-2]) / (48 * widths[1:-1]),
        )

    def _widths(self, cells: Integers, count: int) -> Floats:
        return np.asarray(self._slope((cells[:, None] + (1 + _NODES) / 2) / count) @ _WEIGHTS / 2)

    def _slope(self, xi: Floats) -> Floats:
        """Return the stretching dx/dξ at the uniform coordinate `xi`, up to a constant factor.

        Beyond the ends its logarithm follows a clipped cubic Taylor series, because the Chebyshev
        series diverges quickly there.
        """
        series, within = Chebyshev(self.log_widths, [0, 1]), np.clip(xi, 0, 1)
        logarithm = series(within)
        for end, is_beyond in (0, xi < 0), (1, xi > 1):
            if is_beyond.any():
                terms = [series.deriv(order)(end) / math.factorial(order) for order in (1, 2, 3)]
                beyond = xi[is_beyond] - end
                bound = 2 * np.abs(beyond) * (abs(terms[0]) + 1)
                logarithm[is_beyond] += np.clip(Polynomial([0, *terms])(beyond), -bound, bound)
        return np.asarray(np.exp(logarithm))
