"""The homogeneous cooling state (HCS), about which the transport coefficients are expanded.

With r = d_r/d and C the shape's cooling factor, both shapes' partial cooling rates are

    ζ_t* = C [A(1−A) + r B(1−B) − r B b θ],    ζ_r* = C [b(1−b) − B b/θ],

and θ makes them equal. It runs to 0 or ∞ as β → −1 or κ → 0, so the state carries only
combinations that stay finite, each built from factors that do not cancel.
"""

from dataclasses import dataclass

import numpy as np

from closure.kinetic.shapes import Shape
from closure.support.arrays import Flags, Floats


@dataclass(frozen=True)
class CoolingState:
    """The HCS of one shape of grain, for arrays of (α, β, κ) of one shape."""

    shape: Shape
    smooth: Flags  # spin takes no part
    A: Floats  # (1+α)/2, the paper's α̃
    B: Floats  # κ b, the paper's β̃
    b: Floats  # (1+β)/(2(1+κ))
    theta: Floats  # T_r/T_t
    from_spin: Floats  # B b θ, translation's gain from rotation
    to_spin: Floats  # B b/θ, rotation's gain from translation
    slip_loss: Floats  # b(1−β)/2, rotation's loss to friction
    share_t: Floats  # fraction of the thermal energy in translation
    share_r: Floats  # and in rotation
    zeta: Floats  # ζ*

    @property
    def theta_relaxation(self) -> Floats:
        """The paper's ℓ1 = θ ∂(ζ_r* − ζ_t*)/∂θ: how fast a disturbed θ relaxes."""
        shape = self.shape
        return shape.cooling_factor * (shape.d_r / shape.d * self.from_spin + self.to_spin)

    @property
    def spin_relaxation(self) -> Floats:
        """The paper's ℓ2 = 2ζ_Ω* − ζ_r*, for spheres: how fast the mean spin's share decays."""
        return 2 * self.shape.cooling_factor * self.b - self.zeta


def cooling_state(alpha: Floats, beta: Floats, kappa: Floats, shape: Shape) -> CoolingState:
    """Solve for the HCS; β = −1 or κ = 0 gives the purely smooth gas."""
    r = shape.d_r / shape.d
    smooth = np.asarray((beta == -1) | (kappa == 0))
    b = np.where(smooth, 0.0, (1 + beta) / (2 * (1 + kappa)))
    B = kappa * b
    coupling = B * b
    normal_loss = _normal_loss(alpha)
    slip_loss = b * (1 - beta) / 2

    # θ is the positive root of coupling (r θ² − 1) = imbalance θ. Of the root's two forms,
    # take the one that adds.
    imbalance = normal_loss - (1 - r * kappa) * slip_loss - (1 - r) * coupling
    larger = (np.abs(imbalance) + np.hypot(imbalance, 2 * np.sqrt(r) * coupling)) / 2
    spin_hot = (imbalance > 0) & ~smooth
    # Only a κ near the smallest double overflows θ; the caller marks that invalid.
    with np.errstate(all="ignore"):
        theta = np.where(spin_hot, larger / (r * coupling), coupling / larger)
        theta = np.where(smooth, 0.0, theta)
        from_spin = np.where(spin_hot, larger / r, coupling * theta)
        to_spin = np.where(smooth, 0.0, np.where(spin_hot, coupling / theta, larger))
        share_t = 1 / (1 + r * theta)
        share_r = r * theta * share_t

    # Weighting the two rates by energy cancels the exchange terms exactly.
    losses = share_t * (normal_loss + r * kappa * slip_loss) + share_r * slip_loss
    return CoolingState(
        shape=shape,
        smooth=smooth,
        A=(1 + alpha) / 2,
        B=B,
        b=b,
        theta=theta,
        from_spin=from_spin,
        to_spin=to_spin,
        slip_loss=slip_loss,
        share_t=share_t,
        share_r=share_r,
        zeta=shape.cooling_factor * losses,
    )


def quasismooth_state(alpha: Floats, shape: Shape) -> CoolingState:
    """The limit β → −1 at fixed α < 1: spin holds all the energy and replaces what is lost."""
    zero = np.zeros_like(alpha)
    return CoolingState(
        shape=shape,
        smooth=np.zeros_like(alpha, dtype=bool),
        A=(1 + alpha) / 2,
        B=zero,
        b=zero,
        theta=np.full_like(alpha, np.inf),
        from_spin=_normal_loss(alpha) * shape.d / shape.d_r,
        to_spin=zero,
        slip_loss=zero,
        share_t=zero,
        share_r=np.ones_like(alpha),
        zeta=zero,
    )


def _normal_loss(alpha: Floats) -> Floats:
    # A(1−A), factored so that α near 1 keeps its digits.
    return (1 - alpha) * (1 + alpha) / 4
