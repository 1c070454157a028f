"""This module fits polynomials to the average impulses of sliding contacts.

The exact averages in `closure.kinetic.friction` are too slow to evaluate in every cell. Let B be
the tangential impulse per unit mass and slip speed, and B0 its value if the contact sticks. Let R
be the largest ratio of slip to approach speed that sticks. With θ = T_r/T_t and Q = 1 + θ/κ, each
average depends only on u = 1/(1 + √Q/R). The fitted functions are ⟨B⟩/(B0 u) and ⟨B²⟩/(B0 u)²,
which are smooth in u from θ = 0 to infinity.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from closure.kinetic.friction import Contacts, sliding_mean
from closure.kinetic.shapes import Shape
from closure.support.arrays import Floats

WEIGHTS = (0, 2), (0, 4), (2, 2), (1, 2), (1, 4), (3, 2)  # the powers of g_n and g_t in each mean
NODES = 48  # the number of Chebyshev points
ACCURACY = 2e-8  # the largest relative error from truncating a series
LARGEST_LOG_RATIO = 100.0  # Beyond this |ln R|, every contact sticks or friction does nothing.


class Fits(NamedTuple):
    """A `Fits` holds polynomial fits to the mean tangential impulses of sliding grains."""

    per_reach: float  # 1/R, or 0 if no contact slides
    stretch: float  # the polynomials are in stretch · u − 1
    coefficients: Floats  # The axes are the power (highest first), ⟨B⟩ or ⟨B²⟩, and WEIGHTS.


def sliding_fits(contacts: Contacts, shape: Shape) -> Fits:
    """Return polynomials that approximate the mean tangential impulses of these grains."""
    log_reach = float(contacts.log_reach)
    if log_reach > LARGEST_LOG_RATIO:
        return Fits(0.0, 0.0, np.ones((1, 2, len(WEIGHTS))))
    return _fits(math.exp(max(log_reach, -LARGEST_LOG_RATIO)), shape)


@functools.lru_cache(maxsize=64)
def _fits(reach: float, shape: Shape) -> Fits:
    """Fit the mean tangential impulses with the shortest Chebyshev series that is accurate enough.

    `reach` is the largest ratio of slip speed to approach speed at which a contact sticks.
    """
    stretch, z = 2 * (1 + 1 / reach), chebyshev.chebpts1(NODES)
    u = (1 + z) / stretch
    # Any grains of this reach will do. These have κ = 1 and B0 = 1/2.
    grains, theta = Contacts(*np.array([1.0, 1.0, 1.0, reach / 2])), (reach * (1 / u - 1)) ** 2 - 1
    means = [sliding_mean(grains, theta, shape, p, m)[0] for p, m in WEIGHTS]
    values = [2 * each.grip / u for each in means] + [4 * each.square / u**2 for each in means]
    series = chebyshev.chebfit(z, np.transpose(values), NODES - 1)
    tails = np.cumsum(np.abs(series[::-1]), axis=0)[::-1] / np.min(values, axis=1)
    kept = series[: int(np.argmax(tails.max(axis=1) < ACCURACY))]
    powers = np.transpose([chebyshev.cheb2poly(column) for column in kept.T])
    return Fits(1 / reach, stretch, powers[::-1].reshape(-1, 2, len(WEIGHTS)).copy())
