"""The value of a parameter at which the first wave on a layer starts to grow."""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats
from hydro.analysis.layer import Layout
from hydro.analysis.spectrum import Spectrum, Wave
from hydro.errors import NoAnswer, NoThreshold

PRECISION, CURVE_PRECISION = 1e-7, 1e-4  # of the value, relative
WAVELENGTH_PRECISION = 1e-4
MOST_ROUNDS, STRIDES = 8, 6


class Threshold(NamedTuple):
    value: float
    error: float
    wave: float  # as a multiple of the yardstick


def _strides(first: float, last: float) -> list[float]:
    spacing = np.geomspace if first * last > 0 else np.linspace
    return list(spacing(first, last, STRIDES + 1)[1:-1].tolist())


class Search:
    """`layout_at` gives the layer at a value, and the length that `waves` are multiples of.

    With `is_scan` the wavelengths between those count too.
    """

    def __init__(
        self,
        layout_at: Callable[[float], tuple[Layout, float]],
        waves: Sequence[float],
        is_scan: bool,
        name: str,
    ) -> None:
        self._layout_at, self._waves, self._is_scan, self._name = layout_at, waves, is_scan, name
        self._known: dict[float, tuple[Spectrum, float]] = {}
        self.fastest = functools.cache(self._fastest)

    def spectrum(self, value: float, may_run: bool = True) -> tuple[Spectrum, float]:
        """With the yardstick. It continues from the nearest value that is known."""
        if value not in self._known:
            layout, yardstick = self._layout_at(value)
            with self._at(value):
                found = self._continued(value, layout) or Spectrum(layout, may_run=may_run)
            self._known[value] = found, yardstick
        return self._known[value]

    def _continued(self, value: float, layout: Layout) -> Spectrum | None:
        # A gas that nothing holds at a temperature keeps that of its own start.
        if (
            not self._known
            or layout.problem.conservation.keeps_energy
            or layout.problem.conservation.cools_freely
        ):
            return None
        near = self._known[min(self._known, key=lambda known: abs(known - value))][0]
        guess, warmth = near.coarse.primitives.copy(), near.layout.temperature / layout.temperature
        guess[1] *= warmth
        guess[2:] *= math.sqrt(warmth)
        try:
            return Spectrum(layout, guess, may_run=False)
        except NoAnswer:
            return None

    def _bracket(self, low: float, high: float) -> tuple[float, float]:
        """A stable value and an unstable one.

        If the bounds are not such, as when one has no steady state, it walks from one to the other.
        """
        solved = []
        for bound in low, high:
            with contextlib.suppress(NoAnswer):
                self.spectrum(bound, may_run=False)
                solved.append(bound)
        first, last = (high, low) if solved == [high] else (low, high)
        walk = _strides(first, last)
        grows, behind = self._grows(first), first
        if len(solved) == 2 and self._grows(last) != grows:
            walk = []
        for value in *walk, last:
            if self._grows(value) != grows:
                return (value, behind) if grows else (behind, value)
            behind = value
        rates = (f"{self._largest_rate(value):.4g} at {value:g}" for value in (low, high))
        raise NoThreshold(
            f"no change of sign: the layer is {'unstable' if grows else 'stable'} at both bounds "
            f"of {self._name}, and at {len(walk)} values between. Its largest growth rate, per "
            f"unit s, is {' and '.join(rates)}"
        )

    def threshold(self, low: float, high: float) -> Threshold:
        stable, unstable = self._bracket(low, high)
        self._stable, self._unstable = stable, unstable
        self._far_bound = max(low, high) if unstable > stable else min(low, high)
        # Each wave's own threshold lies beyond the first; at it, another wave may grow already.
        value, wave = unstable, self._peak(unstable)
        for _ in range(MOST_ROUNDS):
            last, value = value, self._zero(wave, stable, value, PRECISION)
            own, wave = wave, self._peak(value)
            is_still = math.isclose(value, last, rel_tol=10 * PRECISION)
            if is_still or wave == own or self._lead(value, wave) <= max(self._lead(value, own), 0):
                break
        return Threshold(value, self._error(value, wave), wave)

    @property
    def unstable_side(self) -> str:
        return "above" if self._unstable > self._stable else "below"

    def neutral_curve(self, first: Threshold) -> Floats:
        """Each wave's own threshold; NaN if it has none between the bounds."""
        beyond = self._steady_beyond()

        def own(wave: float) -> float:
            if self._lead(first.value, wave) >= 0:
                return first.value
            with contextlib.suppress(NoAnswer):
                for stable, value in itertools.pairwise([first.value, *beyond]):
                    if self._lead(value, wave) > 0:
                        return self._zero(wave, stable, value, CURVE_PRECISION)
            return math.nan

        return np.array([own(wave) for wave in self._waves])

    def _steady_beyond(self) -> list[float]:
        """Values from the bracket's unstable end on to the bound, as far as there is a layer."""
        values = [self._unstable]
        if self._unstable != self._far_bound:
            with contextlib.suppress(NoAnswer):
                for value in *_strides(self._unstable, self._far_bound), self._far_bound:
                    self.spectrum(value, may_run=False)
                    values.append(value)
        return values

    def _fastest(self, value: float, wave: float) -> Wave:
        spectrum, yardstick = self.spectrum(value)
        with self._at(value):
            return spectrum.fastest_apart(wave * yardstick)

    def _lead(self, value: float, wave: float) -> float:
        """The growth rate, weighted so that long waves, which all decay slowly, do not lead."""
        return self.fastest(value, wave).rate.real * (1 + (wave / 2) ** 2 * self._is_scan)

    def _grows(self, value: float) -> bool:
        return self._lead(value, self._peak(value)) > 0

    def _largest_rate(self, value: float) -> float:
        waves = *self._waves, self._peak(value)
        spectrum, yardstick = self.spectrum(value)
        return max(spectrum.fastest(wave * yardstick).rate.real for wave in waves)

    def _peak(self, value: float) -> float:
        from scipy.optimize import minimize_scalar

        waves = self._waves
        best = int(np.argmax([self._lead(value, wave) for wave in waves]))
        if not self._is_scan or best in (0, len(waves) - 1):
            return waves[best]
        found = minimize_scalar(
            lambda wave: -self._lead(value, wave),
            bracket=tuple(waves[best - 1 : best + 2]),
            options={"xtol": WAVELENGTH_PRECISION},
        )
        return float(found.x)

    def _zero(self, wave: float, stable: float, unstable: float, precision: float) -> float:
        from scipy.optimize import brentq

        # The layers that are known narrow the bracket at little cost.
        inside = sorted(v for v in self._known if min(stable, unstable) < v < max(stable, unstable))
        while inside:
            middle = inside[len(inside) // 2]
            stable, unstable = (
                (stable, middle) if self._lead(middle, wave) > 0 else (middle, unstable)
            )
            inside = [v for v in inside if min(stable, unstable) < v < max(stable, unstable)]
        least = 1e-3 * precision * abs(self._unstable - self._stable)
        return float(brentq(self._lead, stable, unstable, (wave,), least, precision))

    def _error(self, value: float, wave: float) -> float:
        """From the rate's own error and its slope."""
        step = min(1e-3 * abs(value) or math.inf, 1e-3 * abs(self._unstable - self._stable))
        beyond = value + math.copysign(step, self._unstable - self._stable)
        here, there = self.fastest(value, wave), self.fastest(beyond, wave)
        slope = abs(there.rate.real - here.rate.real) / step
        if abs(here.rate.real) > slope * step:
            raise NoAnswer(
                f"the growth rate jumps across 0 at {self._name} = {value:.7g}, so that is no "
                "threshold: the steady state or the closure changes branch there, or the grid is "
                "too coarse to tell"
            )
        return (here.error + abs(here.rate.real)) / slope + PRECISION * abs(value)

    @contextlib.contextmanager
    def _at(self, value: float) -> Iterator[None]:
        try:
            yield
        except NoAnswer as error:
            raise NoAnswer(f"at {self._name} = {value:.7g}, {error}") from None
