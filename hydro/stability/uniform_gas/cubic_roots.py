"""This module orders the roots of a cubic so that each one varies continuously with a parameter.

Roots change order, or join into a complex pair, only where the discriminant vanishes. The
discriminant is a polynomial in the parameter, so the order at any value follows from its few zeros.
A polynomial is an array of coefficients, with the lowest power first along the first axis.
"""

import functools

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from closure.support.arrays import Complexes, Floats

# The places of (the single root, the upper of the pair, the lower) among three real roots in
# falling order, when the pair is the lower two or the upper two.
_PAIR_BELOW, _PAIR_ABOVE = np.array([0, 1, 2]), np.array([2, 0, 1])
_TERMS = 7


def continuous_order(
    roots: Complexes, a: Floats, b: Floats, c: Floats, x: Floats
) -> NDArray[np.intp]:
    """Return the indices that sort the roots of r³ + a r² + b r + c into continuous branches.

    The coefficient a is linear in the parameter x ≥ 0, and b and c are quadratic. The indices refer
    to the last axis of `roots`. The branches are in the descending order that they have at x = 0.
    """
    discriminant = 18 * _product(a, b, c) + _product(a, a, b, b) - 27 * _product(c, c)
    discriminant -= 4 * (_product(a, a, a, c) + _product(b, b, b))
    # At a double root, this is negative if the single root is the largest.
    skew = 2 * _product(a, a, a) - 9 * _product(a, b) + 27 * _product(c)

    breaks = [np.zeros_like(x), *np.sort(np.clip(_zeros(discriminant).real, 0, x), axis=0), x]
    names = np.broadcast_to(_PAIR_BELOW, (*x.shape, 3))
    paired = np.zeros(x.shape, dtype=bool)
    for start, end in zip(breaks, [*breaks[1:], None], strict=True):
        if end is None:
            pairs = np.asarray(roots.imag.any(axis=-1))
        else:
            is_negative = polyval((start + end) / 2, discriminant, tensor=False) < 0
            pairs = np.where(end > start, is_negative, paired)
        is_below = np.asarray(polyval(start, skew, tensor=False) <= 0)
        places = np.where(is_below[..., None], _PAIR_BELOW, _PAIR_ABOVE)
        moved = np.take_along_axis(names, np.where(pairs[..., None], places, places.argsort()), -1)
        names, paired = np.where(np.asarray(pairs != paired)[..., None], moved, names), pairs

    rank = np.where(paired[..., None], np.where(roots.imag == 0, -np.inf, -roots.imag), -roots.real)
    return np.take_along_axis(rank.argsort(axis=-1), names.argsort(axis=-1), -1)


def _product(*factors: Floats) -> Floats:

    def times(first: Floats, second: Floats) -> Floats:
        result = np.zeros_like(first)
        for power, coefficient in enumerate(second):
            result[power:] += coefficient * first[: _TERMS - power]
        return result

    one = np.zeros((_TERMS, *factors[0].shape[1:]))
    one[0] = 1
    return functools.reduce(times, factors, one)


def _zeros(polynomial: Floats) -> Complexes:
    """Return the zeros of a polynomial, as the eigenvalues of its companion matrix."""
    *rest, leading = polynomial
    leading = np.where(leading == 0, 1e-30, leading)
    companion = np.zeros((*leading.shape, len(rest), len(rest))) + np.eye(len(rest), k=-1)
    companion[..., 0, :] = -np.stack(rest[::-1], axis=-1) / leading[..., None]
    return np.moveaxis(np.linalg.eigvals(companion).astype(complex), -1, 0)
