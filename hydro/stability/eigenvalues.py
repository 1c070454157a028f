"""This module finds the fastest-growing eigenmodes of the equations, linearised about a state.

The neutral modes, which conservation laws and symmetries give a rate of 0, are left out.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from closure.support.arrays import Complexes, Flags
from hydro.stability.arnoldi import rightmost_eigenvalues
from hydro.steady.bordered import ConstrainedJacobian
from hydro.steady.steady_state import SteadyState

Verdict = Literal["stable", "unstable", "undecided"]

SAFETY_FACTOR = 2.0  # A verdict needs a rate of so many times its error.
JACOBIAN_ERROR = 1e-9  # This is relative to the terms that a rate is the sum of.
MOST_KEPT = 6  # By default so many smooth modes are kept, and so many of the others.
# A mode is smooth if its fourth difference is below this share of it, or eleven cells a wave.
SMOOTHNESS_LIMIT = 0.1
# A mode counts if it reaches this share of its largest value within the continuum region.
LEAST_CONTINUUM_SHARE = 0.02
SAME_EIGENVALUE = 1e-7  # Two eigenvalues that agree so closely are one.


def verdict_on(rate: float, error: float) -> Verdict:
    """Return whether a mode of this growth rate is stable, given the rate's error."""
    if not abs(rate) > SAFETY_FACTOR * error:
        return "undecided"
    return "unstable" if rate > 0 else "stable"


def rate_bound(steady: SteadyState, wave_numbers: Sequence[float] = ()) -> float:
    """Return a rough bound on the size of any growing mode's eigenvalue, per collision time.

    It adds the fastest cooling, the crossing of the box, and the frequency at which the flow
    carries a wave past. `wave_numbers` are in the solver's units, one for each axis.
    """
    equations = steady.equations
    problem, fields, values = (
        equations.problem,
        equations.fields,
        equations.block.interior(steady.state),
    )
    n, crossing = values[fields.density], equations.scales.length / min(problem.lengths)
    speeds = (np.abs(momentum / n).max() for momentum in values[fields.momentum])
    carrying = sum(abs(k) * speed for k, speed in zip(wave_numbers, speeds, strict=False))
    return float(
        n.max() * problem.gas.reduced["zeta"] + crossing + carrying / math.sqrt(steady.temperature)
    )


class Modes(NamedTuple):
    """`Modes` hold eigenvalues and eigenvectors by falling growth rate, one per conjugate pair."""

    rates: Complexes
    vectors: Complexes  # Each mode has one row.
    is_smooth: Flags

    @classmethod
    def leading(
        cls, rates: Complexes, vectors: Complexes, counted: Flags, most: int = MOST_KEPT
    ) -> "Modes":
        """Return the distinct modes that grow fastest: `most` smooth ones, and as many others.

        A decaying mode is dropped if it lies almost wholly outside the `counted` cells, in which
        the gas is a continuum. `counted` has the shape of the grid.
        """
        if not counted.all():
            sizes = np.abs(vectors).reshape(len(rates), counted.size, -1).max(axis=2)
            inside = sizes[:, counted.ravel()].max(axis=1)
            if (
                matters := (inside > LEAST_CONTINUUM_SHARE * sizes.max(1)) | (rates.real > 0)
            ).any():
                rates, vectors = rates[matters], vectors[matters]
        order = np.argsort(-rates.real, kind="stable")
        is_new = np.abs(np.diff(rates[order], prepend=np.inf)) > SAME_EIGENVALUE * abs(rates[order])
        rates, vectors = rates[order[is_new]], vectors[order[is_new]]
        smooth = _is_smooth(vectors, counted.shape)
        kept = np.where(smooth, np.cumsum(smooth), np.cumsum(~smooth)) <= most
        return cls(rates[kept], vectors[kept], smooth[kept])

    @property
    def smooth_rates(self) -> Complexes:
        return self.rates[self.is_smooth]


def _is_smooth(vectors: Complexes, cells: tuple[int, ...]) -> Flags:
    shapes, roughness = vectors.reshape(len(vectors), *cells, -1), np.zeros(len(vectors))
    for axis in (axis for axis, count in enumerate(cells) if count > 1):
        fourth = np.diff(shapes, 4, axis=1 + axis).reshape(len(vectors), -1)
        roughness = np.maximum(roughness, np.linalg.norm(fourth, axis=1))
    return np.asarray(roughness < SMOOTHNESS_LIMIT * np.linalg.norm(vectors, axis=1))


def all_eigenvalues(jacobian: ConstrainedJacobian) -> tuple[Complexes, Complexes]:
    """Return the eigenvalues, with their vectors as rows, by the QR algorithm.

    The cost goes as the cells cubed. Of a real matrix's conjugate pairs, only the eigenvalue of
    positive frequency is returned.
    """
    from scipy.sparse.csgraph import connected_components

    dense, (weights, directions) = jacobian.matrix.toarray(), jacobian.border
    if len(weights):
        # This moves the neutral eigenvalues beyond all the others, and leaves those as they are.
        far = 2 * np.abs(dense).sum(axis=1).max() + 1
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
    rates, vectors = rates[kept], vectors.T[kept]
    return without_conjugates(rates, vectors) if jacobian.is_real else (rates, vectors)


def without_conjugates(rates: Complexes, vectors: Complexes) -> tuple[Complexes, Complexes]:
    """Return a real matrix's eigenvalues and vectors, without those of negative frequency."""
    # Round-off splits a double eigenvalue into a pair.
    rates = np.where(np.abs(rates.imag) < SAME_EIGENVALUE * np.abs(rates), rates.real, rates)
    return rates[rates.imag >= 0], vectors[rates.imag >= 0]


def all_modes(jacobian: ConstrainedJacobian, counted: Flags, most: int = MOST_KEPT) -> Modes:
    """Return the fastest-growing modes, chosen from all the eigenvalues."""
    return Modes.leading(*all_eigenvalues(jacobian), counted, most)


def fastest_modes(
    jacobian: ConstrainedJacobian, counted: Flags, growth_bound: float, guesses: Iterable[complex]
) -> Modes | None:
    """Return the fastest-growing modes and those near `guesses`, or None if one may be missing."""
    found = rightmost_eigenvalues(jacobian, growth_bound, guesses)
    return Modes.leading(found.values, found.vectors, counted) if found else None
