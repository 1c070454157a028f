"""The homogeneous cooling state (HCS), about which the transport coefficients are expanded.

With r = d_r/d and C the shape's cooling factor, both shapes' partial cooling rates are

    ζ_t* = C [A(1−A) + r B(1−B) − r B b θ],    ζ_r* = C [b(1−b) − B b/θ],

and θ makes them equal. It runs to 0 or ∞ as β → −1 or κ → 0, so the state carries only
combinations that stay finite, each built from factors that do not cancel.

Walls feed the translation alone, so a `driven` gas takes the θ at which ζ_r = 0 instead.
"""

from dataclasses import dataclass

import numpy as np

from closure.kinetic.means import Collisions, Mean
from closure.kinetic.shapes import Shape
from closure.support.arrays import Flags, Floats


@dataclass(frozen=True)
class CoolingState(Collisions):
    """The HCS of one shape of grain, for arrays of (α, β, κ) of one shape."""

    decoupled: Flags  # the spin is left out, although it grows without bound beside T_t
    share_t: Floats  # fraction of the thermal energy in translation
    share_r: Floats  # and in rotation
    zeta: Floats  # ζ*
    theta_relaxation: Floats  # the paper's ℓ1 = θ ∂(ζ_r* − ζ_t*)/∂θ
    xi_over_eta_b: Floats

    @property
    def spin_relaxation(self) -> Floats:
        """The paper's ℓ2 = 2ζ_Ω* − ζ_r*, for spheres: how fast the mean spin's share decays."""
        return 2 * self.shape.cooling_factor * self.means(0, 2).grip - self.zeta


def cooling_state(
    alpha: Floats, beta: Floats, kappa: Floats, shape: Shape, driven: bool = False
) -> CoolingState:
    """Solve for the HCS; β = −1 or κ = 0 gives the purely smooth gas."""
    r = shape.d_r / shape.d
    smooth = np.asarray((beta == -1) | (kappa == 0))
    b = np.where(smooth, 0.0, (1 + beta) / (2 * (1 + kappa)))
    B = kappa * b
    coupling = B * b
    normal_loss = normal_loss_of(alpha)
    slip_loss = b * (1 - beta) / 2

    # θ is the positive root of coupling (r θ² − 1) = imbalance θ. Of the root's two forms,
    # take the one that adds.
    imbalance = normal_loss - (1 - r * kappa) * slip_loss - (1 - r) * coupling
    larger = (np.abs(imbalance) + np.hypot(imbalance, 2 * np.sqrt(r) * coupling)) / 2
    spin_hot = (imbalance > 0) & ~smooth
    if driven:
        larger, spin_hot = b * (1 - b), np.zeros_like(smooth)
    # Only a κ near the smallest double overflows θ; the caller marks that invalid.
    with np.errstate(all="ignore"):
        theta = np.where(spin_hot, larger / (r * coupling), coupling / larger)
        theta = np.where(smooth, 0.0, theta)
        from_spin = np.where(spin_hot, larger / r, coupling * theta)
        to_spin = np.where(smooth, 0.0, np.where(spin_hot, coupling / theta, larger))
    mean = Mean(kappa, b, b * b, slip_loss, from_spin, to_spin)
    share_t, share_r = energy_shares(theta, shape)
    zeta = cooling_rate(normal_loss, mean, theta, shape)
    with np.errstate(all="ignore"):
        t, rest = np.where(smooth, 0.0, [theta, kappa] / (kappa + theta))
    return CoolingState(
        shape=shape,
        spinless=smooth,
        decoupled=np.zeros_like(smooth),
        A=(1 + alpha) / 2,
        theta=theta,
        means=lambda p, m: mean,
        t=t,
        rest=rest,
        share_t=share_t,
        share_r=share_r,
        zeta=zeta,
        theta_relaxation=shape.cooling_factor * (r * from_spin + to_spin),
        xi_over_eta_b=(0.5 if driven else 1.5) * zeta - shape.cooling_factor * slip_loss,
    )


def quasismooth_state(alpha: Floats, shape: Shape) -> CoolingState:
    """The limit β → −1 at fixed α < 1: spin holds all the energy and replaces what is lost."""
    zero, one, loss = np.zeros_like(alpha), np.ones_like(alpha), normal_loss_of(alpha)
    mean = Mean(zero, zero, zero, zero, loss * shape.d / shape.d_r, zero)
    return CoolingState(
        shape=shape,
        spinless=np.zeros_like(alpha, dtype=bool),
        decoupled=np.zeros_like(alpha, dtype=bool),
        A=(1 + alpha) / 2,
        theta=np.full_like(alpha, np.inf),
        means=lambda p, m: mean,
        t=one,
        rest=zero,
        share_t=zero,
        share_r=one,
        zeta=zero,
        theta_relaxation=shape.cooling_factor * loss,
        xi_over_eta_b=zero,
    )


def energy_shares(theta: Floats, shape: Shape) -> tuple[Floats, Floats]:
    """Of translation and of rotation."""
    r = shape.d_r / shape.d
    with np.errstate(all="ignore"):
        share_t = 1 / (1 + r * theta)
        return share_t, r * theta * share_t


def cooling_rate(normal_loss: Floats, mean: Mean, theta: Floats, shape: Shape) -> Floats:
    """Of the whole energy, in which the exchange terms cancel exactly."""
    share_t, share_r = energy_shares(theta, shape)
    of_translation = normal_loss + shape.d_r / shape.d * mean.kappa * mean.slip_loss
    return shape.cooling_factor * (share_t * of_translation + share_r * mean.slip_loss)


def normal_loss_of(alpha: Floats) -> Floats:
    # A(1−A), factored so that α near 1 keeps its digits.
    return (1 - alpha) * (1 + alpha) / 4
