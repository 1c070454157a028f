"""This module gives the transport coefficients of a gas with two temperatures.

docs/theory/two-temperatures.md defines the symbols. The solver compiles these functions into its
kernels, so they must stay plain arithmetic.
"""

import math
from typing import Any, NamedTuple

from closure.kinetic.brackets import Rates, SpinParts
from closure.two_temperatures.cooling_rates import BathRates


class Brackets(NamedTuple):
    """A `Brackets` holds all the collision integrals at one θ = T_r/T_t."""

    theta: Any
    zeta_t: Any
    zeta_r: Any
    rates: Rates
    transfers: Any  # `Transfers`, with θ = 0 in h_d, which leaves j_r out of it
    spin: SpinParts
    turns: Any  # This is 1 for rough grains and 0 for smooth ones.


class Crowding(NamedTuple):
    """These terms bring the volume fraction into the coefficients.

    For the volume fraction φ and the pair correlation at contact χ, they are φχ, 1/χ, d ln χ/d ln φ
    and φ. A dilute gas has χ = 1, and the others are 0.
    """

    x: Any  # φχ
    per_chi: Any  # 1/χ
    D: Any  # d ln χ/d ln φ
    phi: Any


class Heat(NamedTuple):
    """`Heat` holds the conductivities of the translational (t) and rotational (r) heat fluxes.

    For example, `k_tr` multiplies ∇ln T_r in the translational flux, and `k_tn` multiplies ∇ln n.
    """

    k_tt: Any
    k_tr: Any
    k_tn: Any
    k_rt: Any
    k_rr: Any
    k_rn: Any


class System(NamedTuple):
    """A `System` holds the diagonal and determinant of the 2 × 2 matrix that relaxes heat fluxes.

    The fluxes are the translational and the rotational one. The theory is valid only where the
    determinant is positive.
    """

    of_t: Any
    of_r: Any
    determinant: Any


def system_of(rates: Rates, of_t: Any, of_r: Any, turns: Any) -> System:
    """Return the 2 × 2 matrix that relaxes the two heat fluxes, given its diagonal entries."""
    # Smooth grains have no rotational equation. Left in, it could make the determinant vanish.
    of_r = turns * of_r + (1 - turns)
    return System(of_t, of_r, of_t * of_r - rates.Y_r * rates.Z_t)


def solved(system: System, rates: Rates, source_t: Any, source_r: Any) -> tuple[Any, Any]:
    """Return the solution of a 2 × 2 system, by Cramer's rule."""
    per_determinant = 1 / system.determinant
    return (
        (source_t * system.of_r - source_r * rates.Z_t) * per_determinant,
        (source_r * system.of_t - source_t * rates.Y_r) * per_determinant,
    )


def viscosities(own: Brackets, bath: BathRates, crowding: Crowding) -> tuple[Any, Any, Any]:
    """Return the reduced shear and bulk viscosities, and the relaxation rate of the stress."""
    c, x, collisional = own.transfers, crowding.x, crowding.phi * crowding.x * (1 / math.pi)
    relaxation = own.rates.nu_eta + bath.gamma_t - 0.5 * (own.zeta_t - bath.H_t)
    kinetic = (1 + c.s_k * x) * (1 + c.s_c * x) * crowding.per_chi / relaxation
    return kinetic + c.s_d * collisional, c.s_b * collisional, relaxation


def conductivities(
    own: Brackets, bath: BathRates, crowding: Crowding, d: Any, d_r: Any
) -> tuple[Heat, tuple[System, System, System]]:
    """Return the conductivities of both heat fluxes, and the 2 × 2 systems that gave them.

    There is one system for each gradient: of T_r, of T_t and of the density.
    """
    theta, zeta_t, zeta_r, rates, c, spin, turns = own
    (x, per_chi, D, phi), (H_t, H_r, gamma_t, _) = crowding, bath
    N_t = zeta_t + 2 * gamma_t - H_t
    M_t = rates.Y_t + 3 * gamma_t - 1.5 * N_t
    # This is M_r − H_r. The spin's drag drops out of both.
    unheated = rates.Z_r + gamma_t - 0.5 * N_t - zeta_r

    # The responses to the gradients of T_r, of T_t and of n.
    to_T_r = system_of(rates, M_t, unheated, turns)
    to_T_t = system_of(rates, M_t - 0.5 * zeta_t - H_t, unheated + H_r - 0.5 * zeta_t, turns)
    to_n = system_of(rates, M_t, unheated + H_r, turns)
    R_t, R_r = solved(to_T_r, rates, spin.a_tr * x, 1 + spin.a_rr * x)
    A_t, A_r = solved(
        to_T_t,
        rates,
        1 + (c.a_t - spin.a_tr) * x + 0.5 * zeta_r * R_t,
        (c.a_r - spin.a_rr) * x + 0.5 * zeta_r * R_r,
    )
    B_t, B_r = solved(
        to_n,
        rates,
        (1 + D) * (zeta_t * A_t + zeta_r * R_t) - (1 + 0.5 * D) * c.u_t * x,
        (1 + D) * (zeta_t * A_r + zeta_r * R_r) - (1 + 0.5 * D) * c.u_r * x,
    )

    C_t = 0.5 * (d + 2) * (1 + c.h_t * x) * per_chi
    C_r = 0.5 * d_r * turns * theta * (1 + c.h_r * x) * per_chi
    collisional = phi * x * (1 / math.pi)
    heat = Heat(
        k_tt=C_t * A_t + c.h_d * collisional,
        k_tr=C_t * R_t,
        k_tn=C_t * B_t,
        k_rt=C_r * A_r,
        k_rr=C_r * R_r + spin.j_r * collisional,
        k_rn=C_r * B_r,
    )
    return heat, (to_T_r, to_T_t, to_n)
