"""This module finds the cooling state of grains whose contacts may slide, by Walton's rule.

Let g_n be the approach speed, g_t the slip speed, μ_f the friction and A = (1 + α)/2. The
tangential impulse per unit mass and slip speed is B = min(B0, μ_f A g_n/g_t), where B0 belongs to a
contact that sticks. The averages of B depend on θ = T_r/T_t, so θ is found by a root search. With
weak friction there is no root, and the spin is said to be decoupled.
"""

import functools
from typing import NamedTuple

import numpy as np

from closure.kinetic.cooling_state import CoolingState, cooling_rate, energy_shares, normal_loss_of
from closure.kinetic.impulse_averages import ImpulseAverage
from closure.kinetic.shapes import Shape
from closure.support.arrays import Flags, Floats

SAMPLES = 40  # The root is bracketed among this many values of ln θ.
FAR_SAMPLES = 7.0, 14.0, 28.0  # These lie beyond the ln θ at which every contact slides.
LARGEST_LOG = 300.0  # A ratio with a larger logarithm is as good as infinite.


class Contacts(NamedTuple):
    """`Contacts` holds the two restitution coefficients, the moment of inertia and the friction."""

    alpha: Floats
    beta: Floats
    kappa: Floats
    friction: Floats

    @property
    def are_smooth(self) -> Flags:
        """Return true for the grains whose collisions pass no energy to the spin."""
        return np.asarray((self.beta == -1) | (self.kappa == 0) | (self.friction == 0))

    def made_rough(self) -> "Contacts":
        """Return a copy in which smooth grains have harmless dummy values, to be masked later."""
        return Contacts(self.alpha, *(np.where(self.are_smooth, 0.5, part) for part in self[1:]))

    @property
    def grip(self) -> Floats:
        """Return the change in a grain's spin speed σω/2 per unit slip speed, if contacts stick."""
        return (1 + self.beta) / (2 * (1 + self.kappa))

    @property
    def log_reach(self) -> Floats:
        """Return ln of the largest ratio of slip to approach speed at which a contact sticks."""
        logs = np.log(self.friction) + np.log((1 + self.alpha) / 2)
        return np.asarray(logs - np.log(self.kappa) - np.log(self.grip))


def sliding_mean(
    contacts: Contacts, theta: Floats, shape: Shape, p: int = 0, m: int = 2
) -> tuple[ImpulseAverage, Floats, Floats]:
    """Return the tangential impulse, averaged over collisions that may stick or slide.

    Each collision is weighted by (approach speed)^p (slip speed)^m. The other two results are the
    sliding collisions' contributions to the mean and to the mean square.
    """
    from scipy.special import beta, betainc

    kappa, b, a, w = contacts.kappa, contacts.grip, (p + 2) / 2, (m + shape.d - 1) / 2
    log_ratio = contacts.log_reach - 0.5 * (np.log(kappa + theta) - np.log(kappa))
    ratio = np.exp(np.clip(log_ratio, -LARGEST_LOG, LARGEST_LOG))  # sliding over sticking impulse
    sticks = 1 / (1 + ratio**-2)
    is_weak = ratio < 1

    def sliding(j: int) -> Floats:
        # Each form is taken where its argument is small, and so has all its digits.
        ends = np.where(is_weak, w - j / 2, a + j / 2), np.where(is_weak, a + j / 2, w - j / 2)
        share = betainc(*ends, np.where(is_weak, sticks, 1 / (1 + ratio**2)))
        share = np.where(is_weak, 1 - share, share) * beta(a + j / 2, w - j / 2) / beta(a, w)
        return np.asarray(b**j * (ratio**j * share))

    sticking, first, second = betainc(w, a, sticks), sliding(1), sliding(2)
    square = b * b * sticking + second
    slip_loss = b * (1 - contacts.beta) / 2 * sticking + np.maximum(first - (1 + kappa) * second, 0)
    mean = ImpulseAverage(
        kappa,
        b * sticking + first,
        square,
        slip_loss,
        kappa * theta * square,
        kappa * square / theta,
    )
    return mean, first, second


def partial_rates(normal_loss: Floats, mean: ImpulseAverage, shape: Shape) -> tuple[Floats, Floats]:
    """Return the reduced cooling rates ζ_t* of translation and ζ_r* of rotation."""
    factor = shape.cooling_factor
    return factor * (normal_loss + shape.d_r / shape.d * mean.delta), factor * mean.epsilon


def theta_derivatives(
    mean: ImpulseAverage, first: Floats, second: Floats, theta: Floats, kappa: Floats, r: float
) -> tuple[Floats, Floats]:
    """Return θ ∂ζ/∂θ for the cooling rates ζ of translation and of rotation, with θ = T_r/T_t.

    Both are divided by `Shape.cooling_factor`. `mean`, `first` and `second` are the results of
    `sliding_mean`, and `r` is the ratio of rotational to translational degrees of freedom.
    """
    t = theta / (kappa + theta)
    rise_t = r * (kappa * theta * second - kappa * t * first / 2 - mean.from_spin)
    return rise_t, mean.to_spin - t * first / 2 + second


