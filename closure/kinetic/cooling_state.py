"""This module finds the homogeneous cooling state, about which the coefficients are expanded.

Let A = (1 + α)/2, b = (1 + β)/(2(1 + κ)), B = κ b and r = d_r/d, the ratio of rotational to
translational degrees of freedom. With C = 5/3 for spheres and 2 for disks, the reduced cooling
rates of translation and rotation are

    ζ_t* = C [A(1−A) + r B(1−B) − r B b θ],    ζ_r* = C [b(1−b) − B b/θ].

In the cooling state, θ = T_r/T_t makes the two rates equal. θ tends to 0 or ∞ as β → −1 or κ → 0.
So the state holds only combinations that stay finite, and computes them without cancellation.

Walls heat only the translation, so a `driven` gas takes the θ at which ζ_r* = 0 instead.
"""

from dataclasses import dataclass

import numpy as np

from closure.kinetic.impulse_averages import CollisionState, ImpulseAverage
from closure.kinetic.shapes import Shape
from closure.support.arrays import Flags, Floats


@dataclass(frozen=True)
class CoolingState(CollisionState):
    """A `CoolingState` holds the temperature ratio and cooling rate of a uniform gas, as arrays."""

    decoupled: Flags  # This is true where T_r/T_t grows without bound, and T leaves out the spin.
    share_t: Floats  # fraction of the thermal energy in translation
    share_r: Floats  # fraction of the thermal energy in rotation
    zeta: Floats  # the reduced cooling rate ζ*
    theta_relaxation: Floats  # the relaxation rate of θ, ℓ1 = θ ∂(ζ_r* − ζ_t*)/∂θ
    xi_over_eta_b: Floats

    @property
    def spin_relaxation(self) -> Floats:
        """Return the rate at which the mean spin's share of the rotational energy decays.

        This is ℓ2 = 2ζ_Ω* − ζ_r*, in units of the collision frequency, and holds for spheres.
        """
        return 2 * self.shape.cooling_factor * self.means(0, 2).grip - self.zeta


def cooling_state(
    alpha: Floats, beta: Floats, kappa: Floats, shape: Shape, driven: bool = False
) -> CoolingState:
    """Return the temperature ratio and cooling rate of a uniform gas whose contacts never slide.

    β = −1 or κ = 0 gives smooth grains. A `driven` gas is heated by walls instead of cooling
    freely.
    """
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
    mean = ImpulseAverage(kappa, b, b * b, slip_loss, from_spin, to_spin)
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
    """Return the cooling state of nearly smooth grains (β → −1), whose energy is all in spin."""
    zero, one, loss = np.zeros_like(alpha), np.ones_like(alpha), normal_loss_of(alpha)
    mean = ImpulseAverage(zero, zero, zero, zero, loss * shape.d / shape.d_r, zero)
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
    """Return the fractions of the thermal energy that are in translation and in rotation."""
    r = shape.d_r / shape.d
    with np.errstate(all="ignore"):
        share_t = 1 / (1 + r * theta)
        return share_t, r * theta * share_t


def cooling_rate(normal_loss: Floats, mean: ImpulseAverage, theta: Floats, shape: Shape) -> Floats:
    """Return the reduced cooling rate ζ* of the total energy, translational and rotational."""
    share_t, share_r = energy_shares(theta, shape)
    of_translation = normal_loss + shape.d_r / shape.d * mean.kappa * mean.slip_loss
    return shape.cooling_factor * (share_t * of_translation + share_r * mean.slip_loss)


def normal_loss_of(alpha: Floats) -> Floats:
    """Return A(1 − A) with A = (1 + α)/2, the energy loss that normal restitution causes."""
    # A(1−A), factored so that α near 1 keeps its digits.
    return (1 - alpha) * (1 + alpha) / 4
