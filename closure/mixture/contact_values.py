"""This module gives the contact values χ_ij of a mixture, and how they vary across a collision.

With y = [φ/(1 − φ)] (σ_i σ_j/σ_ij) Σ n σ^(d−1)/Σ n σ^d, they are

    χ_ij = (1 + 3y/2 + y²/2)/(1 − φ)    for spheres, after Boublík and after Mansoori and others,
    χ_ij = (1 + 9y/16)/(1 − φ)          for disks.

Both are divided by the same pole as for one species.
"""

from typing import Any

import numpy as np

from closure.mixture.derivatives import analytic_log_derivatives, log_derivatives
from closure.mixture.species import Mixture
from closure.support.arrays import Floats

POLE_POWER = 32
GAUSS_POINTS = 32  # These integrate the free energy over the density.


def contact_values(mixture: Mixture, n: Any) -> Any:
    """Return the matrix χ_ij at the number densities `n`, which may be complex."""
    if mixture.packing_limit is None:
        return np.ones((2, 2), n.dtype)
    crowding = n @ mixture.grain_volumes / mixture.packing_limit
    return _without_pole(mixture, n) / (1 - crowding**POLE_POWER)


def contact_slopes(mixture: Mixture, n: Floats) -> Floats:
    """Return ∂ln χ_ij/∂ln n_l, with the indices i, j and l."""
    return analytic_log_derivatives(lambda n: np.log(contact_values(mixture, n)), n)


def nonlocal_terms(mixture: Mixture, n: Floats) -> Floats:
    """Return the I_ijl of the revised Enskog theory, which make elastic grains obey thermodynamics.

    Only I_12l = −I_21l is not 0. It follows from the derivatives of the first species' excess
    chemical potential, ∂F/∂n_1.
    """
    d, sigma = mixture.shape.d, mixture.distances

    def potential(n: Floats) -> Any:
        return analytic_log_derivatives(lambda n: _excess_free_energy(mixture, n), n)[0] / n[0]

    wanted = log_derivatives(potential, n)
    slopes = analytic_log_derivatives(lambda n: np.log(_without_pole(mixture, n)), n)
    weights = mixture.solid_angle / d * sigma[0] ** d * n * _without_pole(mixture, n)[0]
    mixed = 2 * (wanted - weights @ (np.eye(2) + slopes[0] / 2)) / weights[1]
    return np.asarray(np.multiply.outer([[0.0, 1.0], [-1.0, 0.0]], mixed))


def _without_pole(mixture: Mixture, n: Any) -> Any:
    d, sigma, phi = mixture.shape.d, mixture.diameters, n @ mixture.grain_volumes
    inverse_size = (n @ sigma ** (d - 1)) / (n @ sigma**d)
    y = phi / (1 - phi) * inverse_size * np.outer(sigma, sigma) / mixture.distances
    return (1 + 3 / 2 * y + y * y / 2 if d == 3 else 1 + 9 / 16 * y) / (1 - phi)


def _excess_free_energy(mixture: Mixture, n: Any) -> Any:
    """Return F, the free energy per volume beyond that of an ideal gas, over T."""
    d, (nodes, weights) = mixture.shape.d, np.polynomial.legendre.leggauss(GAUSS_POINTS)
    pairs = zip((nodes + 1) / 2, weights / 2, strict=True)
    mean_chi = sum(weight * _without_pole(mixture, s * n) for s, weight in pairs)
    return mixture.solid_angle / (2 * d) * (n @ (mixture.distances**d * mean_chi) @ n)
