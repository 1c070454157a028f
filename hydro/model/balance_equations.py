"""Define the equations that roughgas solves, in plain NumPy and in the user's own units.

Nothing here is fast, and no run calls it. It is the readable statement of the right-hand side, and
the tests check the compiled kernels against it for every closure and every source.
"""

from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats
from hydro.model.flow import Flow, Gradient
from hydro.model.problem import Problem


class BalanceRates(NamedTuple):
    """`BalanceRates` are the time derivatives of the conserved densities."""

    n: Floats
    energy: Floats
    scalars: Floats  # This is the rate of n times each scalar.
    momentum: Floats


def balance_rates(problem: Problem, flow: Flow, gradient: Gradient) -> BalanceRates:
    """Return the right-hand sides of the balance equations, where ψ is a scalar such as T_r:

        ∂n/∂t    = −∇·(n u)
        ∂(ρu)/∂t = −∇·(ρ u u + P) + force
        ∂E/∂t    = −∇·(E u + P·u + q) + energy_source + power
        ∂(nψ)/∂t = −∇·(n ψ u + scalar_flux) + scalar_source + the sources' terms for ψ

    The closure gives the pressure tensor P, the heat flux q and the effects of collisions. Sources
    such as gravity give the force and the power.
    """

    def divergence(vector: Floats) -> Floats:
        return np.asarray(sum(gradient(component)[j] for j, component in enumerate(vector)))

    n, u = flow.n, flow.u
    P, q, energy_source, scalar_fluxes, scalar_sources = problem.closure.terms(flow, gradient)
    momentum = np.array([-divergence(flow.rho * u[i] * u + P[i]) for i in range(len(u))])
    energy = energy_source - divergence(flow.energy * u + (P * u).sum(axis=1) + q)
    scalars = np.zeros(flow.scalars.shape)
    for row, (flux, source) in enumerate(zip(scalar_fluxes, scalar_sources, strict=True)):
        scalars[row] = source - divergence(n * flow.scalars[row] * u + flux)
    for terms in (source.terms(flow) for source in problem.sources):
        momentum += terms.force
        energy += terms.power
        scalars += terms.scalars
    return BalanceRates(-divergence(n * u), energy, scalars, momentum)
