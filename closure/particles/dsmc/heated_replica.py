"""This module simulates one independent gas in a bath of white noise and drag.

The bath acts between short stretches of collisions (Strang splitting), by exact Ornstein–Uhlenbeck
steps. The noise gives back the energy that collisions and drag have just taken, so no theory is
needed to hold the gas steady. In the steady state the power of the noise is constant, apart from
the fluctuations of a finite gas.
"""

import math
from collections.abc import Callable

import numpy as np

from closure.particles.collision import Grains
from closure.particles.dsmc import PARTICLES, kernels
from closure.particles.dsmc.kernels import V2, W2
from closure.particles.dsmc.replica import Replica
from closure.particles.dsmc.settings import DsmcSettings, Heating

STEPS = 16  # The bath takes this many steps per unit s, at the default effort.
STEPS_PER_DRAG = 24  # Each unit of the larger drag adds this many steps.


class HeatedReplica(Replica):
    """A `HeatedReplica` is one independent DSMC gas, which a bath holds at a steady temperature."""

    def __init__(
        self,
        grains: Grains,
        settings: DsmcSettings,
        heating: Heating,
        seed: np.random.SeedSequence,
        on_advance: Callable[[float], None],
    ) -> None:
        super().__init__(grains, settings.particles, settings.theta, 0.0, seed, on_advance)
        self._heating, fastest = heating, max(heating.drag, heating.spin_drag)
        # The splitting's bias goes as the square of the step, and so stays one share of the error.
        fineness = (settings.effort * settings.particles / PARTICLES) ** 0.25
        self._steps = fineness * (STEPS + STEPS_PER_DRAG * fastest)
        # The first noise needs a loss to make good, so one step is tried and taken back.
        start = self._gas.copy()
        self._loss_rate = super()._advance(1 / self._steps)[0] * self._steps
        self._gas = start
        self._rescale()

    def viscosity(self, duration: float, strain: float, zeta: float) -> float:
        """Return the reduced shear viscosity η*.

        The cooling rate `zeta` is not used, since this gas does not cool.
        """
        self._steps /= 2  # Longer steps do, since η* has twenty times the error of θ.
        return super().viscosity(duration, strain, 0.0)

    def _advance(self, duration: float, decay_rate: float = 0.0) -> tuple[float, float]:
        """Alternate collisions with the bath.

        Half steps at both ends give second-order accuracy.
        """
        steps = math.ceil(duration * self._steps)
        step, loss, integral = duration / steps, 0.0, 0.0
        self._apply_bath(step / 2)
        for index in range(1, steps + 1):
            lost, stress = super()._advance(step)
            loss, integral, self._loss_rate = loss + lost, integral + stress, lost / step
            self._apply_bath(step if index < steps else step / 2)
        return loss, integral

    def _apply_bath(self, duration: float) -> None:
        """Apply drag, and noise that replaces all lost energy, for `duration` collision times."""
        share, drag, spin_drag = self._heating
        kappa, d, count = self._grains.kappa, self._grains.d, len(self._gas)
        keep_t, keep_r = math.exp(-drag * duration), math.exp(-spin_drag * duration)
        # All of these are twice an energy per grain.
        of_t, of_r = self._sums[V2] / count, kappa * self._sums[W2] / count
        wanted = (of_t + of_r) * math.expm1(self._loss_rate * duration)
        wanted += of_t * (1 - keep_t**2) + of_r * (1 - keep_r**2)
        gain_t = (1 - share) * _remaining_fraction(2 * drag * duration)
        gain_r = share * _remaining_fraction(2 * spin_drag * duration)
        work = max(wanted, 0.0) / (gain_t + gain_r)
        kick_t = math.sqrt(work * gain_t / d)
        kick_r = math.sqrt(work * gain_r / (self._d_r * kappa)) if share else 0.0
        kernels.apply_bath(self._gas, d, keep_t, kick_t, keep_r, kick_r, self._random)
        self._rescale()


def _remaining_fraction(exponent: float) -> float:
    """Return (1 − e^−x)/x for x = `exponent`: the share of a steady input that survives decay."""
    return -math.expm1(-exponent) / exponent if exponent else 1.0
