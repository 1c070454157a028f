"""This module simulates one independent gas by DSMC, and makes the measurements on it."""

import math
from collections.abc import Callable

import numpy as np

from closure.particles.collision import Grains
from closure.particles.dsmc import kernels
from closure.particles.dsmc.kernels import MAX_W2, MEAN_SPIN, STRESS, V2, V2W2, V4, W2, W4
from closure.support.arrays import Flags, Floats

HOMOGENEOUS = "theta", "zeta", "a20", "a11", "a02", "tail_share"
# The stress is followed for this long in s after a strain. Very rough grains store some stress in
# the alignment of their spins and release it slowly: at s = 6, 1% of η* is still to come.
WINDOW = 30
# Friction bounds what a collision takes from a spin, and the bound falls as the gas cools. A spin
# has escaped once it is this many times what all the collisions still to come take on average.
ESCAPE_MARGIN = 2.0
# These two values of θ are too large to change a collision, but their powers stay finite.
DECOUPLED_THETA = 1e12  # Decoupled spins are given about this θ.
RESCALING_THETA = 1e60  # Above this θ the spins are scaled down.


class Replica:
    """A `Replica` is one independent, uniform gas of grains, which is kept scaled to T_t = 1."""

    def __init__(
        self,
        grains: Grains,
        particles: int,
        theta: float,
        spin: float,
        seed: np.random.SeedSequence,
        on_advance: Callable[[float], None],
    ) -> None:
        """Draw Maxwellian grains with T_r/T_t = `theta`. If `theta` is 0, they never spin.

        The fraction `spin` of the rotational energy is in a mean spin about z.
        """
        self._grains, self._on_advance = grains, on_advance
        self._random, self._sums = (
            np.random.Generator(np.random.SFC64(seed)),
            np.zeros(kernels.SUMS),
        )
        self._d_r = 3 if grains.d == 3 else 1
        self.collisions, self._spin_scale = 0, 1.0
        self.is_decoupled = self._replaces_spins = False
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
        self._rescale()

    def relax(self, times: Floats) -> Floats:
        """Return T_r/T_t and the mean spin's share of T_r, at each of the `times` from now."""
        rows = []
        for interval in np.diff(times, prepend=0.0):
            pieces = math.ceil(interval)
            for _ in range(pieces):
                self._advance(interval / pieces)
            sums = self._sums
            rows.append((self._theta(), sums[MEAN_SPIN] / sums[W2] if sums[W2] else 0.0))
        return np.array(rows)

    def escaped_share(self) -> float:
        """Return the fraction of grains whose spin is too fast for friction ever to stop it."""
        return float(self._escaped().mean())

    def decouple(self) -> None:
        """Make every spin so fast that all contacts slide from now on."""
        spins = self._gas[:, 3:]
        spins *= math.sqrt(DECOUPLED_THETA) / np.linalg.norm(spins, axis=1, keepdims=True)
        self.is_decoupled = True
        self._rescale()

    def replace_escaping_spins(self) -> None:
        """From now on, count each spin too fast for friction to stop, and copy another over it."""
        self._replaces_spins = True
        self._rescale()
        self.escapes, self.elapsed = 0, 0.0

    def escape_theta(self) -> float:
        """Return T_r/T_t if every spin were just too fast for friction ever to stop it."""
        return self._grains.kappa * self._escape_square() / self._d_r

    def homogeneous(self, duration: int) -> Floats:
        """Advance for `duration` collision times, and return six time averages.

        They are T_r/T_t, the cooling rate, the cumulants a20, a11 and a02, and the fastest grain's
        share of the sum of the spins' fourth powers.
        """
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
                    sums[MAX_W2] ** 2 / sums[W4],
                )
        return total / duration

    def viscosity(self, duration: float, strain: float, zeta: float) -> float:
        """Return the reduced shear viscosity η*, from the decay of the stress after sudden strains.

        Let s be the time in collision times, and y the stress over the pressure, times exp(−`zeta`
        s/2) to correct for the cooling. Then η* = ∫ y ds / y(0). The integral stops at a finite
        time, and dividing by the fall of y instead of y(0) accounts for its tail. The strains
        alternate in sign, so effects of even order cancel.
        """
        integral = fall = 0.0
        window = WINDOW if self._sums[W2] else WINDOW // 3  # Only spins store stress for long.
        for pulse in range(2 * math.ceil(duration / window / 2)):
            sign = (-1) ** pulse
            self._gas[:, :2] *= np.exp([sign * strain, -sign * strain])
            # The heat of the strain is of second order, and would only disturb θ.
            self._gas[:, :3] *= math.sqrt(self._sums[V2] / np.square(self._gas[:, :3]).sum())
            self._rescale()
            fall += sign * self._stress()
            for start in range(window):
                integral += sign * math.exp(-zeta / 2 * start) * self._advance(1.0, zeta / 2)[1]
            fall -= sign * math.exp(-zeta / 2 * window) * self._stress()
        return integral / fall

    def _advance(self, duration: float, decay_rate: float = 0.0) -> tuple[float, float]:
        """Advance the gas, and return the fall in ln(energy) and the integral of the stress."""
        before = self._energy()
        integral, collisions = kernels.advance(
            self._gas, self._grains, self._sums, float(duration), float(decay_rate), self._random
        )
        self.collisions += collisions
        self._on_advance(duration)
        T_t = self._rescale()
        self.elapsed += duration
        self._cooling -= math.log(T_t)
        return math.log(before / (T_t * self._energy())), integral

    def _escape_square(self) -> float:
        """Return the squared spin above which all future collisions together cannot stop a spin."""
        if self._cooling <= 0:
            return math.inf
        grains = self._grains
        # √π is the mean approach speed, and speeds fall by e while ln T falls by 2.
        loss = grains.friction * (1 + grains.alpha) / 2 * math.sqrt(math.pi) / grains.kappa
        bound = ESCAPE_MARGIN * loss * 4 * self.collisions / len(self._gas) / self._cooling
        return bound * bound

    def _escaped(self) -> Flags:
        return np.asarray(np.square(self._gas[:, 3:]).sum(axis=1) > self._escape_square())

    def _rescale(self) -> float:
        """Scale the gas to T_t = 1, replace runaway spins if asked to, and return the old T_t."""
        if self._grains.kappa * self._sums[W2] > RESCALING_THETA * len(self._gas):
            self._gas[:, 3:] *= RESCALING_THETA**-0.25
            self._spin_scale *= RESCALING_THETA**0.5
        T_t = kernels.rescale(self._gas, self._grains.d, self._sums)
        if self._replaces_spins and self._sums[MAX_W2] > self._escape_square():
            gone = self._escaped()
            others = self._random.choice(np.flatnonzero(~gone), gone.sum())
            self._gas[gone, 3:] = self._gas[others, 3:]
            self.escapes += len(others)
            kernels.rescale(self._gas, self._grains.d, self._sums)
        return T_t

    def _theta(self) -> float:
        return (
            float(self._grains.kappa * self._sums[W2] / self._d_r / len(self._gas))
            * self._spin_scale
        )

    def _energy(self) -> float:
        """Return twice the kinetic energy, without the spins if they are too fast ever to stop."""
        if self.is_decoupled:
            return float(self._sums[V2])
        return float(self._sums[V2] + self._grains.kappa * self._sums[W2])

    def _stress(self) -> float:
        """Return the normal stress difference (P_xx − P_yy)/p."""
        return float(self._grains.d * self._sums[STRESS] / self._sums[V2])
