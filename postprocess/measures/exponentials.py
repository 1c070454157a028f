"""This module fits a complex exponential to a signal, and estimates the error of its rate."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from closure.support.arrays import Complexes, Floats

MIN_POINTS = 5
MAX_WINDOW_ENDS = 30  # A window may begin or end at this many places.


class Fit(NamedTuple):
    """A `Fit` holds the complex `rate` of a fitted exponential, its error, and the samples used."""

    error: float
    rate: complex
    first: int
    last: int


def single_exponential(s: Floats, signal: Complexes) -> Fit:
    """Fit a line to the signal's logarithm, on the window where that logarithm is straightest."""
    logarithm = np.log(np.abs(signal)) + 1j * np.unwrap(np.angle(signal))

    def fit(first: int, last: int) -> Fit:
        x, y = (part[first : last + 1] - part[first : last + 1].mean() for part in (s, logarithm))
        rate = complex(x @ y / (x @ x))
        # Misfit is drift, not noise, so it does not average out. A parabola that strays by r
        # from its best line changes its slope by 6 r/span from the middle to either end.
        return Fit(float(8 * np.abs(y - rate * x).max() / (x[-1] - x[0])), rate, first, last)

    return min(itertools.starmap(fit, _windows(len(s))), key=lambda found: found.error)


def several_exponentials(s: Floats, signal: Complexes) -> Fit | None:
    """Fit two or three exponentials by Prony's method, and return the one that decays slowest.

    A standing sound wave needs this, since it is the sum of two travelling waves.
    """
    spacing = s[1] - s[0]
    even = np.isclose(np.diff(s), spacing, rtol=1e-4)
    count = len(s) if even.all() else int(np.argmin(even)) + 1
    fits = []
    for order in 2, 3:
        if count >= 4 * order:
            parts = signal[:count], signal[: 2 * count // 3], signal[count // 3 : count]
            whole, *others = (_slowest(part, order) / spacing for part in parts)
            fits.append(Fit(2 * max(abs(other - whole) for other in others), whole, 0, count - 1))
    return min((fit for fit in fits if np.isfinite(fit.error)), default=None, key=lambda f: f.error)


def _windows(count: int) -> Iterator[tuple[int, int]]:
    """Yield the first and last index of each window to try.

    Short windows are left out, because any smooth curve looks straight on them.
    """
    ends = np.unique(np.linspace(0, count - 1, MAX_WINDOW_ENDS).round().astype(int))
    shortest = max(MIN_POINTS, count // 3)
    return ((a, b) for a, b in itertools.combinations(ends.tolist(), 2) if b - a + 1 >= shortest)


def _slowest(signal: Complexes, order: int) -> complex:
    """Return the rate per sample of the least damped of `order` exponentials fitted to a signal."""
    rows = np.lib.stride_tricks.sliding_window_view(signal, order + 1)
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    recurrence = np.linalg.lstsq(rows[:, :-1], -rows[:, -1])[0]
    roots = np.roots([1, *recurrence[::-1]]).astype(complex)
    with np.errstate(all="ignore"):
        powers = roots ** np.arange(len(signal))[:, None]
        if not np.isfinite(powers).all():
            return complex(np.nan)
        terms = powers * np.linalg.lstsq(powers, signal)[0]
        sizes = np.abs(terms[-max(2, len(signal) // 4) :]).max(axis=0)
        # A root with no weight only fits the error.
        rate = max(np.log(roots[sizes >= 0.01 * sizes.max()]), key=lambda root: root.real)
    return complex(rate.real, abs(rate.imag))
