"""This module computes structure factors from the grains' own coordinates.

The sums of exp(−ik·x) over the grains are found by the particle-mesh method: each grain is spread
over a fine mesh by a B-spline, the mesh is transformed, and the spline's transform is divided out.
The mesh has nothing to do with a result's cells.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from closure.particles.event_driven.results import Configuration
from closure.support.arrays import Complexes, Floats
from closure.support.jit import entry_point, inline
from postprocess.coarse_graining.bins import Bins
from postprocess.coarse_graining.moments import Triple
from postprocess.measures.shell_averages import ShellMeans, WaveVectors, estimated_spectra

# With 4 points to the shortest wave, aliases have at most 3^−order of its amplitude.
POINTS_PER_WAVE, SPLINE_ORDERS = 4, {1: 8, 2: 6, 3: 4}  # The key is the number of axes.
# Length scales use a wave vector for each grain up to this many, and then one for so many grains.
MANY_WAVES, GRAINS_PER_WAVE = 2**14, 8

Measured = tuple[ShellMeans, ShellMeans]  # These are for the spectra, and for the length scales.


class Spectra:
    """`Spectra` measures the structure factors of a periodic box of about `count` grains."""

    def __init__(self, bins: Bins, count: int) -> None:
        from scipy.fft import next_fast_len

        problem, gas = bins.problem, bins.problem.gas
        self._d, self._sides = gas.d, np.array(problem.lengths) / gas.diameter
        sides = [length / gas.mean_free_path for length in problem.lengths]
        # The lengths must not follow the cells, so the grains alone set their shortest wave.
        between_grains = (bins.volume / count) ** (1 / gas.d) * gas.diameter / gas.mean_free_path
        between_points = (math.prod(sides) / max(MANY_WAVES, count / GRAINS_PER_WAVE)) ** (
            1 / len(sides)
        )
        largest = max(math.pi / max(between_grains, between_points), 2.5 * math.tau / max(sides))
        highest = [
            max(cells // 2, int(largest * side / math.tau))
            for cells, side in zip(problem.cells, sides, strict=True)
        ]
        self._vectors = WaveVectors(sides, highest)
        self.shells, self._whole = (
            self._vectors.of_grid(problem.cells),
            self._vectors.up_to(largest),
        )
        self._points = [next_fast_len(max(POINTS_PER_WAVE * top, 1), real=True) for top in highest]

    @classmethod
    def of(cls, bins: Bins, count: int) -> "Spectra | None":
        """Return a `Spectra` for a periodic box, or None if it has walls or is sheared."""
        return None if bins.problem.walls or bins.problem.shear else cls(bins, count)

    def measure(
        self, configuration: Configuration, T_t: float, masses: Floats | None = None
    ) -> Measured:
        """Return one simulation's density and velocity spectra, averaged over shells of equal |k|.

        The velocity spectra are those of the momentum density, in the frame of the centre of mass.
        Without `masses`, all grains weigh the same.
        """
        positions, count = configuration.positions, len(configuration.positions)
        weights = np.empty((count, 1 + self._d))
        shares = np.full(count, 1 / count) if masses is None else masses / masses.sum()
        weights[:, 0] = 1 / count
        for axis in range(self._d):
            velocity = configuration.velocities[:, axis] - configuration.velocities[0, axis]
            weights[:, 1 + axis] = shares * (velocity - np.sum(shares * velocity)) / math.sqrt(T_t)
        density, *velocities = self._amplitudes(positions, weights)
        own = np.einsum("ij,ij->j", weights, weights).tolist()
        powers = self._vectors.powers(density, velocities)
        noises = self._vectors.noises(own[0], own[1:])
        return self.shells.means(powers, noises), self._whole.means(powers, noises)

    def estimated(self, replicas: Sequence[Measured], T_t_error: float) -> dict[str, Floats]:
        """Combine the spectra of independent simulations into structure factors with errors."""
        shown, whole = zip(*replicas, strict=True)
        return estimated_spectra(self.shells, shown, self._whole, whole, self._d, T_t_error)

    def _amplitudes(self, positions: Floats, weights: Floats) -> list[Complexes]:
        """Return the Fourier sum Σ weight · exp(−ik·x) over the grains, for each column of weights.

        All columns share an arbitrary phase factor at each k, which does not affect the spectra.
        """
        from scipy.fft import fft, rfft

        order, lacking = SPLINE_ORDERS[len(self._points)], 3 - len(self._points)
        mesh = np.zeros((*self._points, *[1] * lacking, weights.shape[1]))
        scales = np.append(self._points / self._sides, np.zeros(lacking))
        x, y, z = (order if size > 1 else 1 for size in mesh.shape[:3])
        splines, points = np.zeros((3, order)), np.zeros((3, order), np.int64)
        _spread(positions, weights, scales, (x, y, z), mesh, splines, points)
        numbers, amplitudes = self._vectors.numbers, list[Any]()
        window = math.prod(
            np.sinc(n / p) ** order for n, p in zip(numbers, self._points, strict=True)
        )
        for column in range(weights.shape[1]):
            values = mesh[..., column].reshape(self._points)
            for axis, wanted in reversed(list(enumerate(numbers))):
                transform = fft if np.iscomplexobj(values) else rfft
                values = transform(values, axis=axis).take(wanted.ravel(), axis)
            amplitudes.append(values / window)
        return amplitudes


@inline
def _fill_spline(splines: Floats, axis: int, order: int, fraction: float) -> None:
    """Evaluate the B-spline at fraction, fraction + 1, …, by the recurrence of Cox and de Boor."""
    splines[axis, 0] = 1.0
    for degree in range(1, order):
        splines[axis, degree] = 0.0
        for j in range(degree, -1, -1):
            below = splines[axis, j - 1] if j else 0.0
            x = fraction + j
            splines[axis, j] = (x * splines[axis, j] + (degree + 1 - x) * below) / degree


@entry_point
def _spread(
    positions: Floats,
    weights: Floats,
    scales: Floats,
    reach: Triple,
    mesh: Floats,
    splines: Floats,
    points: Any,
) -> None:
    """Add each grain's `weights` to the nearby points of `mesh`, shared out by a B-spline.

    Along each axis, `scales` gives the mesh points per diameter and `reach` the number of points
    that a grain touches. `splines` and `points` are work space.
    """
    sizes = mesh.shape[0], mesh.shape[1], mesh.shape[2]
    for grain in range(len(positions)):
        for axis in range(3):
            place = positions[grain, axis] * scales[axis]
            whole = math.floor(place)
            _fill_spline(splines, axis, reach[axis], place - whole)
            point = int(whole) % sizes[axis]
            for j in range(reach[axis]):
                points[axis, j] = point
                point = point - 1 if point else sizes[axis] - 1
        for i in range(reach[0]):
            for j in range(reach[1]):
                for k in range(reach[2]):
                    share = splines[0, i] * splines[1, j] * splines[2, k]
                    x, y, z = points[0, i], points[1, j], points[2, k]
                    for column in range(weights.shape[1]):
                        mesh[x, y, z, column] += share * weights[grain, column]
