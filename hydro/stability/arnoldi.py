"""This module finds the eigenvalues of a sparse Jacobian J that have the largest real parts.

Arnoldi's method on (σ − J)⁻¹ finds the eigenvalues near a *shift* σ. A positive shift also sets
apart every growing mode whose eigenvalue is about as large as σ, whether or not it oscillates,
since it maps the decaying modes into a disk and the growing ones out of it. So the shifts fall from
a bound on all growth rates to the slowest rate. An estimate (a *Ritz value*) that has not converged
but might be the fastest then gets a shift of its own.

ARPACK is of no use here, because it withholds the estimates that have not converged.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from closure.support.arrays import Complexes, Flags, Floats
from hydro.steady.bordered import BorderedSystem, ConstrainedJacobian

KRYLOV_VECTORS, FEW_VECTORS = 30, 16  # The fewer serve for a shift beside a known estimate.
# Each shift is the previous one divided by a factor between these two.
LEAST_SHIFT_RATIO, SHIFT_RATIO = 4.0, 30.0
NEAR_DISTANCE = 5.0  # A shift is near an estimate if it is within this times the decay rate.
SMALLEST_SHIFT = 1e-10  # Below this share of the first shift, the Jacobian has no digits left.
PRECISION = 1e-7  # An estimate has converged if its error is below this share of its size.
DECAY_PRECISION = 1e-2  # For a mode that decays, an error of this share of its rate will do,
LEADING_PRECISION = 1e-4  # or of this share if no other mode is faster.
MOST_OWN_SHIFTS = 8
ROUND_OFF = 1e-15
# A shift lies this share of an estimate's rate to its right, and so favours faster modes.
OFFSET = 0.01
NEARBY = 0.05  # A guess is taken for an eigenvalue that is within this share of its size.


class RitzPairs(NamedTuple):
    """`RitzPairs` hold estimates of eigenvalues and of their vectors, with the former's errors."""

    values: Complexes
    vectors: Complexes  # Each estimate has one row.
    errors: Floats

    def where(self, chosen: Flags) -> "RitzPairs":
        return RitzPairs(self.values[chosen], self.vectors[chosen], self.errors[chosen])

    def joined(self, other: "RitzPairs") -> "RitzPairs":
        parts: list[Any] = [np.concatenate(pair) for pair in zip(self, other, strict=True)]
        return RitzPairs(*parts)

    def merged(self, other: "RitzPairs") -> "RitzPairs":
        """Return the estimates of both. Of two for one eigenvalue, only the better is kept."""
        distance = np.abs(np.subtract.outer(self.values, other.values))
        margin = 10 * np.add.outer(self.errors, other.errors) + PRECISION * np.abs(other.values)
        is_same, is_better = distance < margin, np.less.outer(self.errors, other.errors)
        own = self.where(~np.any(is_same & ~is_better, axis=1))
        return own.joined(other.where(~np.any(is_same & is_better, axis=0)))


def rightmost_eigenvalues(
    jacobian: ConstrainedJacobian, growth_bound: float, guesses: Iterable[complex] = ()
) -> RitzPairs | None:
    """Return the eigenvalues that grow, and the slowest to decay, or None if one may be missing.

    No mode should grow much faster than `growth_bound`. The eigenvalues near any `guesses` are
    found too. Of a real matrix's conjugate pairs, only the one of positive frequency is returned.
    """
    try:
        found, doubtful = _at_falling_shifts(jacobian, growth_bound)
        for guess in guesses:
            if not (np.abs(found.values - guess) < NEARBY * abs(guess)).any():
                found = found.merged(eigenvalues_near(jacobian, guess, growth_bound))
        tried: list[complex] = []
        while (suspect := _suspect(found, doubtful, tried)) is not None:
            if len(tried) == MOST_OWN_SHIFTS:
                return None
            tried.append(suspect)
            found = found.merged(eigenvalues_near(jacobian, suspect, growth_bound))
    except np.linalg.LinAlgError:
        return None
    return found if len(found.values) else None


def _at_falling_shifts(jacobian: ConstrainedJacobian, first: float) -> tuple[RitzPairs, RitzPairs]:
    """Return the estimates that have converged at a series of real shifts, and those in doubt."""
    found = doubtful = RitzPairs(np.zeros(0, complex), np.zeros((0, jacobian.size)), np.zeros(0))
    shift = first
    while True:
        pairs = _shift_invert(jacobian, shift, KRYLOV_VECTORS)
        is_known, sizes = _has_converged(pairs, shift), np.abs(pairs.values)
        found = found.merged(pairs.where(is_known))
        following = max(sizes[~is_known].min(initial=np.inf), shift / SHIFT_RATIO)
        is_last = not SMALLEST_SHIFT * first < following < shift / LEAST_SHIFT_RATIO
        # Far from this shift, a neighbouring one gives better estimates.
        is_own = (sizes < SHIFT_RATIO * shift) & (is_last | (sizes > np.sqrt(shift * following)))
        doubtful = doubtful.joined(pairs.where(~is_known & is_own))
        if is_last:
            return found, doubtful
        shift = following


