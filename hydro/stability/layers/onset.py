"""This module finds the value of a parameter at which the first wave on a layer starts to grow.

It starts from one stable and one unstable value. For a wave that grows at the unstable
one, it finds where the growth rate is 0, on finer grids until that value converges. Then all waves
are tested just on the stable side. If one of them grows there, the search repeats with that wave.
"""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from hydro.errors import NoAnswer, NoThreshold
from hydro.stability.eigenvalues import SAFETY_FACTOR
from hydro.stability.layers.bracket import Bracket, bracket, interior_points
from hydro.stability.layers.layer_branch import LayerBranch
from hydro.stability.layers.spectrum import Wave
from hydro.steady.search import Effort

MOST_ROUNDS = 8


class OnsetTolerance(NamedTuple):
    """An `OnsetTolerance` says how precisely a threshold of instability is found.

    It is relative to the threshold, or to the width of the searched range if that is less.
    """

    precision: float  # The zero on one grid is found so precisely.
    error: float  # No finer grid is tried once the error is below this.


THRESHOLD_TOLERANCE, CURVE_TOLERANCE = OnsetTolerance(1e-7, 1e-3), OnsetTolerance(1e-4, 1e-2)
# A Floquet multiplier is noisy at the tolerance of the time steps, and each one costs far more.
SHAKEN_TOLERANCE = OnsetTolerance(1e-4, 5e-3)
SLOPE_STEP = 1e-3  # A rate's slope is measured over this relative change of the parameter.


class Threshold(NamedTuple):
    """A `Threshold` is the value of the parameter at which one wave starts to grow."""

    value: float
    error: float
    wave: float  # This is the wavelength, in units of the reference length.
    mode: Wave


def _bracket_of(branch: LayerBranch, low: float, high: float) -> Bracket:
    """Return a stable and an unstable value of the parameter. Finer grids are tried last."""

    def with_effort(effort: Effort) -> Bracket:
        return bracket(functools.partial(branch.sample, effort=effort), low, high, branch.name)

    try:
        return with_effort(Effort.OWN_CELLS)
    except NoThreshold:
        raise
    except NoAnswer:
        if not branch.known_values:
            branch.sample((low + high) / 2, Effort.RUN)  # This layer is a guess for the others.
    return with_effort(Effort.FINER_CELLS)


