"""The cooling state of grains whose contacts may slide: Walton's collision rule.

The tangential impulse over the slip speed is B = min(B0, μ_f A g_n/g_t). Its means then depend on
θ, and θ is a root that must be searched for. With weak friction there is none.
"""

import functools
from typing import NamedTuple

import numpy as np

from closure.kinetic.cooling_state import CoolingState, cooling_rate, energy_shares, normal_loss_of
from closure.kinetic.means import Mean
from closure.kinetic.shapes import Shape
from closure.support.arrays import Flags, Floats

SAMPLES = 40  # of ln θ, among which the root is bracketed
FAR = 7.0, 14.0, 28.0  # further samples, beyond the ln θ at which every contact slides
WIDEST = 300.0  # of a logarithm; beyond it a ratio is as good as 0 or ∞


class Contacts(NamedTuple):
    alpha: Floats
    beta: Floats
    kappa: Floats
    friction: Floats

    @property
    def are_smooth(self) -> Flags:
        return np.asarray((self.beta == -1) | (self.kappa == 0) | (self.friction == 0))

    def made_rough(self) -> "Contacts":
        """With harmless values in the place of the smooth grains', for results that are masked."""
        return Contacts(self.alpha, *(np.where(self.are_smooth, 0.5, part) for part in self[1:]))

    @property
    def grip(self) -> Floats:
        """B0/κ."""
        return (1 + self.beta) / (2 * (1 + self.kappa))

    @property
    def log_reach(self) -> Floats:
        """ln(μ_f A/B0): how much slip a unit of approach speed can stop."""
        logs = np.log(self.friction) + np.log((1 + self.alpha) / 2)
        return np.asarray(logs - np.log(self.kappa) - np.log(self.grip))


def sliding_mean(
    contacts: Contacts, theta: Floats, shape: Shape, p: int = 0, m: int = 2
) -> tuple[Mean, Floats, Floats]:
    """Also the sliding collisions' parts of its `grip` and its `square`."""
    from scipy.special import beta, betainc

    kappa, b, a, w = contacts.kappa, contacts.grip, (p + 2) / 2, (m + shape.d - 1) / 2
    log_ratio = contacts.log_reach - 0.5 * (np.log(kappa + theta) - np.log(kappa))
    ratio = np.exp(np.clip(log_ratio, -WIDEST, WIDEST))  # S/B0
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
    mean = Mean(
        kappa,
        b * sticking + first,
        square,
        slip_loss,
        kappa * theta * square,
        kappa * square / theta,
    )
    return mean, first, second


def partial_rates(normal_loss: Floats, mean: Mean, shape: Shape) -> tuple[Floats, Floats]:
    """ζ_t* and ζ_r*."""
    factor = shape.cooling_factor
    return factor * (normal_loss + shape.d_r / shape.d * mean.delta), factor * mean.epsilon


def rises_of(
    mean: Mean, first: Floats, second: Floats, theta: Floats, kappa: Floats, r: float
) -> tuple[Floats, Floats]:
    """θ ∂/∂θ of ζ_t* and ζ_r*, over C. Of the means, only the sliding parts depend on θ."""
    t = theta / (kappa + theta)
    rise_t = r * (kappa * theta * second - kappa * t * first / 2 - mean.from_spin)
    return rise_t, mean.to_spin - t * first / 2 + second


def sliding_state(contacts: Contacts, shape: Shape, driven: bool = False) -> CoolingState:
    """Where there is no root the spin is decoupled: it only kicks the grains sideways."""
    smooth, rough = contacts.are_smooth, contacts.made_rough()
    with np.errstate(all="ignore"):
        root = np.where(smooth, np.nan, _smallest_root(rough, shape, driven))
        spinless, r, A = np.isnan(root), shape.d_r / shape.d, (1 + contacts.alpha) / 2
        decoupled, theta, kappa = spinless & ~smooth, np.where(spinless, 1.0, root), rough.kappa
        kick = np.where(decoupled, (rough.friction * A) ** 2, 0.0)

        @functools.cache
        @np.errstate(all="ignore")
        def means(p: int, m: int) -> Mean:
            mean = Mean(*np.where(spinless, 0.0, sliding_mean(rough, theta, shape, p, m)[0]))
            return mean._replace(from_spin=mean.from_spin + kick * (p + 2) / (m + shape.d - 3))

        mean, normal_loss, t = means(0, 2), normal_loss_of(contacts.alpha), theta / (kappa + theta)
        rise_t, rise_r = rises_of(mean, *sliding_mean(rough, theta, shape)[1:], theta, kappa, r)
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
    """The least θ at which ζ_r − ζ_t turns positive, or if `driven` ζ_r; NaN if there is none."""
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
    samples = np.concatenate([np.linspace(low, high, SAMPLES), np.add.outer(FAR, high)])
    samples = np.clip(samples, -2 * WIDEST, 2 * WIDEST)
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