def _suspect(found: RitzPairs, doubtful: RitzPairs, tried: list[complex]) -> complex | None:
    """Return an estimate that could be a growing or the fastest mode, and needs its own shift."""
    fastest = found.values.real.max(initial=-np.inf)
    is_rough = (found.values.real == fastest) & (found.errors > LEADING_PRECISION * -fastest)
    pairs = doubtful.where(doubtful.values.real > min(fastest, 0.0))
    pairs = pairs.joined(found.where(is_rough & (fastest < 0)))
    for rate in pairs.values[np.argsort(-pairs.values.real)].tolist():
        if not any(abs(rate - other) <= NEARBY * abs(other) for other in tried):
            return complex(rate)
    return None


def eigenvalues_near(jacobian: ConstrainedJacobian, guess: complex, scale: float) -> RitzPairs:
    """Return the eigenvalues that converge near a guess. `scale` is about the largest rate."""
    shift = guess + OFFSET * abs(guess.real) + PRECISION * scale
    pairs = _shift_invert(jacobian, shift if shift.imag else shift.real, FEW_VECTORS)
    return pairs.where(_has_converged(pairs, shift))


def _has_converged(pairs: RitzPairs, shift: Any) -> Flags:
    """Return which estimates can be trusted.

    The matrix is far from symmetric, so a modest error means little unless the shift is near.
    """
    sizes = np.abs(pairs.values)
    is_precise = pairs.errors < PRECISION * (sizes + OFFSET * abs(shift))
    is_near = np.abs(pairs.values - shift) < NEAR_DISTANCE * -pairs.values.real
    return np.asarray(
        is_precise | (is_near & (pairs.errors < DECAY_PRECISION * -pairs.values.real))
    )


def _shift_invert(jacobian: ConstrainedJacobian, shift: Any, count: int) -> RitzPairs:
    """Estimate J's eigenvalues from `count` steps of Arnoldi's method on (shift − J)⁻¹."""
    system = BorderedSystem(jacobian, shift)
    count = min(count, jacobian.size - len(jacobian.border.weights))
    inverses, vectors, errors = next(arnoldi(lambda v: system.solve(v)[0], jacobian.size, [count]))
    pairs = RitzPairs(shift - 1 / inverses, vectors, errors / np.abs(inverses) ** 2)
    return _without_conjugates(pairs, shift) if jacobian.is_real else pairs


def arnoldi(apply: Callable[[Any], Any], size: int, counts: Sequence[int]) -> Iterator[RitzPairs]:
    """Yield estimates of a linear map's eigenvalues, after each of the rising `counts` of steps."""
    # One application takes the start into the space that any constraints allow.
    vector = apply(np.random.default_rng(0).normal(size=size))
    basis = np.empty((counts[-1] + 1, size), vector.dtype)
    hessenberg = np.zeros((counts[-1] + 1, counts[-1]), vector.dtype)
    basis[0] = vector / np.linalg.norm(vector)
    for count in range(1, counts[-1] + 1):
        vector, known = apply(basis[count - 1]), basis[:count]
        for _ in range(2):  # The second pass removes the round-off of the first.
            overlaps = (known @ vector.conj()).conj()
            vector -= overlaps @ known
            hessenberg[:count, count - 1] += overlaps
        hessenberg[count, count - 1] = length = np.sqrt(np.vdot(vector, vector).real)
        basis[count] = vector / length
        if count in counts:
            values, mixtures = np.linalg.eig(hessenberg[:count, :count])
            errors = length * np.abs(mixtures[-1]) + ROUND_OFF * np.abs(values).max()
            yield RitzPairs(values + 0j, mixtures.T @ known + 0j, errors)


def _without_conjugates(pairs: RitzPairs, shift: complex) -> RitzPairs:
    """Return the estimates for a real matrix, without those of negative frequency."""
    # Round-off gives an imaginary part to a double eigenvalue, or to any if the shift is complex.
    is_real = np.abs(pairs.values.imag) < PRECISION * abs(shift) + 10 * pairs.errors * bool(
        shift.imag
    )
    pairs = pairs._replace(values=np.where(is_real, pairs.values.real, pairs.values))
    return pairs.where(pairs.values.imag >= 0)
