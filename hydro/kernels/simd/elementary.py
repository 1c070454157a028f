"""Compute ln and exp of SIMD vectors to round-off. The maths library takes only single numbers."""

import math

from closure.support.jit import inline
from hydro.kernels.simd.vector_type import Vec, power_of_two, splat, split_exponent, where

LARGEST_EXPONENT = 708.0
_ROUNDER = 1.5 * 2.0**52  # Adding this leaves no bits for a fraction.
_LN_2 = 355 / 512, -2.1219444005469057e-4  # Whole multiples of the first part are exact.
_SERIES = tuple(1 / math.factorial(power) for power in range(13, -1, -1))


@inline
def log(x: Vec) -> Vec:
    """Return ln x from the series of artanh, or NaN unless x is a positive, normal number."""
    mantissa, exponent = split_exponent(x)
    mantissa = where(x > 0.0, mantissa, math.nan)
    z: Vec = (mantissa - 1.0) / (mantissa + 1.0)
    z2 = z * z
    z4 = z2 * z2
    # Two interleaved halves of the polynomial shorten the chain of dependent operations.
    even = 2 / 3 + z4 * (2 / 7 + z4 * (2 / 11 + z4 * (2 / 15 + z4 * (2 / 19))))
    odd = 2 / 5 + z4 * (2 / 9 + z4 * (2 / 13 + z4 * (2 / 17)))
    whole: Vec = exponent * math.log(2.0)
    return whole + z * (2.0 + z2 * even + z4 * odd)


@inline
def exp(x: Vec) -> Vec:
    """Return exp x, with x clipped to ±708 so that the result is a normal double."""
    x = max(-LARGEST_EXPONENT, min(LARGEST_EXPONENT, x))
    doublings = (x * (1 / math.log(2.0)) + _ROUNDER) - _ROUNDER
    rest, total = x - doublings * _LN_2[0] - doublings * _LN_2[1], splat(0.0)
    for coefficient in _SERIES:
        total = total * rest + coefficient
    whole: Vec = total * power_of_two(doublings)
    return whole
