"""This module checks that numerical inputs are in their allowed ranges."""

import reprlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from closure.errors import InputError
from closure.support.arrays import Floats


@dataclass(frozen=True)
class Range:
    """A `Range` is an interval of real numbers. `allowed` describes it in an error message."""

    low: float
    high: float
    allowed: str
    includes_low: bool = False
    includes_high: bool = False

    def array(self, key: str, value: ArrayLike) -> Floats:
        """Return `value` as doubles, or refuse its first element outside the interval."""
        values = _doubles(value)
        if values is None:
            raise InputError(
                f"{key} = {reprlib.repr(value)}: must be a number, {self.allowed}", key=key
            )
        # Asking what is inside, not outside, refuses NaN too.
        above = values >= self.low if self.includes_low else values > self.low
        below = values <= self.high if self.includes_high else values < self.high
        outside = values[~(above & below)]
        if outside.size:
            raise InputError(f"{key} = {float(outside[0])}: must be {self.allowed}", key=key)
        return values

    def scalar(self, key: str, value: ArrayLike) -> float:
        """Return `value` as a float, or raise `InputError` unless it is one number in the range."""
        values = self.array(key, value)
        if values.ndim:
            raise InputError(
                f"{key} = {reprlib.repr(values.tolist())}: must be a single number", key=key
            )
        return float(values)


ALPHA = Range(0.0, 1.0, "in (0, 1]", includes_high=True)
BETA = Range(-1.0, 1.0, "in [-1, 1]", includes_low=True, includes_high=True)
POSITIVE = Range(0.0, np.inf, "positive and finite")


def whole_number(key: str, value: object, low: int, high: int) -> int:
    """Return `value` as an int, or raise `InputError` unless it is an integer, `low` to `high`."""
    if (
        isinstance(value, bool)
        or not isinstance(value, int | np.integer)
        or not low <= value <= high
    ):
        raise InputError(f"{key} = {value!r}: must be a whole number, {low:,} to {high:,}", key=key)
    return int(value)


def _doubles(value: ArrayLike) -> Floats | None:
    """Return the value as an array of doubles, or None if it does not consist of real numbers."""
    # NumPy would quietly convert strings, booleans, None and complex numbers.
    try:
        values = np.asarray(float(value) if type(value) is int else value)
    except (ValueError, OverflowError):
        return None
    return values.astype(np.float64) if values.dtype.kind in "fiu" else None
