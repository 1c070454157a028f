"""This module finds the fastest-growing eigenmodes of the equations linearised about a layer.

The neutral modes, which conservation laws and symmetries give a rate of 0, are left out.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from closure.support.arrays import Complexes, Flags
from hydro.steady.bordered import Border, BorderedSystem

MOST_KEPT = 6  # So many smooth modes are kept, and so many of the others.
# A mode is smooth if its fourth difference is below this share of it, or eleven cells a wave.
SMOOTHNESS_LIMIT = 0.1
# A mode counts if it reaches this share of its largest value within the continuum region.
LEAST_CONTINUUM_SHARE = 0.02
NEIGHBOURS = 3  # Arnoldi's method seeks so many eigenvalues near each guess.
KRYLOV_VECTORS, MOST_RESTARTS = 24, 30
PRECISION, ROUGH_PRECISION = 1e-10, 1e-2
# A search starts this share of its guess to the right of it, and so favours faster modes.
OFFSET = 0.01
SAME_EIGENVALUE = 1e-7  # Two eigenvalues that agree so closely are one.


class Modes(NamedTuple):
    """`Modes` hold eigenvalues and eigenvectors by falling growth rate, one per conjugate pair."""

    rates: Complexes
    vectors: Complexes  # Each mode has one row.
    is_smooth: Flags

    @classmethod
    def leading(
        cls, rates: Complexes, vectors: Complexes, counted: Flags, is_real: bool
    ) -> "Modes":
        """Return the distinct modes with the highest growth rates.

        A decaying mode is dropped if it lies almost wholly outside the `counted` cells, in which
        the gas is a continuum.
        """
        sizes = np.abs(vectors).reshape(len(rates), len(counted), -1)
        matters = sizes[:, counted].max(axis=(1, 2)) > LEAST_CONTINUUM_SHARE * sizes.max(
            axis=(1, 2)
        )
        if (matters := matters | (rates.real > 0)).any():
            rates, vectors = rates[matters], vectors[matters]
        if is_real:
            is_lower = rates.imag < 0
            rates = np.where(is_lower, rates.conj(), rates)
            vectors = np.where(is_lower[:, None], vectors.conj(), vectors)
            rates = np.where(rates.imag < SAME_EIGENVALUE * abs(rates), rates.real, rates)
        order = np.argsort(-rates.real, kind="stable")
        is_new = np.abs(np.diff(rates[order], prepend=np.inf)) > SAME_EIGENVALUE * abs(rates[order])
        rates, vectors = rates[order[is_new]], vectors[order[is_new]]
        fourth = np.diff(vectors.reshape(len(rates), len(counted), -1), 4, axis=1)
        smooth = np.linalg.norm(fourth, axis=(1, 2)) < SMOOTHNESS_LIMIT * np.linalg.norm(
            vectors, axis=1
        )
        kept = np.where(smooth, np.cumsum(smooth), np.cumsum(~smooth)) <= MOST_KEPT
        return cls(rates[kept], vectors[kept], smooth[kept])

    @property
    def smooth_rates(self) -> Complexes:
        return self.rates[self.is_smooth]


def all_modes(matrix: Any, border: Border, counted: Flags) -> Modes:
    """Return the fastest-growing modes by the QR algorithm, whose cost goes as the cells cubed."""
    from scipy.sparse.csgraph import connected_components

    dense, (weights, directions) = matrix.toarray(), border
    if len(weights):
        # This moves the neutral eigenvalues beyond all the others, and leaves those as they are.
        far = 2 * np.abs(dense).sum(axis=1).max()
        dense -= directions.T @ np.linalg.solve(
            weights @ directions.T, weights @ dense + far * weights
        )
    # Some rows are coupled to no other, such as the velocity across the wave.
    count, part_of = connected_components(dense != 0, directed=False)
    rates, vectors = np.zeros(len(dense), complex), np.zeros(dense.shape, complex)
    for part in range(count):
        own = np.flatnonzero(part_of == part)
        rates[own], vectors[np.ix_(own, own)] = np.linalg.eig(dense[np.ix_(own, own)])
    kept = np.argsort(rates.real)[len(weights) :]
    return Modes.leading(rates[kept], vectors.T[kept], counted, np.isrealobj(dense))


def modes_near(
    matrix: Any, border: Border, counted: Flags, guesses: Iterable[complex], growth_bound: float
) -> Modes | None:
    """Return the modes nearest to each guess, or None if Arnoldi's method fails.

    Any other mode that grows at a rate of up to about `growth_bound` is found too.
    """
    # A mode that grows is nearer to the bound than any that decays, so a rough search sees it.
    unforeseen = _nearest(matrix, border, complex(growth_bound), ROUGH_PRECISION, 1)[0]
    found = [
        _nearest(
            matrix,
            border,
            guess + OFFSET * abs(guess.real) + SAME_EIGENVALUE * growth_bound,
            PRECISION,
        )
        for guess in (*guesses, *unforeseen[unforeseen.real > 0])
    ]
    rates, vectors = (np.concatenate(part) for part in zip(*found, strict=True))
    if not all(len(own) for own, _ in found):
        return None
    return Modes.leading(rates, vectors, counted, np.isrealobj(matrix))


def _nearest(
    matrix: Any, border: Border, shift: complex, precision: float, count: int = NEIGHBOURS
) -> tuple[Complexes, Complexes]:
    """Return up to `count` eigenvalues near `shift`, with vectors, by shift-invert Arnoldi."""
    from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigs

    size = matrix.shape[0]
    inverses, vectors = np.zeros(0, complex), np.zeros((size, 0), complex)
    try:
        system = BorderedSystem(matrix.astype(complex), shift, border)
        inverse = LinearOperator(matrix.shape, lambda b: system.solve(b)[0], dtype=complex)
        start = inverse @ np.random.default_rng(0).normal(size=size)
        inverses, vectors = eigs(
            inverse, count, v0=start, ncv=KRYLOV_VECTORS, maxiter=MOST_RESTARTS, tol=precision
        )
    except ArpackNoConvergence as error:
        inverses, vectors = error.eigenvalues, error.eigenvectors
    except (ArpackError, np.linalg.LinAlgError):
        pass
    return np.asarray(shift - 1 / inverses), vectors.T
