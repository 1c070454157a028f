"""This module gives the cooling rates at any θ = T_r/T_t, and the steady θ in a bath."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from closure.kinetic.cooling_state import normal_loss_of
from closure.kinetic.friction import Contacts, partial_rates, sliding_mean, theta_derivatives
from closure.kinetic.impulse_averages import CollisionState, ImpulseAverage
from closure.kinetic.shapes import Shape
from closure.support.arrays import Floats

SMALLEST_THETA = 1e-100  # This θ stands for 0, because some collision integrals go as 1/θ.
LARGEST_THETA = 1e100  # The search for a steady θ ends here.


@dataclass(frozen=True)
class StateAtTheta(CollisionState):
    """A `StateAtTheta` holds the collision averages and both cooling rates at a given T_r/T_t."""

    zeta_t: Floats
    zeta_r: Floats


class BathRates(NamedTuple):
    """These are a bath's rates, in units of the collision frequency ν.

    The noise raises ln T_t and ln T_r at the rates `H_t` and `H_r`. The drag slows the velocities
    and the spins at the rates `gamma_t` and `gamma_r`.
    """

    H_t: Any = 0.0
    H_r: Any = 0.0
    gamma_t: Any = 0.0
    gamma_r: Any = 0.0


def at_theta(contacts: Contacts, theta: Floats, shape: Shape) -> StateAtTheta:
    """Return the collision averages and cooling rates at T_r/T_t = `theta`, for any friction."""
    smooth, rough = contacts.are_smooth, contacts.made_rough()
    theta = np.maximum(theta, SMALLEST_THETA)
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
    def means(p: int, m: int) -> ImpulseAverage:
        sliding = sticking if sticks.all() else sliding_mean(rough, theta, shape, p, m)[0]
        return ImpulseAverage(*np.where(smooth, 0.0, np.where(sticks, sticking, sliding)))

    t, rest = np.where(smooth, 0.0, [theta, kappa] / (kappa + theta))
    rates = partial_rates(normal_loss_of(contacts.alpha), means(0, 2), shape)
    A, theta = (1 + contacts.alpha) / 2, np.where(smooth, 0.0, theta)
    return StateAtTheta(shape, smooth, A, theta, means, t, rest, *rates)


def cooling_slopes(contacts: Contacts, theta: Floats, shape: Shape) -> tuple[Floats, Floats]:
    """Return the derivatives of the translational and rotational cooling rates by ln(T_r/T_t)."""
    rough, mean = contacts.made_rough(), at_theta(contacts, theta, shape).means(0, 2)
    never_slide = np.isinf(rough.friction) | contacts.are_smooth
    first, second = np.where(never_slide, 0.0, sliding_mean(rough, theta, shape)[1:])
    rise_t, rise_r = theta_derivatives(mean, first, second, theta, rough.kappa, shape.d_r / shape.d)
    return shape.cooling_factor * rise_t, shape.cooling_factor * rise_r


def heated_state(
    contacts: Contacts, spin_share: Floats, drag: Floats, spin_drag: Floats, shape: Shape
) -> tuple[StateAtTheta, BathRates]:
    """Return the steady state in a bath, and the rates of the noise that makes up for all losses.

    The ratio T_r/T_t is NaN where there is no steady state.
    """
    from scipy.optimize import elementwise

    def excess(log_theta: Floats, *parts: Floats) -> Floats:
        """Return a number that is positive if the spin loses more energy than the bath gives it."""
        *own, share, gamma_t, gamma_r = parts
        state = at_theta(Contacts(*own), np.exp(log_theta), shape)
        of_t = shape.d * (state.zeta_t + 2 * gamma_t)
        of_r = shape.d_r * state.theta * (state.zeta_r + 2 * gamma_r)
        return np.asarray(np.arcsinh((1 - share) * of_r - share * of_t))

    ends, given = np.log([SMALLEST_THETA, LARGEST_THETA]), (*contacts, spin_share, drag, spin_drag)
    root = elementwise.find_root(excess, tuple(ends), args=given)
    state = at_theta(contacts, np.exp(np.where(root.success, root.x, np.nan)), shape)
    # Without noise on the spin this is 0, and would be round-off over θ.
    H_r = np.where(spin_share > 0, state.zeta_r + 2 * spin_drag, 0.0)
    return state, BathRates(state.zeta_t + 2 * drag, H_r, drag, spin_drag)
