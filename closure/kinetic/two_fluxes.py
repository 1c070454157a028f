"""Transport coefficients with two temperatures. docs/two-temperatures.md defines them."""

import dataclasses
import functools
from typing import Any

import numpy as np

from closure.kinetic.any_theta import AtTheta, Bath
from closure.kinetic.brackets import rates_of, spin_parts_of, transfers_of
from closure.kinetic.sonine import solve_heat
from closure.support.arrays import Floats


def local_values(state: AtTheta, bath: Bath, phi: Floats, chi: Any, D: Any) -> dict[str, Floats]:
    """In the dilute units, and NaN where the approximation fails. A dilute gas has φ = 0."""
    shape, rates, c, spin = state.shape, rates_of(state), transfers_of(state), spin_parts_of(state)
    zeta_t, zeta_r, x, (H_t, H_r, gamma_t, gamma_r) = state.zeta_t, state.zeta_r, phi * chi, bath
    N_t, N_r = zeta_t + 2 * gamma_t - H_t, zeta_r + 2 * gamma_r - H_r
    M_t = rates.Y_t + 3 * gamma_t - 1.5 * N_t
    M_r = rates.Z_r + gamma_t + 2 * gamma_r - N_t / 2 - N_r

    response = functools.partial(solve_heat, state, rates)
    # To the gradients of T_r, of T_t and of n.
    R_t, R_r = response((M_t, M_r - H_r), (spin.a_tr * x, 1 + spin.a_rr * x))
    A_t, A_r = response(
        (M_t - zeta_t / 2 - H_t, M_r - zeta_t / 2),
        (
            1 + (c.a_t - spin.a_tr) * x + zeta_r * R_t / 2,
            (c.a_r - spin.a_rr) * x + zeta_r * R_r / 2,
        ),
    )
    B_t, B_r = response(
        (M_t, M_r),
        (
            (1 + D) * (zeta_t * A_t + zeta_r * R_t) - (1 + D / 2) * c.u_t * x,
            (1 + D) * (zeta_t * A_r + zeta_r * R_r) - (1 + D / 2) * c.u_r * x,
        ),
    )
    C_t = (shape.d + 2) * (1 + c.h_t * x) / (2 * chi)
    C_r = shape.d_r * state.theta * (1 + c.h_r * x) / (2 * chi)
    collisional, relaxation = phi * x / np.pi, _positive(rates.nu_eta + 2 * gamma_t - N_t / 2)
    # This is h_d without j_r, which would cancel where the spin is hot.
    h_tt = transfers_of(dataclasses.replace(state, theta=0 * state.theta)).h_d
    heat = {
        "k_tt": C_t * A_t + h_tt * collisional,
        "k_tr": C_t * R_t,
        "k_tn": C_t * B_t,
        "k_rt": C_r * A_r,
        "k_rr": C_r * R_r + spin.j_r * collisional,
        "k_rn": C_r * B_r,
    }
    diffuses = _both_diffuse(heat, state)
    eta = (1 + c.s_k * x) * (1 + c.s_c * x) / (chi * relaxation) + c.s_d * collisional
    return {
        "zeta_t": zeta_t,
        "zeta_r": zeta_r,
        "xi_t": c.w_t * x,
        "xi_r": c.w_r * x,
        "eta": _positive(eta),
        "eta_b": c.s_b * collisional,
        **{name: np.where(diffuses, value, np.nan) for name, value in heat.items()},
        "chi": chi + 0 * x,
        "Z": 1 + 2 ** (shape.d - 1) * state.A * x,
    }


def _both_diffuse(k: dict[str, Floats], state: AtTheta) -> Any:
    """Whether the eigenvalues of the matrix of diffusivities are positive."""
    trace = k["k_tt"] * state.shape.d_r * state.theta + k["k_rr"] * state.shape.d
    determinant = k["k_tt"] * k["k_rr"] - k["k_tr"] * k["k_rt"]
    return np.where(state.spinless, k["k_tt"] > 0, (trace > 0) & (determinant > 0))


def _positive(value: Floats) -> Floats:
    return np.where(value > 0, value, np.nan)
