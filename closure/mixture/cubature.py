"""This module gives the rules that integrate polynomials against Gaussian weights exactly."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats

RADIAL_POINTS = 4  # These are exact for polynomials of degree 7.
ANGULAR_POINTS = 14  # So many lie on each side of the edge between sticking and sliding.


class Rule(NamedTuple):
    """A `Rule` approximates an integral by the weighted sum of a function's values at points."""

    points: Floats
    weights: Floats


@functools.cache
def gaussian_rule(count: int, degree: int) -> Rule:
    """Return a rule of `degree` 3 or 5 for the mean over `count` standard normal variables.

    Both are from Stroud, Approximate Calculation of Multiple Integrals (Prentice-Hall, 1971).
    """
    units = np.eye(count)
    axes = np.concatenate([units, -units])
    if degree <= 3:
        return Rule(math.sqrt(count) * axes, np.full(2 * count, 1 / (2 * count)))
    pairs = itertools.combinations(units, 2)
    corners = np.array([s * a + t * b for a, b in pairs for s in (1, -1) for t in (1, -1)])
    size = count + 2
    points = np.zeros((1, count)), math.sqrt(size) * axes, math.sqrt(size / 2) * corners
    weights = 2 / size, (4 - count) / (2 * size**2), 1 / size**2
    return Rule(np.concatenate(points), np.repeat(weights, [len(each) for each in points]))


def impact_rule(d: int, edge: float) -> Rule:
    """Return a rule for the mean of F(a, b) max(a, 0), whose points are the pairs (a, b).

    Here a is a standard normal variable, and b is the length of a vector of d − 1 others. F is a
    polynomial in a and b on each side of the line b/a = tan(`edge`).
    """
    radii, radial_weights = _radial_rule(d)
    nodes, weights = _legendre_rule()
    ends = [(low, high) for low, high in ((0, edge), (edge, math.pi / 2)) if high > low]
    angles = np.concatenate([low + (high - low) * nodes for low, high in ends])
    weights = np.concatenate([(high - low) * weights for low, high in ends])
    # The directions of b make up a circle for spheres, and two points for disks.
    around = 2 * math.pi * np.sin(angles) if d == 3 else 2.0
    weights = weights * np.cos(angles) * around / (2 * math.pi) ** (d / 2)
    points = np.multiply.outer(radii, np.column_stack([np.cos(angles), np.sin(angles)]))
    return Rule(points.reshape(-1, 2), np.outer(radial_weights, weights).ravel())


@functools.cache
def _legendre_rule() -> Rule:
    nodes, weights = np.polynomial.legendre.leggauss(ANGULAR_POINTS)
    return Rule((nodes + 1) / 2, weights / 2)


@functools.cache
def _radial_rule(d: int) -> Rule:
    """Return Gauss's rule for the weight r^d exp(−r²/2) on r > 0, from the weight's moments."""
    from scipy.linalg import eigh

    powers = d + 1 + np.arange(2 * RADIAL_POINTS)
    moments = np.array([2 ** (power / 2 - 1) * math.gamma(power / 2) for power in powers])
    orders = np.add.outer(np.arange(RADIAL_POINTS), np.arange(RADIAL_POINTS))
    # The nodes are the eigenvalues of the multiplication by r, in the basis of the powers of r.
    nodes, vectors = eigh(moments[orders + 1], moments[orders])
    return Rule(nodes, (moments[:RADIAL_POINTS] @ vectors) ** 2)
