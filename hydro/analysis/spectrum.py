"""The fastest small wave on a layer, of those that do not belong to the grid.

Every eigenvalue is found on one grid. The leading ones are then followed to a finer grid, whose
values are the answer, and dropped if they or their shapes move.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from closure.support.arrays import Complexes, Floats
from hydro.analysis.layer import Layer, Layout, resampled
from hydro.errors import NoAnswer
from hydro.scheme.jacobian import as_fields, as_vector

MOST_CELLS = 192  # for all the eigenvalues, whose cost grows as the cube
MOST_TRIED = 24
# An eigenvalue may move by this share of its own size, or of a slow one's; and this much of its
# shape must stay.
LARGEST_DRIFT, LEAST_OVERLAP = 0.1, 0.9
# Waves of density decay at rates that crowd up to an edge, and their shapes mix. The first that
# moves by less than this share stands for them all; the grid's own waves move by a half or more.
CROWD_DRIFT = 0.25
ROUND_OFF = 1e-13


class Wave(NamedTuple):
    rate: complex  # per unit s
    error: float
    vector: Complexes  # on the fine layer
    dropped: float  # the largest growth rate of a faster one that moved, or −∞


class Spectrum:
    def __init__(self, layout: Layout, guess: Floats | None = None, may_run: bool = True) -> None:
        (cells,) = layout.problem.cells
        self.layout, count = layout, min(cells, MOST_CELLS)
        self.coarse = Layer(layout, count, guess, may_run)
        self.fine = Layer(layout, max(2 * count, cells), self.coarse.primitives, may_run)

    def fastest(self, wavelength: float) -> Wave:
        """`wavelength` is absolute. If it is infinite, the neutral modes are left out."""
        return max(self._candidates(wavelength), key=lambda wave: wave.rate.real)

    def fastest_apart(self, wavelength: float) -> Wave:
        """The fastest outside the crowd, if any: that never grows, but hides a branch's peak."""
        return self._candidates(wavelength)[0]

    def _candidates(self, wavelength: float) -> list[Wave]:
        rates, vectors = _eigenpairs(self.coarse.operator(wavelength))
        kept = self.coarse.not_neutral(vectors) if wavelength == math.inf else np.arange(len(rates))
        by_size = kept[np.argsort(np.abs(rates[kept]))]
        slow = abs(rates[by_size[min(3, len(by_size) - 1)]])
        if np.isrealobj(fine := self.fine.operator(wavelength)):
            by_size = by_size[rates[by_size].imag >= 0]
        best, crowd, dropped = None, None, -math.inf
        for index in by_size[np.argsort(-rates[by_size].real)][:MOST_TRIED]:
            leeway = LARGEST_DRIFT * max(abs(rates[index]), slow) + ROUND_OFF
            if best and rates[index].real + min(10 * best.error, leeway) < best.rate.real:
                break
            rate, vector, overlap = self._followed(fine, rates[index], vectors[:, index])
            drift = abs(rate - rates[index])
            if drift > leeway or overlap < LEAST_OVERLAP:
                if crowd is None and drift < CROWD_DRIFT * -rate.real:
                    crowd = Wave(rate, max(drift, LARGEST_DRIFT * -rate.real), vector, dropped)
                dropped = dropped if best else max(dropped, rates[index].real)
            elif best is None or rate.real > best.rate.real:
                # The scheme is of third order at least.
                best = Wave(rate, drift / 7, vector, dropped)
        if not (found := [wave for wave in (best, crowd) if wave]):
            raise NoAnswer(
                f"each of the {MOST_TRIED} leading eigenvalues moves with the grid; use more cells"
            )
        return found

    def _followed(
        self, fine: Any, rate: complex, vector: Complexes
    ) -> tuple[complex, Complexes, float]:
        """The nearest eigenpair on the fine grid, and how like this one its shape is."""
        from scipy.sparse.linalg import ArpackNoConvergence, eigs

        fields = as_fields(vector, self.coarse.problem.cells)
        real, imaginary = (
            resampled(part, self.fine.problem) for part in (fields.real, fields.imag)
        )
        guess = as_vector(real + 1j * imaginary)
        # An eigenvalue that is exact on both grids would leave nothing to factorise.
        near = rate + 1e-7 * abs(rate) + ROUND_OFF
        try:
            (found,), shapes = eigs(fine.astype(complex), 1, sigma=near, v0=guess, ncv=8, tol=1e-10)
        except ArpackNoConvergence:
            return complex(math.inf), vector, 0.0
        overlap = abs(np.vdot(guess, shapes[:, 0])) / np.linalg.norm(guess)
        is_real = np.isrealobj(fine) and rate.imag == 0
        return complex(found.real if is_real else found), shapes[:, 0], float(overlap)


def _eigenpairs(matrix: Any) -> tuple[Complexes, Complexes]:
    """Of each part that is coupled to no other, such as the velocity across the wave."""
    from scipy.sparse.csgraph import connected_components

    count, part_of = connected_components(abs(matrix), directed=False)
    dense = matrix.toarray()
    rates, vectors = np.zeros(len(dense), complex), np.zeros(dense.shape, complex)
    for part in range(count):
        own = np.flatnonzero(part_of == part)
        rates[own], vectors[np.ix_(own, own)] = np.linalg.eig(dense[np.ix_(own, own)])
    return rates, vectors
