"""The Enskog closure extends the dilute closure to a dense gas, in the same approximation.

Let φ be the volume fraction, χ the pair correlation at contact, and x = φχ. With a circle for the
dilute gas's reduced values, the pressure and the reduced shear and bulk viscosities are

    p = n T_t Z,        Z = 1 + 2^(d−2) (1 + α) x,
    η* = η° (1 + s_k x) (1 + s_c x)/χ + s_d φ x/π,
    η_b* = η_b° Z G/χ + s_b φ x/π,        G = Z + d (w_r − w_t) x/2.

The constants s and w are in `closure.kinetic.brackets`. Likewise χλ* and χμ* are quadratics in x,
and μ* is also linear in D = d ln χ/d ln φ. docs/theory/dense.md gives every formula.

At φ = 0 this is the closure of Kremer, Santos and Garzó, Phys. Rev. E 90, 022205 (2014). For smooth
grains it is the closure of Lutsko, Phys. Rev. E 72, 021306 (2005), without the fourth cumulant.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from closure.errors import InputError
from closure.kinetic.brackets import rates_of, transfers_of
from closure.kinetic.cooling_state import CoolingState
from closure.kinetic.grains import GrainKinetics
from closure.kinetic.sonine import heat_response
from closure.models.contact_values import CONTACT_VALUES
from closure.models.dense import DenseModel
from closure.options import DEFAULT_CONTACT_VALUE, Options, chosen_name
from closure.support.arrays import Floats
from closure.two_temperatures.transport import Crowding


class Polynomials(NamedTuple):
    """These polynomials, lowest power first, give how a dense gas's coefficients vary.

    Their variable is the volume fraction times the pair correlation at contact, x = φχ.
    """

    Z: Floats  # p/(n T_t)
    G: Floats  # the factor by which crowding changes the lag of T_r behind T_t in a compression
    xi: Floats
    # The remaining polynomials give χ times the coefficient.
    eta: Floats
    eta_b: Floats
    lambda_t: Floats
    lambda_r: Floats
    # Each μ has two polynomials, and the second is multiplied by D.
    mu_t: Floats
    mu_r: Floats


class EnskogModel(DenseModel):
    """An `EnskogModel` gives the coefficients of a dense gas from its contact value χ."""

    name = "Enskog"

    def __init__(self, grains: GrainKinetics, options: Options) -> None:
        super().__init__(grains, options)
        self._contact_name = name = chosen_name(
            "contact_value", options.contact_value, CONTACT_VALUES
        )
        if name != DEFAULT_CONTACT_VALUE and grains.shape.d != 3:
            raise InputError(f'contact_value = "{name}": is a formula for spheres; leave it out')

    def choices(self) -> dict[str, Any]:
        closure = None if self.name == EnskogModel.name else self.name
        return {"closure": closure, "contact_value": self._contact_name}

    @functools.cached_property
    def polynomials(self) -> Polynomials:
        return polynomials_of(self.grains.state, self.grains.dilute)

    def at(self, phi: Floats) -> dict[str, Any]:
        """Return the reduced coefficients at the volume fraction `phi`, even any negative ones."""
        (x, per_chi, D, _), polynomials = self.crowding(phi), self.polynomials

        def evaluate(polynomial: Floats) -> Floats:
            return np.asarray(polyval(x, polynomial, tensor=False))

        values = dict(self.grains.dilute)
        for name in "eta", "eta_b", "lambda_t", "lambda_r":
            values[name] = evaluate(getattr(polynomials, name)) * per_chi
        for name in "mu_t", "mu_r":
            plain, with_D = getattr(polynomials, name)
            values[name] = (evaluate(plain) + D * evaluate(with_D)) * per_chi
        return values | {
            "lambda": values["tau_t"] * values["lambda_t"] + values["tau_r"] * values["lambda_r"],
            "mu": values["mu_t"] + values["mu_r"],
            "xi": evaluate(polynomials.xi),
            "chi": 1 / per_chi,
            "Z": evaluate(polynomials.Z),
        }

    def compressibility(self, phi: Floats) -> Any:
        return 1 + self.polynomials.Z[1] * self.crowding(phi).x

    def crowding(self, phi: Floats) -> Crowding:
        chi, D = CONTACT_VALUES[self._contact_name](phi, self.packing_limit, self.grains.shape)
        return Crowding(phi * chi, 1 / chi, D, phi)

    def spin_viscosity(self, phi: Floats) -> Any:
        crowding, G = self.crowding(phi), self.polynomials.G
        return self.grains.dilute["eta_b"] * (G[0] + G[1] * crowding.x) * crowding.per_chi


def polynomials_of(state: CoolingState, dilute: dict[str, Floats]) -> Polynomials:
    """Return the Enskog coefficients as polynomials in volume fraction times contact value, φχ."""
    shape, zeta, rates, c = state.shape, state.zeta, rates_of(state), transfers_of(state)
    one, zero, d, tau_t = np.ones_like(zeta), np.zeros_like(zeta), shape.d, dilute["tau_t"]
    z = 2 ** (d - 1) * state.A
    Z, G = np.array([one, z]), np.array([one, z + d * (c.w_r - c.w_t) / 2])
    collisional = np.array([zero, zero, one]) / np.pi

    # A and B are the responses of both heat fluxes to ∇T and to ∇n. They are linear in x.
    A = np.array(
        heat_response(state, rates, 2 * zeta, np.array([one, c.a_t]), np.array([one, c.a_r]))
    )
    u = np.array([[zero, c.u_t], [zero, c.u_r]])
    B = [heat_response(state, rates, 1.5 * zeta, *(zeta * A - share * u)) for share in (1, 0.5)]
    weight_t, weight_r = np.array([d + 2, shape.d_r]) / (2 * shape.conductivity_ratio)

    def total_flux(response: Floats, h: Floats) -> Floats:
        """Return the flux that flying grains carry, `response`, plus what collisions pass on."""
        return product(response, np.array([one, h]))

    return Polynomials(
        Z=Z,
        G=G,
        xi=dilute["xi"] * G + np.array([zero, state.share_t * c.w_t + state.share_r * c.w_r]),
        eta=dilute["eta"] * total_flux(np.array([one, c.s_k]), c.s_c) + c.s_d * collisional,
        eta_b=dilute["eta_b"] * product(Z, G) + c.s_b * collisional,
        lambda_t=weight_t * total_flux(A[0], c.h_t)
        + c.h_d * collisional / shape.conductivity_ratio,
        lambda_r=weight_r * total_flux(A[1], c.h_r),
        mu_t=weight_t * tau_t * np.array([total_flux(part[0], c.h_t) for part in B]),
        mu_r=weight_r * dilute["tau_r"] * np.array([total_flux(part[1], c.h_r) for part in B]),
    )


def product(first: Floats, second: Floats) -> Floats:
    """Return the product of two polynomials of first degree."""
    middle = first[0] * second[1] + first[1] * second[0]
    return np.array([first[0] * second[0], middle, first[1] * second[1]])
