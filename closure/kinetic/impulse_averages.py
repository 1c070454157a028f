"""This module describes the tangential impulse of a collision, averaged over all collisions.

B is the tangential impulse per unit mass and slip speed. The average ⟨ ⟩_pm weights a pair of
grains by g_n^p g_t^m, where g_n is the approach speed and g_t is the slip speed. The collision
integrals use b_pm = ⟨B⟩ and c_pm = (1 + θ/κ)⟨B²⟩. Both are stored in parts that stay finite, and do
not cancel, as κ or θ tends to 0 or ∞.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from closure.kinetic.shapes import Shape
from closure.support.arrays import Flags, Floats


class ImpulseAverage(NamedTuple):
    """An `ImpulseAverage` holds ⟨B⟩ and ⟨B²⟩, averaged over collisions with one choice of weight.

    B is the tangential impulse per unit mass and slip speed.
    """

    kappa: Floats
    grip: Floats  # ⟨B⟩/κ
    square: Floats  # ⟨B²⟩/κ²
    slip_loss: Floats  # grip − (1+κ) square, rotation's loss to friction
    from_spin: Floats  # θ⟨B²⟩/κ, translation's gain from rotation
    to_spin: Floats  # ⟨B²⟩/(κθ), rotation's gain from translation

    @property
    def b(self) -> Floats:
        """Return ⟨B⟩, the mean tangential impulse per unit mass and slip speed."""
        return self.kappa * self.grip

    @property
    def c(self) -> Floats:
        """Return (1 + T_r/(κ T_t))⟨B²⟩, with B the tangential impulse per mass and slip speed."""
        return self.kappa**2 * self.square + self.from_spin

    @property
    def c_over_spin(self) -> Floats:
        """Return the mean-square impulse `c` over κ T_r/T_t, computed to stay finite as κ → 0."""
        return self.square + self.to_spin

    @property
    def delta(self) -> Floats:
        """Return the tangential impulses' term in the cooling rate of translation, δ = b − c."""
        return self.b - self.c

    @property
    def epsilon(self) -> Floats:
        """Return the cooling rate of rotation, ε = (b − c T_t/T_r)/κ, up to a constant factor."""
        return self.slip_loss + self.kappa * self.square - self.to_spin


ImpulseAverages = Callable[[int, int], ImpulseAverage]  # The arguments are the exponents p and m.


@dataclass(frozen=True)
class CollisionState:
    """A `CollisionState` holds all that the collision integrals need, at one θ = T_r/T_t."""

    shape: Shape
    spinless: Flags  # This is true where the spin takes no part in T.
    A: Floats  # (1+α)/2
    theta: Floats  # T_r/T_t; 0 where spinless
    means: ImpulseAverages
    t: Floats  # θ/(κ+θ)
    rest: Floats  # 1 − t
