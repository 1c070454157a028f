"""The tangential impulse, averaged over collisions.

B is the impulse over the slip speed, and ⟨ ⟩_pm weights pairs by g_n^p g_t^m. The brackets use
b_pm = ⟨B⟩ and c_pm = (1 + θ/κ)⟨B²⟩. They are held in parts that stay finite as κ or θ runs to
0 or ∞, and that do not cancel.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from closure.kinetic.shapes import Shape
from closure.support.arrays import Flags, Floats


class Mean(NamedTuple):
    kappa: Floats
    grip: Floats  # ⟨B⟩/κ
    square: Floats  # ⟨B²⟩/κ²
    slip_loss: Floats  # grip − (1+κ) square, rotation's loss to friction
    from_spin: Floats  # θ⟨B²⟩/κ, translation's gain from rotation
    to_spin: Floats  # ⟨B²⟩/(κθ), rotation's gain from translation

    @property
    def b(self) -> Floats:
        return self.kappa * self.grip

    @property
    def c(self) -> Floats:
        return self.kappa**2 * self.square + self.from_spin

    @property
    def c_over_spin(self) -> Floats:
        """c/(κθ)."""
        return self.square + self.to_spin

    @property
    def delta(self) -> Floats:
        """b − c."""
        return self.b - self.c

    @property
    def epsilon(self) -> Floats:
        """(b − c/θ)/κ."""
        return self.slip_loss + self.kappa * self.square - self.to_spin


Means = Callable[[int, int], Mean]  # of p and m


@dataclass(frozen=True)
class Collisions:
    """What the brackets depend on: the grains, at some θ."""

    shape: Shape
    spinless: Flags  # spin takes no part in T
    A: Floats  # (1+α)/2, the paper's α̃
    theta: Floats  # T_r/T_t; 0 where spinless
    means: Means
    t: Floats  # θ/(κ+θ)
    rest: Floats  # 1 − t
