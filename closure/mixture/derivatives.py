"""This module differentiates the smooth functions of a mixture's theory numerically."""

from collections.abc import Callable
from typing import Any

import numpy as np

from closure.support.arrays import Floats

IMAGINARY_STEP = 1e-30
STEP = 1e-4  # This balances truncation near the packing limit against round-off.


def analytic_log_derivatives(function: Callable[[Any], Any], x: Floats) -> Floats:
    """Return ∂f/∂ln x_l along a last axis, by a complex step, which loses no digits."""
    values = [function(x * (1 + 1j * IMAGINARY_STEP * unit)) for unit in np.eye(len(x))]
    return np.asarray(np.stack(values, axis=-1).imag / IMAGINARY_STEP)


def log_derivatives(function: Callable[[Floats], Any], x: Floats) -> Floats:
    """Return ∂f/∂ln x_l along a last axis, by central differences of fourth order."""

    def difference(step: Floats) -> Any:
        return function(x * np.exp(step)) - function(x * np.exp(-step))

    values = [8 * difference(step) - difference(2 * step) for step in STEP * np.eye(len(x))]
    return np.asarray(np.stack(values, axis=-1) / (12 * STEP))
