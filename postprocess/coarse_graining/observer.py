"""This module measures fields on a grid while a set of independent particle simulations runs."""

import math
from collections.abc import Sequence

import numpy as np

from closure.particles.event_driven.ensemble import Ensemble
from closure.particles.event_driven.results import Configuration
from closure.support.arrays import Floats
from hydro.mesh.axes import Vector
from postprocess.coarse_graining.bins import Bins
from postprocess.coarse_graining.estimates import Estimates, jackknife_means
from postprocess.coarse_graining.moments import moments_of
from postprocess.coarse_graining.spectra import Spectra


class CellObserver:
    """A `CellObserver` bins the `count` grains of each running particle simulation on a grid.

    `origin` is the corner of the simulation's box, in the coordinates of the grid `bins`.
    """

    def __init__(self, bins: Bins, origin: Vector, count: int) -> None:
        self.bins, self._origin, self._spectra = bins, origin, Spectra.of(bins, count)
        self.shells = self._spectra.shells if self._spectra else None

    def measure(self, configuration: Configuration) -> Floats:
        configuration.positions[:] += self._origin
        return moments_of(configuration, self.bins)

    def log_T_t(self, measurements: Sequence[Floats], log_speed: float) -> float:
        return Estimates(np.mean(measurements, axis=0, keepdims=True), self.bins).log_T_t(log_speed)

    def estimates(self, ensemble: Ensemble) -> Estimates:
        """Return the binned fields of the particle simulations, at the end of their last step."""
        # At the start, no component of the total momentum has any noise.
        fixed = self.bins.fixed_momenta if ensemble.now.t else self.bins.problem.gas.d
        bins = self.bins._replace(fixed_momenta=fixed)
        return Estimates(jackknife_means(ensemble.measurements), bins)

    def spectra(self, ensemble: Ensemble, estimates: Estimates) -> dict[str, Floats] | None:
        """Return the grains' structure factors, or None between walls or partway through a step."""
        if ensemble.is_within_step or not (spectra := self._spectra):
            return None
        T_t = float(estimates.mean(estimates.T_t)[0])
        measured = ensemble.map(lambda configuration: spectra.measure(configuration, T_t))
        return spectra.estimated(measured, estimates.T_t_error() / math.sqrt(len(measured)))
