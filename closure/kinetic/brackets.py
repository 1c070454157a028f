"""This module gives the collision integrals (brackets) of the first Sonine approximation.

They are in units of the dilute collision frequency ν. For spheres that never slide, the five
`Rates` are in Table I of Kremer, Santos and Garzó, Phys. Rev. E 90, 022205 (2014).

In the formulas A = (1 + α)/2, θ = T_r/T_t, t = θ/(κ + θ) and rest = 1 − t. An argument such as m02
is the tangential impulse, averaged with the powers 0 and 2 of the approach and slip speeds. The
solver compiles the formulas for spheres and disks into its kernels, so they must stay plain
arithmetic.
"""

from typing import Any, NamedTuple

import numpy as np

from closure.kinetic.impulse_averages import CollisionState, ImpulseAverage
from closure.kinetic.shapes import SPHERES
from closure.support.arrays import Floats


class Rates(NamedTuple):
    """These are the rates at which collisions relax the stress and the two heat fluxes.

    `nu_eta` belongs to the stress. The other four form the matrix [[Y_t, Z_t], [Y_r, Z_r]] of rates
    at which the fluxes of translational (t) and rotational (r) energy decay and feed each other.
    """

    nu_eta: Floats
    Y_t: Floats
    Z_t: Floats
    Y_r: Floats
    Z_r: Floats


class Transfers(NamedTuple):
    """These constants give the momentum and energy that collisions pass across a grain's diameter.

    They matter only in a dense gas. The fields `s_*` enter the stress, `w_*` the cooling rates
    under compression, and the rest the heat flux. docs/theory/dense.md shows where each one
    appears.
    """

    s_k: Floats
    s_c: Floats
    s_d: Floats
    s_b: Floats
    w_t: Floats
    w_r: Floats
    a_t: Floats
    a_r: Floats
    u_t: Floats
    u_r: Floats
    h_t: Floats
    h_r: Floats
    h_d: Floats


class SpinParts(NamedTuple):
    """These constants give a dense gas's extra heat flux down the gradient of spin temperature."""

    a_tr: Floats
    a_rr: Floats
    j_r: Floats


def rates_of(state: CollisionState) -> Rates:
    """Return the relaxation rates of the stress and the heat fluxes in this state."""
    formulas = sphere_rates if state.shape == SPHERES else disk_rates
    means = state.means(0, 2), state.means(0, 4), state.means(2, 2)
    with np.errstate(invalid="ignore"):  # θ may have overflowed.
        return formulas(state.A, state.t, state.rest, *means)


def transfers_of(state: CollisionState) -> Transfers:
    """Return the constants for the momentum and energy that collisions carry in a dense gas."""
    formulas = sphere_transfers if state.shape == SPHERES else disk_transfers
    means = (state.means(p, m) for p, m in ((0, 2), (1, 2), (1, 4), (3, 2)))
    with np.errstate(invalid="ignore"):
        return formulas(state.A, state.theta, *means)


def spin_parts_of(state: CollisionState) -> SpinParts:
    """Return the constants for the heat flux that a gradient of T_r adds in a dense gas."""
    formulas = sphere_spin_parts if state.shape == SPHERES else disk_spin_parts
    means = state.means(0, 2), state.means(1, 2), state.means(1, 4)
    return formulas(state.A, state.t, state.theta, *means)


def sphere_spin_parts(
    A: Any, t: Any, theta: Any, m02: ImpulseAverage, m12: ImpulseAverage, m14: ImpulseAverage
) -> SpinParts:
    weight = (2 * A - 1) * t
    return SpinParts(
        a_tr=8 / 5 * weight * (m12.b + m12.delta - 2 * m14.delta),
        a_rr=8 / 3 * weight * (m12.grip + m12.epsilon - 2 * m14.epsilon),
        j_r=384 / 5 * theta * m02.grip,
    )


def disk_spin_parts(
    A: Any, t: Any, theta: Any, m02: ImpulseAverage, m12: ImpulseAverage, m14: ImpulseAverage
) -> SpinParts:
    weight = (2 * A - 1) * t
    return SpinParts(
        a_tr=weight * (2 * m12.b + m12.delta - 3 * m14.delta) / 4,
        a_rr=weight * (2 * m12.grip + m12.epsilon - 3 * m14.epsilon),
        j_r=8 * theta * m02.grip,
    )


