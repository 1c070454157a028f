"""The leading eigenvalues of a layer's operator on one grid, without the neutral ones."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from closure.support.arrays import Complexes, Flags
from hydro.steady.bordered import Border, Bordered

MOST_KEPT = 6  # of the smooth modes, and of the others
# A mode is smooth if its fourth difference is below this share of it: eleven cells a wave.
SMOOTH = 0.1
FAINT_BELOW = 0.02  # of its largest value; a mode with less in the other gas is in free flight
NEIGHBOURS, KRYLOV_VECTORS, MOST_RESTARTS = 3, 24, 30  # of a search near one guess
PRECISION, ROUGH_PRECISION = 1e-10, 1e-2
# A search starts this share of its guess to the right of it, and so favours faster modes.
OFFSET = 0.01
SAME = 1e-7  # two searches have found one eigenvalue if they agree so closely


class Modes(NamedTuple):
    """The fastest first. Of a real operator's conjugate pairs, one each."""

    rates: Complexes
    vectors: Complexes  # a row for each
    is_smooth: Flags

    @classmethod
    def leading(
        cls, rates: Complexes, vectors: Complexes, counted: Flags, is_real: bool
    ) -> "Modes":
        """Gas in free flight is not `counted`. Modes that die away there alone mean nothing."""
        sizes = np.abs(vectors).reshape(len(rates), len(counted), -1)
        matters = sizes[:, counted].max(axis=(1, 2)) > FAINT_BELOW * sizes.max(axis=(1, 2))
        if (matters := matters | (rates.real > 0)).any():
            rates, vectors = rates[matters], vectors[matters]
        if is_real:
            is_lower = rates.imag < 0
            rates = np.where(is_lower, rates.conj(), rates)
            vectors = np.where(is_lower[:, None], vectors.conj(), vectors)
            rates = np.where(rates.imag < SAME * abs(rates), rates.real, rates)
        order = np.argsort(-rates.real, kind="stable")
        is_new = np.abs(np.diff(rates[order], prepend=np.inf)) > SAME * abs(rates[order])
        rates, vectors = rates[order[is_new]], vectors[order[is_new]]
        fourth = np.diff(vectors.reshape(len(rates), len(counted), -1), 4, axis=1)
        smooth = np.linalg.norm(fourth, axis=(1, 2)) < SMOOTH * np.linalg.norm(vectors, axis=1)
        kept = np.where(smooth, np.cumsum(smooth), np.cumsum(~smooth)) <= MOST_KEPT
        return cls(rates[kept], vectors[kept], smooth[kept])

    @property
    def smooth_rates(self) -> Complexes:
        return self.rates[self.is_smooth]


def all_modes(matrix: Any, border: Border, counted: Flags) -> Modes:
    """By the QR algorithm, whose cost grows as the cube of the cells."""
    from scipy.sparse.csgraph import connected_components

    dense, (weights, reliefs) = matrix.toarray(), border
    if len(weights):
        # This moves the neutral eigenvalues beyond all the others, and leaves those as they are.
        far = 2 * np.abs(dense).sum(axis=1).max()
        dense -= reliefs.T @ np.linalg.solve(weights @ reliefs.T, weights @ dense + far * weights)
    # Some rows are coupled to no other, such as the velocity across the wave.
    count, part_of = connected_components(dense != 0, directed=False)
    rates, vectors = np.zeros(len(dense), complex), np.zeros(dense.shape, complex)
    for part in range(count):
        own = np.flatnonzero(part_of == part)
        rates[own], vectors[np.ix_(own, own)] = np.linalg.eig(dense[np.ix_(own, own)])
    kept = np.argsort(rates.real)[len(weights) :]
    return Modes.leading(rates[kept], vectors.T[kept], counted, np.isrealobj(dense))


def modes_near(
    matrix: Any, border: Border, counted: Flags, guesses: Iterable[complex], pace: float
) -> Modes | None:
    """Those nearest to each guess, and any that grows unforeseen, at up to about `pace`."""
    # Whatever grows at such a rate is nearer to it than all that decays, so a rough search sees it.
    unforeseen = _nearest(matrix, border, complex(pace), ROUGH_PRECISION, 1)[0]
    found = [
        _nearest(matrix, border, guess + OFFSET * abs(guess.real) + SAME * pace, PRECISION)
        for guess in (*guesses, *unforeseen[unforeseen.real > 0])
    ]
    rates, vectors = (np.concatenate(part) for part in zip(*found, strict=True))
    if not all(len(own) for own, _ in found):
        return None
    return Modes.leading(rates, vectors, counted, np.isrealobj(matrix))


def _nearest(
    matrix: Any, border: Border, shift: complex, precision: float, count: int = NEIGHBOURS
) -> tuple[Complexes, Complexes]:
    """By Arnoldi's method on the shifted inverse. There may be fewer than asked for, or none."""
    from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigs

    size = matrix.shape[0]
    inverses, vectors = np.zeros(0, complex), np.zeros((size, 0), complex)
    try:
        system = Bordered(matrix.astype(complex), shift, border)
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
