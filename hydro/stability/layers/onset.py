"""The value of a parameter at which the first wave on a layer starts to grow.

From a bracket, the wave that grows fastest at its unstable end is followed to its zero, on finer
grids until that stands. Then all waves are tried just short of it. If one grows there, it is next.
"""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from hydro.errors import NoAnswer, NoThreshold
from hydro.stability.layers.bracket import Bracket, bracket, strides
from hydro.stability.layers.family import Family
from hydro.stability.layers.ladder import Effort
from hydro.stability.layers.spectrum import SURE, Wave

MOST_ROUNDS = 8


class Aim(NamedTuple):
    """As shares of the value, or of the distance between the bounds if that is less."""

    precision: float  # of the zero on one grid
    error: float  # at which no finer grid is tried


FIRST, CURVE = Aim(1e-7, 1e-3), Aim(1e-4, 1e-2)
SLOPE_STEP = 1e-3  # such a share too


class Threshold(NamedTuple):
    value: float
    error: float
    wave: float  # as a multiple of the yardstick
    mode: Wave


def _bracket_of(family: Family, low: float, high: float) -> Bracket:
    """Layers that the case's cells hold come first: the others take far longer to find."""

    def with_effort(effort: Effort) -> Bracket:
        return bracket(functools.partial(family.sample, effort=effort), low, high, family.name)

    try:
        return with_effort(Effort.OWN_CELLS)
    except NoThreshold:
        raise
    except NoAnswer:
        if not family.known_values:
            family.sample((low + high) / 2, Effort.RUN)  # as a guess for the others
    return with_effort(Effort.FINER_CELLS)


class Search:
    def __init__(self, family: Family, low: float, high: float) -> None:
        self._family, self._width = family, high - low
        self._stable, self._unstable, self._samples = _bracket_of(family, low, high)
        self._outwards = math.copysign(1.0, self._unstable - self._stable)
        self._far_bound = high if self._outwards > 0 else low

    @property
    def unstable_side(self) -> str:
        return "above" if self._outwards > 0 else "below"

    @property
    def stable_again(self) -> list[float]:
        """Values beyond the threshold at which the layer was seen to be stable."""
        stable = (value for value, each in self._samples.items() if each.verdict == "stable")
        return sorted(value for value in stable if (value - self._unstable) * self._outwards > 0)

    def threshold(self) -> Threshold:
        family, unstable = self._family, self._unstable
        for _ in range(MOST_ROUNDS):
            growing = self._growing(unstable)
            wave = max(growing, key=lambda each: growing[each].rate.real * family.weight(each))
            found = self._located(wave, self._stable, unstable, FIRST)
            unstable = self.just_short_of(found)
            if not self._growing(unstable):
                return found
        raise NoAnswer(
            f"undecided: after {MOST_ROUNDS} waves, another still grows before {family.name} = "
            f"{found.value:.7g}"
        )

    def just_short_of(self, found: Threshold) -> float:
        """A value at which that wave is surely stable."""
        distance = min(2 * SURE * found.error, abs(found.value - self._stable))
        return found.value - self._outwards * distance

    def neutral_point(self, wave: float, first: Threshold) -> Threshold | None:
        """That wave's own threshold; None if none is found between the bounds."""
        if wave == first.wave:
            return first
        values = itertools.chain([self.just_short_of(first)], self._steady_beyond)
        with contextlib.suppress(NoAnswer):
            for stable, value in itertools.pairwise(values):
                if self._family.fastest(value, wave).verdict == "unstable":
                    return self._located(wave, stable, value, CURVE)
        return None

    @functools.cached_property
    def _steady_beyond(self) -> list[float]:
        """Values from the bracket's unstable end on to the bound, as far as there is a layer."""
        values = [self._unstable]
        if self._unstable != self._far_bound:
            with contextlib.suppress(NoAnswer):
                for value in *strides(self._unstable, self._far_bound), self._far_bound:
                    self._family.at(value)
                    values.append(value)
        return values

    def _growing(self, value: float) -> dict[float, Wave]:
        tried = self._family.tried(value)
        return {wave: mode for wave, mode in tried.items() if mode.verdict == "unstable"}

    def _located(self, wave: float, stable: float, unstable: float, aim: Aim) -> Threshold:
        found = []
        for each in self._on_finer_grids(wave, stable, unstable, aim):
            if each.error < aim.error * self._scale(each.value):
                return each
            found.append(each)
        if not found:
            raise NoAnswer(
                f"undecided: a wave starts to grow between {self._family.name} = {stable:.7g} and "
                f"{unstable:.7g}, but no grid resolves the layer there"
            )
        return min(found, key=lambda each: each.error)

    def _on_finer_grids(
        self, wave: float, stable: float, unstable: float, aim: Aim
    ) -> Iterator[Threshold]:
        family = self._family
        ladder = family.at(unstable)[0].ladder
        least = max(ladder.least, family.fastest(unstable, wave).layer.cells)
        for cells in (cells for cells in ladder.rungs if cells >= least):
            if not family.rate(stable, wave, cells) < 0 < family.rate(unstable, wave, cells):
                continue
            value = self._zero(wave, stable, unstable, cells, aim)
            if aim is FIRST:
                value, wave = self._earliest(value, wave, stable, cells)
            spectrum, yardstick = family.at(value)
            if spectrum.is_resolved(cells) and (mode := spectrum.compared(wave * yardstick, cells)):
                yield Threshold(value, self._error(value, wave, mode, aim), wave, mode)

    def _earliest(
        self, value: float, wave: float, stable: float, cells: int
    ) -> tuple[float, float]:
        """At one wave's threshold, its neighbour in a scan may grow already."""
        family = self._family
        for _ in range(MOST_ROUNDS):
            peak, last = family.peak(value, wave, cells), value
            if peak == wave or not family.rate(stable, peak, cells) < 0 < family.rate(
                value, peak, cells
            ):
                break
            value, wave = self._zero(peak, stable, value, cells, FIRST), peak
            if abs(value - last) < FIRST.error**2 * self._scale(value):
                break
        return value, wave

    def _zero(self, wave: float, stable: float, unstable: float, cells: int, aim: Aim) -> float:
        from scipy.optimize import brentq

        rate = functools.partial(self._family.rate, wave=wave, cells=cells)
        # The layers that are known narrow the bracket at little cost.
        while inside := [v for v in self._family.known_values if (v - stable) * (v - unstable) < 0]:
            middle = inside[len(inside) // 2]
            stable, unstable = (stable, middle) if rate(middle) > 0 else (middle, unstable)
        tolerance = aim.precision * min(map(self._scale, (stable, unstable)))
        return float(brentq(rate, stable, unstable, xtol=tolerance))

    def _error(self, value: float, wave: float, mode: Wave, aim: Aim) -> float:
        """From the rate's own error and its slope."""
        step = SLOPE_STEP * self._scale(value)
        # Towards whichever end of the bracket is farther, so as to stay between the bounds.
        ends = self._stable, self._far_bound
        other = value + math.copysign(step, max(ends, key=lambda end: abs(end - value)) - value)
        here, there = (self._family.rate(at, wave, mode.layer.cells) for at in (value, other))
        slope = abs(there - here) / step
        if not abs(here) < slope * step / 4:
            raise NoAnswer(
                f"the growth rate jumps across 0 at {self._family.name} = {value:.7g}, so that is "
                "no threshold: the steady state or the closure changes branch there"
            )
        return (mode.error + abs(here)) / slope + aim.precision * self._scale(value)

    def _scale(self, value: float) -> float:
        return min(abs(value) or math.inf, self._width)