class ThresholdSearch:
    """A `ThresholdSearch` finds where a layer turns unstable, between two values of a parameter.

    Creating one already finds a stable and an unstable value.
    """

    def __init__(self, branch: LayerBranch, low: float, high: float) -> None:
        self._branch, self._width = branch, high - low
        self._stable, self._unstable, self._samples = _bracket_of(branch, low, high)
        self._tolerance = SHAKEN_TOLERANCE if branch.is_shaken else THRESHOLD_TOLERANCE
        self._outwards = math.copysign(1.0, self._unstable - self._stable)
        self._far_bound = high if self._outwards > 0 else low

    @property
    def unstable_side(self) -> str:
        return "above" if self._outwards > 0 else "below"

    @property
    def stable_again(self) -> list[float]:
        """Return the parameter values past the threshold at which the layer was stable again."""
        stable = (value for value, each in self._samples.items() if each.verdict == "stable")
        return sorted(value for value in stable if (value - self._unstable) * self._outwards > 0)

    @property
    def undecided_beyond(self) -> list[float]:
        """Return the parameter values past the threshold at which there was no verdict."""
        lost = (value for value, each in self._samples.items() if each.verdict == "undecided")
        return sorted(value for value in lost if (value - self._unstable) * self._outwards > 0)

    def threshold(self) -> Threshold:
        """Return the threshold of the first wave to grow, or raise `NoAnswer`."""
        branch, unstable = self._branch, self._unstable
        wave = branch.growing_wave(unstable)
        assert wave
        for _ in range(MOST_ROUNDS):
            found = self._located(wave, self._stable, unstable, self._tolerance)
            unstable = self.stable_value_before(found)
            if not (growing := branch.growing_waves(unstable)):
                return found
            wave = max(growing, key=lambda each: growing[each].rate.real * branch.weight(each))
        raise NoAnswer(
            f"undecided: after {MOST_ROUNDS} waves, another still grows before {branch.name} = "
            f"{found.value:.7g}"
        )

    def stable_value_before(self, found: Threshold) -> float:
        """Return a parameter value just on the stable side of a threshold, beyond its error."""
        distance = min(2 * SAFETY_FACTOR * found.error, abs(found.value - self._stable))
        return found.value - self._outwards * distance

    def neutral_point(self, wave: float, first: Threshold) -> Threshold | None:
        """Return the threshold of one wavelength, or None if none is found between the bounds."""
        if wave == first.wave:
            return first
        values = itertools.chain([self.stable_value_before(first)], self._steady_beyond)
        with contextlib.suppress(NoAnswer):
            for stable, value in itertools.pairwise(values):
                if self._branch.at(value).grows(wave):
                    return self._located(wave, stable, value, CURVE_TOLERANCE)
        return None

    @functools.cached_property
    def _steady_beyond(self) -> list[float]:
        """Return parameter values from the first unstable one to the end of the searched range.

        The list ends early where no steady layer is found.
        """
        values = [self._unstable]
        if self._unstable != self._far_bound:
            with contextlib.suppress(NoAnswer):
                for value in *interior_points(self._unstable, self._far_bound), self._far_bound:
                    self._branch.at(value)
                    values.append(value)
        return values

    def _located(
        self, wave: float, stable: float, unstable: float, accuracy: OnsetTolerance
    ) -> Threshold:
        """Return a wave's threshold on the first grid that is accurate enough, or on the best."""
        # The layers that are known on the way need fewer cells than one far past the threshold.
        inside = [v for v in self._branch.known_values if (v - stable) * (v - unstable) < 0]
        for value in sorted(inside, key=lambda value: abs(value - stable)):
            if self._branch.fastest(value, wave).verdict == "unstable":
                unstable = value
                break
        found = []
        for each in self._on_finer_grids(wave, stable, unstable, accuracy):
            if each.error < accuracy.error * self._scale(each.value):
                return each
            found.append(each)
        if not found:
            raise NoAnswer(
                f"undecided: a wave starts to grow between {self._branch.name} = {stable:.7g} and "
                f"{unstable:.7g}, but no grid resolves the layer there"
            )
        return min(found, key=lambda each: each.error)

    def _on_finer_grids(
        self, wave: float, stable: float, unstable: float, accuracy: OnsetTolerance
    ) -> Iterator[Threshold]:
        """Yield a wave's threshold on each grid that resolves the layer, from coarse to fine."""
        branch = self._branch
        grids = branch.at(unstable).grids
        least = max(grids.least_cells, branch.fastest(unstable, wave).layer.cells)
        for cells in (cells for cells in grids.cell_counts if cells >= least):
            if not branch.rate(stable, wave, cells) < 0 < branch.rate(unstable, wave, cells):
                continue
            value = self._zero(wave, stable, unstable, cells, accuracy)
            if accuracy is self._tolerance:
                value, wave = self._earliest(value, wave, stable, cells)
            spectrum = branch.at(value)
            if spectrum.is_resolved(cells) and (mode := spectrum.compared(wave, cells)):
                yield Threshold(value, self._error(value, wave, mode, accuracy), wave, mode)

    def _earliest(
        self, value: float, wave: float, stable: float, cells: int
    ) -> tuple[float, float]:
        """Return the threshold and wavelength of the wave near `wave` that turns unstable first."""
        branch = self._branch
        for _ in range(MOST_ROUNDS):
            peak, last = branch.peak(value, wave, cells), value
            if peak == wave or not branch.rate(stable, peak, cells) < 0 < branch.rate(
                value, peak, cells
            ):
                break
            value, wave = self._zero(peak, stable, value, cells, self._tolerance), peak
            if abs(value - last) < 10 * self._tolerance.precision * self._scale(value):
                break
        return value, wave

    def _zero(
        self, wave: float, stable: float, unstable: float, cells: int, accuracy: OnsetTolerance
    ) -> float:
        """Return the parameter value at which a wave's growth rate is 0, by Brent's method."""
        from scipy.optimize import brentq

        rate = functools.partial(self._branch.rate, wave=wave, cells=cells)
        # The layers that are known narrow the bracket at little cost.
        while inside := [v for v in self._branch.known_values if (v - stable) * (v - unstable) < 0]:
            middle = inside[len(inside) // 2]
            stable, unstable = (stable, middle) if rate(middle) > 0 else (middle, unstable)
        tolerance = accuracy.precision * min(map(self._scale, (stable, unstable)))
        return float(brentq(rate, stable, unstable, xtol=tolerance))

    def _error(self, value: float, wave: float, mode: Wave, accuracy: OnsetTolerance) -> float:
        """Return the error of a threshold, which is the growth rate's error over its slope."""
        step = SLOPE_STEP * self._scale(value)
        # Towards whichever end of the bracket is farther, so as to stay between the bounds.
        ends = self._stable, self._far_bound
        other = value + math.copysign(step, max(ends, key=lambda end: abs(end - value)) - value)
        here, there = (self._branch.rate(at, wave, mode.layer.cells) for at in (value, other))
        slope = abs(there - here) / step
        if not abs(here) < slope * step / 4:
            raise NoAnswer(
                f"the growth rate jumps across 0 at {self._branch.name} = {value:.7g}, so that is "
                "no threshold: the steady state or the closure changes branch there"
            )
        return (mode.error + abs(here)) / slope + accuracy.precision * self._scale(value)

    def _scale(self, value: float) -> float:
        return min(abs(value) or math.inf, self._width)
