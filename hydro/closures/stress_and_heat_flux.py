"""State the Newtonian stress and the heat flux in plain NumPy, for the closures to use."""

import numpy as np

from closure import Gas
from closure.support.arrays import Floats


def dilute_viscosity(gas: Gas, T_t: Floats) -> Floats:
    """Return the viscosity scale η0 = n T_t/ν0, where ν0 is the dilute collision frequency."""
    own_T_t = gas.reduced["tau_t"] * gas.temperature
    nu_0 = gas.collision_frequency / gas.reduced.get("chi", 1.0)
    return np.asarray(gas.number_density * own_T_t / nu_0 * np.sqrt(T_t / own_T_t))


def newtonian_stress(p: Floats, eta: Floats, eta_b: Floats, grad_u: Floats) -> Floats:
    """Return the pressure tensor in d dimensions, for the shear and bulk viscosities η and η_b.

    P_ij = (p − η_b ∇·u) δ_ij − η (∂_i u_j + ∂_j u_i − (2/d) δ_ij ∇·u)
    """
    d, divergence = len(grad_u), np.trace(grad_u)
    isotropic = p - (eta_b - 2 / d * eta) * divergence
    strain = grad_u + grad_u.swapaxes(0, 1)
    return np.asarray(np.multiply.outer(np.eye(d), isotropic) - eta * strain)


def heat_flux(lambda_: Floats, mu: Floats, grad_T: Floats, grad_n: Floats) -> Floats:
    """Return q = −λ ∇T − μ ∇n. The second term appears only because the grains are inelastic."""
    return -lambda_ * grad_T - mu * grad_n
