"""This module gives the Floquet multipliers of the waves on a shaken layer.

In each period a mode is multiplied by a complex number μ, its multiplier. Its rate is the Floquet
exponent, ln μ over the period.
"""

import functools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from closure.support.arrays import Complexes, Flags, Floats
from hydro.discretization.equations import Equations
from hydro.stability.arnoldi import arnoldi
from hydro.stability.eigenvalues import MOST_KEPT, Modes
from hydro.stability.layers.layer import Layer
from hydro.stability.strip import LayerStrip, at_wave_number
from hydro.steady.bordered import Border
from hydro.steady.dataset import cycle_warnings
from hydro.steady.monodromy import Monodromy
from hydro.steady.periodic import FEW_PERIODS, MOST_PERIODS, Cycle, cycle_from_neighbour, find_cycle
from hydro.steady.search import Effort
from hydro.steady.steady_state import Profile

ARNOLDI_STEPS = 12, 18, 27, 40, 60, 90, 135  # The estimates are looked at after so many periods.
PRECISION = 1e-7  # A multiplier has converged if its relative error is below this,
DECAY_PRECISION = 2e-3  # or, if its mode decays, below this share of the decay in one period.
SMALLEST_MULTIPLIER = 1e-12  # A smaller one is round-off.


class FloquetProblem(NamedTuple):
    """A `FloquetProblem` asks for the eigenvalues of a monodromy matrix. See `Eigenproblem`."""

    monodromy: Monodromy
    counted: Flags
    period: float

    @np.errstate(all="ignore")
    def all_modes(self, most: int = MOST_KEPT) -> Modes:
        multipliers, vectors = np.linalg.eig(self.monodromy(np.eye(self.monodromy.size)))
        return self._modes(multipliers + 0j, vectors.T + 0j, most)

    @np.errstate(all="ignore")
    def fastest_modes(self, guesses: Iterable[complex]) -> Modes | None:
        """Return the modes of the largest multipliers, which Arnoldi's method finds unguided."""
        counts = [count for count in ARNOLDI_STEPS if count < self.monodromy.size // 2]
        for found in arnoldi(self.monodromy, self.monodromy.size, counts) if counts else ():
            sizes = np.maximum(np.abs(found.values), SMALLEST_MULTIPLIER)
            is_known = found.errors < sizes * np.maximum(
                PRECISION, DECAY_PRECISION * -np.log(sizes)
            )
            if is_known[sizes.argmax()]:
                return self._modes(*found.where(is_known)[:2], MOST_KEPT)
        return None

    def _modes(self, multipliers: Complexes, vectors: Complexes, most: int) -> Modes:
        sizes = np.maximum(np.abs(multipliers), SMALLEST_MULTIPLIER)
        rates = (np.log(sizes) + 1j * np.angle(multipliers)) / self.period
        kept = rates.imag >= 0 if self.monodromy.is_real else slice(None)
        return Modes.leading(rates[kept], vectors[kept], self.counted, most)


class PeriodicLayer(Layer):
    """A `PeriodicLayer` is a layer that repeats with the shaking."""

    most_cells = 384

    def __init__(self, cycle: Cycle) -> None:
        super().__init__(cycle.start)
        self.cycle, self.period = cycle, cycle.collisions

    @classmethod
    def from_the_start(cls, equations: Equations, start: Floats, effort: Effort) -> Self:
        return cls(
            find_cycle(equations, start, MOST_PERIODS if effort >= Effort.RUN else FEW_PERIODS)
        )

    @classmethod
    def from_neighbour(
        cls, equations: Equations, start: Floats, near: Profile, is_quick: bool = False
    ) -> Self | None:
        cycle = cycle_from_neighbour(equations, near, is_quick)
        return cls(cycle) if cycle else None

    def eigenproblem(self, wavelength: float) -> FloquetProblem:
        if k := self._wave_number(wavelength):
            entries = at_wave_number(_moments_along(self.cycle), k)
            monodromy = self.cycle.monodromy(entries, Border.of([], self._sizes))
        else:
            monodromy = self.cycle.own_monodromy()
        return FloquetProblem(monodromy, self.counted, self.period)

    def warnings(self) -> Iterator[str]:
        return cycle_warnings(self.cycle)

    @property
    def mean_temperature(self) -> float:
        return self.cycle.mean_temperature

    @property
    def collision_frequency(self) -> float:
        return self.period * self._equations.problem.frequency


# A search for a threshold holds many layers, and these arrays are too large to keep for all.
@functools.lru_cache(maxsize=4)
def _moments_along(cycle: Cycle) -> Any:
    """Return the three matrices of the waves' linear equations, at each time of a cycle."""
    strip, pairs = LayerStrip(cycle.equations), zip(cycle.samples, cycle.times[:-1], strict=True)
    return np.array([strip.moments(values, time) for values, time in pairs])