def sphere_rates(
    A: Any, t: Any, rest: Any, m02: ImpulseAverage, m04: ImpulseAverage, m22: ImpulseAverage
) -> Rates:
    kappa, stress = m02.kappa, t * m02.b + rest * m04.delta
    heat = (44 * t - 25) * m02.b + (25 - 18 * t) * m02.c + 44 * rest * m04.delta
    # ((4t−5) b + (3−2t) c/θ)/κ, with its terms in ⟨B²⟩/κ² gathered.
    drag = (4 * t - 5) * m02.epsilon - 2 * rest * m02.c_over_spin
    spin = (3 - 4 * t) * m02.b + (1 - 2 * t) * m02.grip + 4 * t * m04.b + (4 + 2 * t) * m04.grip
    spin += (2 * kappa + 3) * m02.square - (8 * kappa + 6) * m04.square
    return Rates(
        nu_eta=A * (2 - A) + 4 / 3 * stress - (2 * A - 2 / 3) * m22.b - t * m02.c / 6 + m22.c / 3,
        Y_t=(A * (41 - 33 * A) + heat + (22 - 16 * A) * m22.b - 14 * m22.c) / 12,
        Z_t=5 / 6 * t * (2 * (m04.b - m02.b) + m02.c - 2 * m04.c),
        Y_r=25 / 36 * (4 * rest * m04.epsilon + 2 * m22.epsilon + drag),
        Z_r=5 / 6 * A + 5 / 18 * (spin - 2 * (2 * A - 1) * m22.grip),
    )


def disk_rates(
    A: Any, t: Any, rest: Any, m02: ImpulseAverage, m04: ImpulseAverage, m22: ImpulseAverage
) -> Rates:
    stress = 3 * (t * m02.b + rest * m04.delta) - t * m02.c
    heat = (15 * t - 8) * m02.b + (8 - 5 * t) * m02.c + 15 * rest * m04.delta
    drag = (3 * t - 4) * m02.epsilon - 2 * rest * m02.c_over_spin
    spin = (1 - 3 * t) * m02.b + 3 * (t * m04.b + m04.grip) - 2 * (2 * A - 1) * m22.grip
    return Rates(
        nu_eta=(2 * A * (5 - 3 * A) + stress - 2 * (4 * A - 1) * m22.b + 2 * m22.c) / 4,
        Y_t=(2 * A * (17 - 15 * A) + heat + (10 - 8 * A) * m22.b - 6 * m22.c) / 8,
        Z_t=t * (3 * (m04.b - m02.b) + m02.c - 3 * m04.c) / 4,
        Y_r=3 * rest * m04.epsilon + 2 * m22.epsilon + drag,
        Z_r=A + (spin + (2 * m02.kappa + 1) * (m02.square - 3 * m04.square)) / 2,
    )


def sphere_transfers(
    A: Any,
    theta: Any,
    m02: ImpulseAverage,
    m12: ImpulseAverage,
    m14: ImpulseAverage,
    m32: ImpulseAverage,
) -> Transfers:
    e = 2 * A - 1
    w_t, w_r = 8 * A * (1 - A) + 16 / 3 * m12.delta, 16 / 3 * m12.epsilon
    of_t = (10 * A - 7) * m12.b - (6 * A - 5) * m12.c - e * (4 * m14.delta + 3 * m32.delta)
    of_r = (10 * A - 7) * m12.grip - (6 * A - 5) * m12.c_over_spin
    return Transfers(
        s_k=4 / 5 * (2 * A * (3 * A - 2) + (6 * A - 1) * m12.b - 2 * m12.c),
        s_c=4 / 5 * (2 * A + 3 * m12.b),
        s_d=192 / 25 * (4 * A + 3 * m02.b),
        s_b=256 / 5 * A,
        w_t=w_t,
        w_r=w_r,
        a_t=4 / 5 * (3 * A**2 * (4 * A - 3) + of_t),
        a_r=4 / 3 * (of_r - e * (4 * m14.epsilon + 3 * m32.epsilon)),
        u_t=3 / 5 * e * w_t,
        u_r=e * w_r,
        h_t=4 / 5 * (3 * A + 2 * m12.b),
        h_r=8 / 3 * m12.grip,
        h_d=384 / 5 * (A + m02.b + theta * m02.grip),
    )


def disk_transfers(
    A: Any,
    theta: Any,
    m02: ImpulseAverage,
    m12: ImpulseAverage,
    m14: ImpulseAverage,
    m32: ImpulseAverage,
) -> Transfers:
    e = 2 * A - 1
    w_t, w_r = 6 * A * (1 - A) + 2 * m12.delta, 4 * m12.epsilon
    of_t = 2 * (4 * A - 3) * m12.b + 4 * (1 - A) * m12.c - 3 * e * (m14.delta + m32.delta)
    of_r = 2 * (4 * A - 3) * m12.grip + 4 * (1 - A) * m12.c_over_spin
    return Transfers(
        s_k=A * (3 * A - 2) + 2 * A * m12.b - m12.c,
        s_c=A + m12.b,
        s_d=8 * A + 4 * m02.b,
        s_b=16 * A,
        w_t=w_t,
        w_r=w_r,
        a_t=(6 * A**2 * (4 * A - 3) + of_t) / 4,
        a_r=of_r - 3 * e * (m14.epsilon + m32.epsilon),
        u_t=e * w_t / 2,
        u_r=e * w_r,
        h_t=(3 * A + m12.b) / 2,
        h_r=2 * m12.grip,
        h_d=16 * A + 8 * (m02.b + theta * m02.grip),
    )
