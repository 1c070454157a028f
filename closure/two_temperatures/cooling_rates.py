"""Collisions at any θ = T_r/T_t, and the θ at which a bath holds a uniform gas."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from closure.kinetic.cooling_state import normal_loss_of
from closure.kinetic.friction import Contacts, partial_rates, rises_of, sliding_mean
from closure.kinetic.means import Collisions, Mean
from closure.kinetic.shapes import Shape
from closure.support.arrays import Floats

# Some brackets go as 1/θ, but of the coefficients only ζ_r and ξ_r do. This θ stands for 0.
COLDEST_SPIN, HOTTEST_SPIN = 1e-100, 1e100


@dataclass(frozen=True)
class AtTheta(Collisions):
    zeta_t: Floats
    zeta_r: Floats


class BathRates(NamedTuple):
    """Over ν: the rates at which noise raises T_t and T_r, and drag slows velocities and spins."""

    H_t: Any = 0.0
    H_r: Any = 0.0
    gamma_t: Any = 0.0
    gamma_r: Any = 0.0


def at_theta(contacts: Contacts, theta: Floats, shape: Shape) -> AtTheta:
    """An infinite friction is that of contacts which never slide."""
    smooth, rough = contacts.are_smooth, contacts.made_rough()
    theta = np.maximum(theta, COLDEST_SPIN)
    kappa, b, sticks = rough.kappa, rough.grip, np.isinf(rough.friction)
    sticking = (
        kappa,
        b,
        b * b,
        b * (1 - rough.beta) / 2,
        kappa * theta * b * b,
        kappa * b * b / theta,
    )

    @functools.cache
    def means(p: int, m: int) -> Mean:
        sliding = sticking if sticks.all() else sliding_mean(rough, theta, shape, p, m)[0]
        return Mean(*np.where(smooth, 0.0, np.where(sticks, sticking, sliding)))

    t, rest = np.where(smooth, 0.0, [theta, kappa] / (kappa + theta))
    rates = partial_rates(normal_loss_of(contacts.alpha), means(0, 2), shape)
    A, theta = (1 + contacts.alpha) / 2, np.where(smooth, 0.0, theta)
    return AtTheta(shape, smooth, A, theta, means, t, rest, *rates)


def cooling_slopes(contacts: Contacts, theta: Floats, shape: Shape) -> tuple[Floats, Floats]:
    """θ ∂ζ_t/∂θ and θ ∂ζ_r/∂θ."""
    rough, mean = contacts.made_rough(), at_theta(contacts, theta, shape).means(0, 2)
    never_slide = np.isinf(rough.friction) | contacts.are_smooth
    first, second = np.where(never_slide, 0.0, sliding_mean(rough, theta, shape)[1:])
    rise_t, rise_r = rises_of(mean, first, second, theta, rough.kappa, shape.d_r / shape.d)
    return shape.cooling_factor * rise_t, shape.cooling_factor * rise_r


def heated_state(
    contacts: Contacts, spin_share: Floats, drag: Floats, spin_drag: Floats, shape: Shape
) -> tuple[AtTheta, BathRates]:
    """The steady one, in which the noise makes up for all losses. θ is NaN if there is none."""
    from scipy.optimize import elementwise

    def excess(log_theta: Floats, *parts: Floats) -> Floats:
        """What the spin loses beyond its share."""
        *own, share, gamma_t, gamma_r = parts
        state = at_theta(Contacts(*own), np.exp(log_theta), shape)
        of_t = shape.d * (state.zeta_t + 2 * gamma_t)
        of_r = shape.d_r * state.theta * (state.zeta_r + 2 * gamma_r)
        return np.asarray(np.arcsinh((1 - share) * of_r - share * of_t))

    ends, given = np.log([COLDEST_SPIN, HOTTEST_SPIN]), (*contacts, spin_share, drag, spin_drag)
    root = elementwise.find_root(excess, tuple(ends), args=given)
    state = at_theta(contacts, np.exp(np.where(root.success, root.x, np.nan)), shape)
    # Without noise on the spin this is 0, and would be round-off over θ.
    H_r = np.where(spin_share > 0, state.zeta_r + 2 * spin_drag, 0.0)
    return state, BathRates(state.zeta_t + 2 * drag, H_r, drag, spin_drag)
