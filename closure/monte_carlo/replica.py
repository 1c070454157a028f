"""One independent gas, and the experiments that are done on it."""

import math
from collections.abc import Callable

import numpy as np

from closure.monte_carlo import kernels
from closure.monte_carlo.collision import Grains
from closure.monte_carlo.kernels import COHERENT, STRESS, TOP_W2, V2, V2W2, V4, W2, W4
from closure.support.arrays import Floats

HOMOGENEOUS = "theta", "zeta", "a20", "a11", "a02", "tail_share"
# Collisions for which the stress is followed after a strain. Very rough grains keep some of it in
# the alignment of their spins, and give it back slowly: after 6, 1% of η* is still to come.
WINDOW = 30


class Replica:
    def __init__(
        self,
        grains: Grains,
        particles: int,
        theta: float,
        spin: float,
        seed: np.random.SeedSequence,
        on_advance: Callable[[float], None],
    ) -> None:
        """It starts Maxwellian, turning about z. Grains with theta = 0 never turn."""
        self._grains, self._on_advance = grains, on_advance
        self._random, self._sums = (
            np.random.Generator(np.random.SFC64(seed)),
            np.zeros(kernels.SUMS),
        )
        self._d_r = 3 if grains.d == 3 else 1
        self.collisions = 0
        self._gas = np.zeros((particles, 6))
        velocities, spins = self._gas[:, : grains.d], self._gas[:, 6 - self._d_r :]
        for part in velocities, spins:
            part[:] = self._random.normal(size=part.shape)
            part -= part.mean(axis=0)
            part /= math.sqrt(np.mean(part**2))
        spins *= math.sqrt(1 - spin)
        spins[:, -1] += math.sqrt(self._d_r * spin)
        spins *= math.sqrt(theta / grains.kappa) if theta else 0.0
        self._restore()

    def relax(self, times: Floats) -> Floats:
        """θ and X at each time, starting from 0."""
        rows = []
        for interval in np.diff(times, prepend=0.0):
            pieces = math.ceil(interval)
            for _ in range(pieces):
                self._advance(interval / pieces)
            sums = self._sums
            rows.append((self._theta(), sums[COHERENT] / sums[W2] if sums[W2] else 0.0))
        return np.array(rows)

    def homogeneous(self, duration: int) -> Floats:
        """The means of HOMOGENEOUS. `tail_share` is the fastest grain's share of Σw⁴."""
        d, d_r, count, sums = self._grains.d, self._d_r, len(self._gas), self._sums
        total = np.zeros(len(HOMOGENEOUS))
        for _ in range(duration):
            before = self._energy()
            warmth, _ = self._advance(1.0)
            with np.errstate(invalid="ignore"):
                total += (
                    self._theta(),
                    math.log(before / (warmth * self._energy())),
                    d / (d + 2) * count * sums[V4] / sums[V2] ** 2 - 1,
                    count * sums[V2W2] / (sums[V2] * sums[W2]) - 1,
                    d_r / (d_r + 2) * count * sums[W4] / sums[W2] ** 2 - 1,
                    sums[TOP_W2] ** 2 / sums[W4],
                )
        return total / duration

    def viscosity(self, duration: float, strain: float, zeta: float) -> float:
        """η* = ∫ y ds / y(0), where y exp(ζ* s/2) is the reduced stress after a sudden strain.

        The weight is there because a steady shear counted for less when the gas was hotter.
        Dividing by y(0) − y(window) instead accounts for the tail. Strains alternate in sign, so
        effects of even order cancel.
        """
        integral = fall = 0.0
        window = WINDOW if self._sums[W2] else WINDOW // 3  # smooth grains keep none
        for pulse in range(2 * math.ceil(duration / window / 2)):
            sign = (-1) ** pulse
            self._gas[:, :2] *= np.exp([sign * strain, -sign * strain])
            # The heat of the strain is of second order, and would only disturb θ.
            self._gas[:, :3] *= math.sqrt(self._sums[V2] / np.square(self._gas[:, :3]).sum())
            self._restore()
            fall += sign * self._stress()
            for start in range(window):
                integral += sign * math.exp(-zeta / 2 * start) * self._advance(1.0, zeta / 2)[1]
            fall -= sign * math.exp(-zeta / 2 * window) * self._stress()
        return integral / fall

    def _advance(self, duration: float, fading: float = 0.0) -> tuple[float, float]:
        """The factor by which T_t changed, and the integral of the stress."""
        integral, collisions = kernels.advance(
            self._gas, self._grains, self._sums, float(duration), float(fading), self._random
        )
        self.collisions += collisions
        self._on_advance(duration)
        return self._restore(), integral

    def _restore(self) -> float:
        return kernels.restore(self._gas, self._grains.d, self._sums)

    def _theta(self) -> float:
        return float(self._grains.kappa * self._sums[W2] / self._d_r / len(self._gas))

    def _energy(self) -> float:
        return float(self._sums[V2] + self._grains.kappa * self._sums[W2])

    def _stress(self) -> float:
        return float(self._grains.d * self._sums[STRESS] / self._sums[V2])
