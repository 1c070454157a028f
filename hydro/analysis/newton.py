"""Newton's method for a zero of the right-hand side, with pseudo-time steps where it needs them.

A step solves (1/Δ − J) δ = F, bordered by the constraints. Δ is infinite while the problem is
nearly linear, and otherwise as long as keeps it so. Steps are taken in ln n, ln T and u.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from closure.support.arrays import Floats
from hydro.analysis.neutral import constraints, exponents, rescaling_rate
from hydro.kernels.layout import DENSITY, ENERGY, MOMENTUM
from hydro.scheme.equations import Equations
from hydro.scheme.jacobian import as_fields, as_vector, sparse_jacobian

# A step is good if the one after it, with the same matrix, is smaller by the first factor. Δ is
# chosen for the second.
WORST_CONTRACTION, WANTED_CONTRACTION = 0.6, 0.25
LARGEST_CHANGE = 5.0  # of a logarithm, or in thermal speeds
VACUUM = 1e-14  # of the mean density; so thin a gas feels only the round-off of its viscous stress
SETTLED, NOISY = 1e-11, 1e-7  # a step this small ends it; so does one that round-off keeps up
# At a zero each rate is below this, per unit s, or this share of the terms that it is the sum of.
LARGEST_RESIDUAL, ROUND_OFF = 1e-10, 1e-13
# The matrix is nearly symmetric in shape, and exchanging rows would fill it.
PIVOTING: dict[str, Any] = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0.001,
    "options": {"SymmetricMode": True},
}


@dataclass
class Guess:
    state: Floats
    extra_cooling: float = 0.0  # of the unit of temperature, beyond that of the equations
    residual: float = math.inf  # the largest rate of a cell, over its size, per unit s
    is_zero: bool = False
    has_converged: bool = False  # and if it is no zero, a constraint holds a state that would move


class Newton:
    def __init__(self, equations: Equations, start: Floats) -> None:
        """What the equations conserve is held as in `start`."""
        self._equations, self._scratch = equations, equations.new_state()
        self._start = equations.block.interior(start).copy()

    def solve(self, guess: Guess, most_factors: int, may_creep: bool = True) -> Guess:
        """The last guess, a zero or not. Unless it `may_creep`, Δ stays infinite."""
        survey = self._equations.rate_and_survey(guess.state, self._scratch)
        pace = math.sqrt(survey.temperature)
        span, short_span, last_size, system = math.inf, 1 / pace, math.inf, None
        with np.errstate(all="ignore"):
            for _ in range(most_factors):
                system = system or _Linearised(self._equations, guess, self._start)
                better, contraction, size = self._step(system, guess, span)
                if better is None:
                    if not may_creep or short_span * pace < 1e-7:
                        break
                    span = short_span = short_span / (1 if span == math.inf else 4)
                    continue
                guess, solved, system, last_size = better, system, None, size
                if self._equations.block.interior(guess.state)[DENSITY].min() < VACUUM:
                    break
                if span == math.inf and size < SETTLED:
                    return self._judged(guess, solved)
                if span < math.inf:
                    growth = min(max(WANTED_CONTRACTION / (contraction + 1e-9), 0.5), 10.0)
                    short_span *= growth ** (1 if contraction < 0.1 else 0.5)
                    span = math.inf if contraction < 0.02 and size < 0.02 else short_span
            guess.residual = float(np.abs(self._scaled_rate(guess)).max())
        # Where the limiter is at work a zero lies on a kink, and is only crept up to. A gas
        # that heats for ever has a small residual too, but takes large steps.
        guess.is_zero = guess.residual < LARGEST_RESIDUAL and last_size < NOISY
        return guess

    def rate(self, guess: Guess) -> Floats:
        interior = self._equations.block.interior
        self._temperature = self._equations.rate(guess.state, self._scratch)
        return interior(self._scratch) + guess.extra_cooling * rescaling_rate(interior(guess.state))

    def _step(
        self, system: "_Linearised", guess: Guess, span: float
    ) -> tuple[Guess | None, float, float]:
        """The next guess if it is better, how fast steps shrink, and the size of this one."""
        if not system.factorise(span):
            return None, math.inf, math.inf
        change, cooling = system.solve(guess, self.rate(guess))
        best, size, first = None, system.size(change), math.nan
        while size < LARGEST_CHANGE:
            trial = Guess(self._moved(guess.state, change), guess.extra_cooling + cooling)
            change, cooling = system.solve(trial, self.rate(trial) - change / span)
            contraction = system.size(change) / size if size else 0.0
            if span == math.inf and size < (SETTLED if contraction < 1 else NOISY * (best is None)):
                return trial, 0.0, 0.0
            if not contraction < WORST_CONTRACTION:
                break
            if best is None:
                first = contraction
            # The factors cost more than all else, so Newton's steps use them while they serve.
            if span < math.inf:
                return trial, contraction, size
            best, guess, size = trial, trial, size * contraction
        return best, first, max(size, SETTLED)

    def _moved(self, state: Floats, change: Floats) -> Floats:
        equations, result = self._equations, self._equations.new_state()
        old, new = equations.block.interior(state), equations.block.interior(result)
        packing, steps = equations.problem.packing, _in_logarithms(old, change, equations)
        n, (_, thermal, speed, *_) = old[DENSITY], equations.sizes(old)
        unbounded = n / (1 - packing * n) * np.exp(steps[DENSITY])
        new[DENSITY] = unbounded / (1 + packing * unbounded)
        u = (old[MOMENTUM:] + speed * steps[MOMENTUM:]) / n
        new[MOMENTUM:] = new[DENSITY] * u
        new[ENERGY] = thermal * np.exp(steps[ENERGY]) + 0.5 * new[DENSITY] * (u * u).sum(axis=0)
        return result

    def _scaled_rate(self, guess: Guess) -> Floats:
        fields, rate = self._equations.block.interior(guess.state), self.rate(guess)
        sizes = self._equations.sizes(fields)
        return np.asarray(as_vector(rate / sizes) / np.sqrt(self._temperature))

    def _judged(self, guess: Guess, system: "_Linearised") -> Guess:
        rates = np.abs(self._scaled_rate(guess))
        allowed = LARGEST_RESIDUAL + ROUND_OFF * system.row_sums / math.sqrt(self._temperature)
        guess.residual, guess.is_zero = float(rates.max()), bool((rates <= allowed).all())
        guess.has_converged = True
        return guess


def _in_logarithms(fields: Floats, change: Floats, equations: Equations) -> Floats:
    """A small change of the fields as one of unbounded ln n, ln n T, and u in thermal speeds."""
    u, steps = fields[MOMENTUM:] / fields[DENSITY], change.copy()
    steps[MOMENTUM:] -= u * change[DENSITY]
    steps[ENERGY] -= (u * (change[MOMENTUM:] - 0.5 * u * change[DENSITY])).sum(axis=0)
    return np.asarray(steps / equations.sizes(fields))


class _Linearised:
    """The equations and the constraints about one guess."""

    def __init__(self, equations: Equations, guess: Guess, start: Floats) -> None:
        from scipy.sparse import diags_array

        self._equations, self._fields = equations, equations.block.interior(guess.state)
        self._sizes = equations.sizes(self._fields)
        self._constraints = constraints(equations, self._fields, start)
        cooling = np.tile(guess.extra_cooling * exponents(equations.rows), self._sizes[0].size)
        self._jacobian = sparse_jacobian(equations, guess.state) + diags_array(cooling)
        self.row_sums: Floats = abs(self._jacobian).sum(axis=1)

    def factorise(self, span: float) -> bool:
        """Whether it could."""
        from scipy.sparse import diags_array
        from scipy.sparse.linalg import splu

        # J alone is singular along each constraint, and would have no factors.
        shift = np.maximum(1 / span, 1e-14 * self.row_sums) + 1e-200
        self._per_row = 1 / (self.row_sums + shift)
        matrix = diags_array(self._per_row) @ (diags_array(shift) - self._jacobian)
        try:
            self._factors = splu(matrix.tocsc(), **PIVOTING)
        except RuntimeError:
            return False
        self._reliefs = np.array([self._unbordered(each.relief) for each in self._constraints])
        weights = np.array([each.weights.ravel() for each in self._constraints])
        border = weights @ self._reliefs.reshape(len(weights), -1).T
        self._per_weight = 1 / np.linalg.norm(weights * self._sizes.ravel(), axis=1)
        border *= self._per_weight[:, None]
        per_relief = 1 / np.linalg.norm(border, axis=0)
        if not np.isfinite(border * per_relief).all():
            return False
        # An oblique pattern has one phase for two axes.
        self._inverse = per_relief[:, None] * np.linalg.pinv(border * per_relief, rcond=1e-13)
        return True

    def solve(self, guess: Guess, rate: Floats) -> tuple[Floats, float]:
        """The change of the fields, and of the extra cooling."""
        fields, change = self._equations.block.interior(guess.state), self._unbordered(rate)
        misses = [
            each.target - np.vdot(each.weights, fields + change) for each in self._constraints
        ]
        amounts = self._inverse @ (self._per_weight * misses)
        named = dict(zip((each.name for each in self._constraints), amounts, strict=True))
        return change + np.tensordot(amounts, self._reliefs, 1), float(named.get("scale", 0.0))

    def size(self, change: Floats) -> float:
        return float(np.abs(_in_logarithms(self._fields, change, self._equations)).max())

    def _unbordered(self, rate: Floats) -> Floats:
        solution = self._factors.solve(self._per_row * as_vector(rate / self._sizes))
        return np.asarray(as_fields(solution, self._equations.problem.cells) * self._sizes)
