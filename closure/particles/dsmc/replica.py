"""One independent gas, and the experiments that are done on it."""

import math
from collections.abc import Callable

import numpy as np

from closure.particles.collision import Grains
from closure.particles.dsmc import kernels
from closure.particles.dsmc.kernels import COHERENT, STRESS, TOP_W2, V2, V2W2, V4, W2, W4
from closure.support.arrays import Flags, Floats

HOMOGENEOUS = "theta", "zeta", "a20", "a11", "a02", "tail_share"
# Collisions for which the stress is followed after a strain. Very rough grains keep some of it in
# the alignment of their spins, and give it back slowly: after 6, 1% of η* is still to come.
WINDOW = 30
# Friction bounds what a collision takes from a spin, and the bound falls as the gas cools. A spin
# has escaped once it is this many times what all the collisions still to come take on average.
ESCAPE_MARGIN = 2.0
# The θ that decoupled spins are given, and that from which they are scaled back. Neither changes a
# collision, and their powers stay finite.
DECOUPLED, HOTTEST = 1e12, 1e60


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
        self.collisions, self._spin_scale = 0, 1.0
        self.is_decoupled = self._holds_spins = False
        self.escapes, self.elapsed, self._cooling = 0, 0.0, 0.0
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

    def escaped_share(self) -> float:
        return float(self._escaped().mean())

    def decouple(self) -> None:
        """Go to the state in which every spin has escaped."""
        spins = self._gas[:, 3:]
        spins *= math.sqrt(DECOUPLED) / np.linalg.norm(spins, axis=1, keepdims=True)
        self.is_decoupled = True
        self._restore()

    def hold_spins(self) -> None:
        """From now on a spin that escapes is replaced by another grain's, and counted."""
        self._holds_spins = True
        self._restore()
        self.escapes, self.elapsed = 0, 0.0

    def escape_theta(self) -> float:
        """The θ of a gas whose spins were all at the bound."""
        return self._grains.kappa * self._escape_square() / self._d_r

    def homogeneous(self, duration: int) -> Floats:
        """The means of HOMOGENEOUS. `tail_share` is the fastest grain's share of Σw⁴."""
        d, d_r, count, sums = self._grains.d, self._d_r, len(self._gas), self._sums
        total = np.zeros(len(HOMOGENEOUS))
        for _ in range(duration):
            loss, _ = self._advance(1.0)
            with np.errstate(invalid="ignore"):
                total += (
                    0.0 if self.is_decoupled else self._theta(),
                    loss,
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
        """By how much collisions lowered ln of the energy, and the integral of the stress."""
        before = self._energy()
        integral, collisions = kernels.advance(
            self._gas, self._grains, self._sums, float(duration), float(fading), self._random
        )
        self.collisions += collisions
        self._on_advance(duration)
        warmth = self._restore()
        self.elapsed += duration
        self._cooling -= math.log(warmth)
        return math.log(before / (warmth * self._energy())), integral

    def _escape_square(self) -> float:
        if self._cooling <= 0:
            return math.inf
        grains = self._grains
        # √π is the mean approach speed, and speeds fall by e while ln T falls by 2.
        loss = grains.friction * (1 + grains.alpha) / 2 * math.sqrt(math.pi) / grains.kappa
        bound = ESCAPE_MARGIN * loss * 4 * self.collisions / len(self._gas) / self._cooling
        return bound * bound

    def _escaped(self) -> Flags:
        return np.asarray(np.square(self._gas[:, 3:]).sum(axis=1) > self._escape_square())

    def _restore(self) -> float:
        if self._grains.kappa * self._sums[W2] > HOTTEST * len(self._gas):
            self._gas[:, 3:] *= HOTTEST**-0.25
            self._spin_scale *= HOTTEST**0.5
        warmth = kernels.restore(self._gas, self._grains.d, self._sums)
        if self._holds_spins and self._sums[TOP_W2] > self._escape_square():
            gone = self._escaped()
            others = self._random.choice(np.flatnonzero(~gone), gone.sum())
            self._gas[gone, 3:] = self._gas[others, 3:]
            self.escapes += len(others)
            kernels.restore(self._gas, self._grains.d, self._sums)
        return warmth

    def _theta(self) -> float:
        return (
            float(self._grains.kappa * self._sums[W2] / self._d_r / len(self._gas))
            * self._spin_scale
        )

    def _energy(self) -> float:
        if self.is_decoupled:
            return float(self._sums[V2])
        return float(self._sums[V2] + self._grains.kappa * self._sums[W2])

    def _stress(self) -> float:
        return float(self._grains.d * self._sums[STRESS] / self._sums[V2])
