"""The dense gas: the Enskog equation in the dilute closure's own approximation.

Times the contact value χ, each coefficient is a polynomial in x = φχ, and μ is also linear in
D = d ln χ/d ln φ. Polynomials are arrays with the lowest power first along their first axis.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from closure.kinetic.brackets import rates_of, transfers_of
from closure.kinetic.cooling_state import CoolingState
from closure.kinetic.shapes import Shape
from closure.kinetic.sonine import heat_response
from closure.support.arrays import Floats

POLE = 32  # the power of φ/φ_m that stops a cluster at the packing limit, and spares the fluid


class Polynomials(NamedTuple):
    Z: Floats  # p/(n T_t)
    G: Floats  # how compression parts T_t from T_r, over the dilute gas's
    xi: Floats
    # These are times χ. Those of μ have a row for each power of D first.
    eta: Floats
    eta_b: Floats
    lambda_t: Floats
    lambda_r: Floats
    mu_t: Floats
    mu_r: Floats


def contact_value(phi: Floats, limit: Floats | float, shape: Shape) -> tuple[Floats, Floats]:
    """χ and D. Carnahan and Starling's for spheres, Henderson's for disks, with a pole."""
    a, crowding = shape.contact_slope, (phi / limit) ** POLE
    chi = (1 - a * phi) / (1 - phi) ** shape.d / (1 - crowding)
    return chi, phi * (shape.d / (1 - phi) - a / (1 - a * phi)) + POLE * crowding / (1 - crowding)


def polynomials_of(state: CoolingState, dilute: dict[str, Floats]) -> Polynomials:
    shape, zeta, rates, c = state.shape, state.zeta, rates_of(state), transfers_of(state)
    one, zero, d, tau_t = np.ones_like(zeta), np.zeros_like(zeta), shape.d, dilute["tau_t"]
    z = 2 ** (d - 1) * state.A
    Z, G = np.array([one, z]), np.array([one, z + d * (c.w_r - c.w_t) / 2])
    collisional = np.array([zero, zero, one]) / np.pi

    # The responses to ∇T and to ∇n, as lines in x, for translation and for rotation.
    A = np.array(
        heat_response(state, rates, 2 * zeta, np.array([one, c.a_t]), np.array([one, c.a_r]))
    )
    u = np.array([[zero, c.u_t], [zero, c.u_r]])
    B = [heat_response(state, rates, 1.5 * zeta, *(zeta * A - share * u)) for share in (1, 0.5)]
    weight_t, weight_r = np.array([d + 2, shape.d_r]) / (2 * shape.conductivity_ratio)

    def carried(response: Floats, h: Floats) -> Floats:
        return _product(response, np.array([one, h]))

    return Polynomials(
        Z=Z,
        G=G,
        xi=dilute["xi"] * G + np.array([zero, state.share_t * c.w_t + state.share_r * c.w_r]),
        eta=dilute["eta"] * carried(np.array([one, c.s_k]), c.s_c) + c.s_d * collisional,
        eta_b=dilute["eta_b"] * _product(Z, G) + c.s_b * collisional,
        lambda_t=weight_t * carried(A[0], c.h_t) + c.h_d * collisional / shape.conductivity_ratio,
        lambda_r=weight_r * carried(A[1], c.h_r),
        mu_t=weight_t * tau_t * np.array([carried(part[0], c.h_t) for part in B]),
        mu_r=weight_r * dilute["tau_r"] * np.array([carried(part[1], c.h_r) for part in B]),
    )


def dense_values(
    dilute: dict[str, Floats], polynomials: Polynomials, phi: Floats, chi: Floats, D: Floats
) -> dict[str, Floats]:
    """The reduced coefficients, in the dilute units. η, η_b or λ may be negative."""

    def at(polynomial: Floats) -> Floats:
        return np.asarray(polyval(phi * chi, polynomial, tensor=False))

    values = dict(dilute)
    values |= {
        n: at(getattr(polynomials, n)) / chi for n in ("eta", "eta_b", "lambda_t", "lambda_r")
    }
    for name in "mu_t", "mu_r":
        plain, with_D = getattr(polynomials, name)
        values[name] = (at(plain) + D * at(with_D)) / chi
    return values | {
        "lambda": dilute["tau_t"] * values["lambda_t"] + dilute["tau_r"] * values["lambda_r"],
        "mu": values["mu_t"] + values["mu_r"],
        "xi": at(polynomials.xi),
        "chi": chi,
        "Z": at(polynomials.Z),
    }


def _product(first: Floats, second: Floats) -> Floats:
    """Of two lines."""
    middle = first[0] * second[1] + first[1] * second[0]
    return np.array([first[0] * second[0], middle, first[1] * second[1]])
