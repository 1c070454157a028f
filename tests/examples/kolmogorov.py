"""A sinusoidal body force, which drives Kolmogorov flow. It is the manual's worked example."""

import math
from dataclasses import dataclass

import numpy as np

from hydro.model.conservation import Influence
from hydro.model.source import Source, SourceTerms


@dataclass(frozen=True)
class KolmogorovForce(Source):
    """A `KolmogorovForce` gives the gas the acceleration a sin ky along x."""

    acceleration: float
    wave_number: float

    name = "kolmogorov"

    def terms(self, flow):
        """Return the force ρ a sin ky along x, and its power."""
        force = np.zeros(flow.u.shape)
        force[0] = flow.rho * self.acceleration * np.sin(self.wave_number * flow.position[1])
        return SourceTerms(force, power=force[0] * flow.u[0])

    def influence(self, problem):
        return Influence(pushes_along=[0], varies_along=[1], heats_up_to=math.inf, sets_scale=True)


def kolmogorov_force(case, problem):
    """Return a force with one wavelength across the box, strong enough to hold T near 1."""
    gas = problem.gas
    acceleration = 0.015 * gas.thermal_speed**2 / gas.mean_free_path
    return KolmogorovForce(acceleration, 2 * math.pi / problem.lengths[1])
