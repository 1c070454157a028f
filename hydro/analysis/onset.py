"""The value of a parameter at which the first wave on a layer starts to grow."""

import contextlib
import functools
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
MOST_ROUNDS = 8


class Threshold(NamedTuple):
    value: float
    error: float
    wave: float  # as a multiple of the yardstick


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

    def spectrum(self, value: float) -> tuple[Spectrum, float]:
        """With the yardstick. It continues from the nearest value that is known."""
        if value not in self._known:
            layout, yardstick = self._layout_at(value)
            guess = None
            if self._known:
                near = self._known[min(self._known, key=lambda known: abs(known - value))][0]
                guess, warmth = (
                    near.coarse.primitives.copy(),
                    near.layout.temperature / layout.temperature,
                )
                guess[1] *= warmth
                guess[2:] *= math.sqrt(warmth)
            # A gas that nothing holds at a temperature keeps that of its own start.
            is_held = not (layout.problem.keeps_energy or layout.problem.cools_freely)
            found = None
            with contextlib.suppress(NoAnswer):
                found = Spectrum(layout, guess) if guess is not None and is_held else None
            with self._at(value):
                self._known[value] = found or Spectrum(layout), yardstick
        return self._known[value]

    def threshold(self, low: float, high: float) -> Threshold:
        peaks = {value: self._peak(value) for value in (low, high)}
        stable, unstable = sorted(peaks, key=lambda value: self._lead(value, peaks[value]))
        if not self._lead(stable, peaks[stable]) < 0 < self._lead(unstable, peaks[unstable]):
            rates = (
                f"{self._largest_rate(value, wave):.4g} at {value:g}"
                for value, wave in peaks.items()
            )
            state = "unstable" if self._lead(stable, peaks[stable]) >= 0 else "stable"
            raise NoThreshold(
                f"no change of sign: the layer is {state} at both bounds of {self._name}. Its "
                f"largest growth rate, per unit s, is {' and '.join(rates)}"
            )
        self._stable, self._unstable = stable, unstable
        # Each wave's own threshold lies beyond the first; at it, another wave may grow already.
        value, wave = unstable, peaks[unstable]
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

        def own(wave: float) -> float:
            if self._lead(self._unstable, wave) <= 0:
                return math.nan
            if self._lead(first.value, wave) >= 0:
                return first.value
            return self._zero(wave, first.value, self._unstable, CURVE_PRECISION)

        return np.array([own(wave) for wave in self._waves])

    def _fastest(self, value: float, wave: float) -> Wave:
        spectrum, yardstick = self.spectrum(value)
        with self._at(value):
            return spectrum.fastest(wave * yardstick)

    def _lead(self, value: float, wave: float) -> float:
        """The growth rate, weighted so that long waves, which all decay slowly, do not lead."""
        return self.fastest(value, wave).rate.real * (1 + (wave / 2) ** 2 * self._is_scan)

    def _largest_rate(self, value: float, peak: float) -> float:
        return max(self.fastest(value, wave).rate.real for wave in (*self._waves, peak))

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