def sliding_state(contacts: Contacts, shape: Shape, driven: bool = False) -> CoolingState:
    """Return the temperature ratio and cooling rate of a uniform gas with Coulomb friction.

    If no T_r/T_t makes spin and translation cool equally fast, the spin is called decoupled. It is
    then left out of the temperature, and only kicks the grains sideways.
    """
    smooth, rough = contacts.are_smooth, contacts.made_rough()
    with np.errstate(all="ignore"):
        root = np.where(smooth, np.nan, _smallest_root(rough, shape, driven))
        spinless, r, A = np.isnan(root), shape.d_r / shape.d, (1 + contacts.alpha) / 2
        decoupled, theta, kappa = spinless & ~smooth, np.where(spinless, 1.0, root), rough.kappa
        kick = np.where(decoupled, (rough.friction * A) ** 2, 0.0)

        @functools.cache
        @np.errstate(all="ignore")
        def means(p: int, m: int) -> ImpulseAverage:
            mean = ImpulseAverage(
                *np.where(spinless, 0.0, sliding_mean(rough, theta, shape, p, m)[0])
            )
            return mean._replace(from_spin=mean.from_spin + kick * (p + 2) / (m + shape.d - 3))

        mean, normal_loss, t = means(0, 2), normal_loss_of(contacts.alpha), theta / (kappa + theta)
        rise_t, rise_r = theta_derivatives(
            mean, *sliding_mean(rough, theta, shape)[1:], theta, kappa, r
        )
        own_theta, factor = np.where(spinless, 0.0, theta), shape.cooling_factor
        zeta = np.where(
            spinless,
            partial_rates(normal_loss, mean, shape)[0],
            cooling_rate(normal_loss, mean, own_theta, shape),
        )
        share_t, share_r = energy_shares(own_theta, shape)
        return CoolingState(
            shape=shape,
            spinless=spinless,
            decoupled=decoupled,
            A=A,
            theta=own_theta,
            means=means,
            t=np.where(spinless, decoupled, t),
            rest=np.where(spinless, 0.0, kappa / (kappa + theta)),
            share_t=share_t,
            share_r=share_r,
            zeta=zeta,
            theta_relaxation=np.where(spinless, 0.0, factor * (rise_r - rise_t)),
            xi_over_eta_b=zeta / 2 - factor * (rise_r + rise_t / (r * theta)),
        )


def _smallest_root(contacts: Contacts, shape: Shape, driven: bool) -> Floats:
    """Return the least T_r/T_t above which rotation cools faster than translation, or NaN.

    For a `driven` gas, return the least T_r/T_t above which rotation loses energy at all.
    """
    from scipy.optimize import elementwise

    def excess(log_theta: Floats, *parts: Floats) -> Floats:
        mean = sliding_mean(Contacts(*parts), np.exp(log_theta), shape)[0]
        zeta_t, zeta_r = partial_rates(normal_loss_of(parts[0]), mean, shape)
        return np.asarray(zeta_r if driven else zeta_r - zeta_t)

    own = Contacts(*(np.ravel(part) for part in contacts))
    # θ is never far below a typical B, and the rates settle once S is far below B0.
    low = np.log(0.01 * own.kappa) + np.log(own.grip) + np.minimum(own.log_reach, 0)
    high = np.log(1e3) + np.maximum(np.log(own.kappa) + 2 * own.log_reach, 0)
    # Grains that always stick have their root below this.
    high = np.minimum(high, np.log(1e3 / own.kappa) - 2 * np.log(own.grip))
    samples = np.concatenate([np.linspace(low, high, SAMPLES), np.add.outer(FAR_SAMPLES, high)])
    samples = np.clip(samples, -2 * LARGEST_LOG, 2 * LARGEST_LOG)
    values, columns = excess(samples, *own), np.arange(len(low))

    # Near the fold, both roots can lie between two samples.
    peak = np.clip(np.argmax(np.nan_to_num(values, nan=-np.inf), axis=0), 1, len(samples) - 2)
    hidden = ~(values > 0).any(axis=0)
    if hidden.any():
        bracket = tuple(samples[peak + step, columns][hidden] for step in (-1, 0, 1))
        top = elementwise.find_minimum(
            lambda *given: -excess(*given), bracket, args=tuple(part[hidden] for part in own)
        )
        samples[peak[hidden], columns[hidden]], values[peak[hidden], columns[hidden]] = (
            top.x,
            -top.f_x,
        )

    first = np.argmax(values > 0, axis=0)
    found, root = first > 0, np.full(len(low), np.nan)
    if found.any():
        bracket = tuple(samples[first + step, columns][found] for step in (-1, 0))
        solution = elementwise.find_root(excess, bracket, args=tuple(part[found] for part in own))
        root[found] = np.exp(solution.x)
    return root.reshape(contacts.alpha.shape)
