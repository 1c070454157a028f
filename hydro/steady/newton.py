"""Two ways to a zero of the right-hand side F. Both step in ln n, ln T and u.

Damped Newton, with the natural monotonicity test: Deuflhard, Newton Methods for Nonlinear Problems
(2004), chapter 3. A step is good if the next one, with the same matrix, would be shorter. The ratio
of the two is its *contraction*.

Pseudo-transient continuation: Kelley and Keyes, SIAM J. Numer. Anal. 35, 508 (1998). Steps of
(1/Δ − J) δ = F follow the gas in time, and Δ grows while they contract, until Newton can finish.
"""

import enum
import math
from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.discretization.jacobian import CENTRAL_STEP, as_fields, as_vector, sparse_jacobian
from hydro.steady.bordered import Border, Bordered
from hydro.steady.neutral import ENERGY, SCALE, constraints, rescaling_rate

# Sizes of steps, as the largest change of a logarithm, or of u in thermal speeds.
LARGEST_STEP = 5.0  # no linear model reaches farther
SETTLED = 1e-11  # a step this small ends the search
NOISY = 1e-7  # so does one this small that will not contract: it is round-off
NEAR = 0.02  # with a pseudo-time step and its contraction both below this, Newton can finish
# Where the limiter is at work F has kinks, beyond which the old matrix tells nothing. Steps up to
# this size are then taken untested, as in the semi-smooth Newton method.
ACROSS_KINKS = 0.1
STEP_BETWEEN_KINKS = 1e-8  # of the Jacobian's differences, which should straddle none

FINISHING_JACOBIANS = 4
WORST_CONTRACTION = 0.6  # of a whole step
WANTED_CONTRACTION = 0.25  # Δ is chosen for this
MOST_GROWTH, RETREAT = 10.0, 0.25  # of Δ, after a good and a bad step
SHORTEST_SPAN = 1e-7  # of Δ, in s
VACUUM = 1e-14  # of the mean density; so thin a gas feels only the round-off of its viscous stress
LARGEST_PUSH = 1e-10  # per unit s, of a constraint on a state that is steady by itself
# J is singular along each constraint. With this share of each row on its diagonal it has factors.
LEAST_SHIFT = 1e-14


class Reason(enum.Enum):
    ZERO = "it has found a zero"
    HELD = "only a constraint keeps the state from moving"
    DIVERGES = "no step makes the next one shorter"
    DRAINS = "the gas thins to a vacuum"
    TIRES = "it has taken all the steps that it may"


class Guess(NamedTuple):
    state: Floats
    extra_cooling: float = 0.0  # of the unit of temperature, beyond that of the equations


class Outcome(NamedTuple):
    reason: Reason
    guess: Guess
    residual: float  # the largest rate of a cell, over its size, per unit s

    @property
    def is_zero(self) -> bool:
        return self.reason is Reason.ZERO


class Step(NamedTuple):
    change: Floats
    amounts: dict[str, float]  # of each constraint's relief
    size: float


class Newton:
    def __init__(self, equations: Equations, start: Floats) -> None:
        """What the equations conserve is held as in `start`."""
        self._equations, self._scratch = equations, equations.new_state()
        self._interior, self._start = equations.block.interior, start

    @np.errstate(all="ignore")
    def solve(self, guess: Guess, most_jacobians: int, least_damping: float = 1.0) -> Outcome:
        """Damped Newton. Jacobians cost more than all else, so each is used while it serves."""
        for _ in range(most_jacobians):
            system = _Linearised(self._equations, guess, self._start)
            if not system.factorise(math.inf):
                return self._outcome(Reason.DIVERGES, guess)
            step = system.step(guess, self._rate(guess))
            better = self._damped(system, guess, step, least_damping)
            if better is None and step.size < NOISY:
                return self._judged(system, guess, step)
            if better is None and not (system.has_kinks and step.size < ACROSS_KINKS):
                return self._outcome(Reason.DIVERGES, guess)
            if better is None:
                guess = self._moved(guess, step)
            while better is not None and step.size >= SETTLED:
                guess, step = better
                better = self._damped(system, guess, step, 1.0)
            if step.size < SETTLED:
                return self._judged(system, guess, step)
            if self._has_drained(guess):
                return self._outcome(Reason.DRAINS, guess)
        return self._outcome(Reason.TIRES, guess)

    @np.errstate(all="ignore")
    def creep(self, guess: Guess, most_steps: int) -> Outcome:
        """Pseudo-transient continuation."""
        one_collision = 1 / math.sqrt(self._equations.rate(guess.state, self._scratch))
        span, system = one_collision, _Linearised(self._equations, guess, self._start)
        for _ in range(most_steps):
            trial, size, contraction = self._in_pseudo_time(system, guess, span)
            if not (contraction < WORST_CONTRACTION or size < SETTLED):
                span *= RETREAT
                if span < SHORTEST_SPAN * one_collision:
                    return self._outcome(Reason.DIVERGES, guess)
                continue
            guess, span = trial, span * _growth(contraction)
            if self._has_drained(guess):
                return self._outcome(Reason.DRAINS, guess)
            if size < NOISY or max(size, contraction) < NEAR:
                outcome = self.solve(guess, FINISHING_JACOBIANS)
                if outcome.reason in (Reason.ZERO, Reason.HELD):
                    return outcome
            system = _Linearised(self._equations, guess, self._start)
        return self._outcome(Reason.TIRES, guess)

    @np.errstate(all="ignore")
    def direction(self, guess: Guess) -> Floats | None:
        """The change of the conserved values in one whole step, if there is one."""
        system = _Linearised(self._equations, guess, self._start)
        if not system.factorise(math.inf):
            return None
        step = system.step(guess, self._rate(guess))
        return step.change if step.size < math.inf else None

    def _damped(
        self, system: "_Linearised", guess: Guess, step: Step, least: float
    ) -> tuple[Guess, Step] | None:
        """The longest share of the step that contracts, and the step that follows it."""
        damping = 1.0
        while damping >= least:
            if damping * step.size < LARGEST_STEP:
                trial = self._moved(guess, step, damping)
                following = system.step(trial, self._rate(trial))
                if following.size < (1 - damping * (1 - WORST_CONTRACTION)) * step.size:
                    return trial, following
            damping /= 2
        return None

    def _in_pseudo_time(
        self, system: "_Linearised", guess: Guess, span: float
    ) -> tuple[Guess, float, float]:
        """Where one step leads, its size, and its contraction."""
        if not system.factorise(span):
            return guess, math.inf, math.inf
        step = system.step(guess, self._rate(guess))
        if not 0 < step.size < LARGEST_STEP:
            return guess, step.size, math.inf if step.size else 0.0
        trial = self._moved(guess, step)
        following = system.step(trial, self._rate(trial) - step.change / span)
        return trial, step.size, following.size / step.size

    def _rate(self, guess: Guess) -> Floats:
        self._pace = np.sqrt(self._equations.rate(guess.state, self._scratch))  # of s, by the age
        cooling = rescaling_rate(self._equations, self._interior(guess.state))
        return self._interior(self._scratch) + guess.extra_cooling * cooling

    def _moved(self, guess: Guess, step: Step, share: float = 1.0) -> Guess:
        fields, packing = self._equations.fields, self._equations.problem.closure.packing
        values = self._interior(guess.state)
        steps = share * fields.in_logarithms(values, step.change, packing)
        state = self._equations.state_with(fields.moved(values, steps, packing))
        return Guess(state, guess.extra_cooling + share * step.amounts.get(SCALE, 0.0))

    def _has_drained(self, guess: Guess) -> bool:
        return bool(self._interior(guess.state)[self._equations.fields.density].min() < VACUUM)

    def _outcome(self, reason: Reason, guess: Guess) -> Outcome:
        rates = self._rate(guess) / self._equations.sizes(self._interior(guess.state))
        return Outcome(reason, guess, float(np.abs(rates).max() / self._pace))

    def _judged(self, system: "_Linearised", guess: Guess, last: Step) -> Outcome:
        """Of a guess that steps no longer move. It is a zero unless a relief makes it so."""
        # The cooling is part of the answer. Under gravity the scheme keeps the energy only to its
        # order: what it gains or loses is the grid's error, which the residual reports.
        excused = {SCALE, ENERGY} if any(self._equations.problem.gravity) else {SCALE}
        pushes = [size for name, size in system.pushes(last).items() if name not in excused]
        is_zero = max(pushes) < LARGEST_PUSH * self._pace
        reason = Reason.ZERO if is_zero else Reason.HELD
        ends = (self._outcome(reason, end) for end in (guess, self._moved(guess, last)))
        return min(ends, key=lambda outcome: outcome.residual)


def _growth(contraction: float) -> float:
    """Of Δ. The contraction grows about as its square, and faster still where it is large."""
    return min(math.sqrt(WANTED_CONTRACTION / max(contraction, 1e-9)), MOST_GROWTH)


class _Linearised:
    """The equations and the constraints about one guess."""

    def __init__(self, equations: Equations, guess: Guess, start: Floats) -> None:
        from scipy.sparse import diags_array

        self._equations, self._values = equations, equations.block.interior(guess.state)
        self._sizes = equations.sizes(self._values)
        self._constraints = constraints(equations, self._values, equations.block.interior(start))
        self._border = Border.of(self._constraints, self._sizes)
        cooling = np.tile(guess.extra_cooling * equations.fields.exponents, self._sizes[0].size)
        diagnostics = equations.rate_and_diagnostics(guess.state, equations.new_state())
        self.has_kinks = diagnostics.limiter_max > 0
        step = STEP_BETWEEN_KINKS if self.has_kinks else CENTRAL_STEP
        self._jacobian = sparse_jacobian(equations, guess.state, step) + diags_array(cooling)
        self._row_sums: Floats = abs(self._jacobian).sum(axis=1)

    def factorise(self, span: float) -> bool:
        """Whether it could."""
        shift = np.maximum(1 / span, LEAST_SHIFT * self._row_sums) + 1e-200
        try:
            self._system = Bordered(self._jacobian, shift, self._border)
        except np.linalg.LinAlgError:
            return False
        return True

    def pushes(self, step: Step) -> dict[str, float]:
        """The largest rate that each constraint adds, in the cells' sizes."""
        pairs = zip(step.amounts.items(), self._border.reliefs, strict=True)
        return {name: float(np.abs(amount * relief).max()) for (name, amount), relief in pairs}

    def step(self, guess: Guess, rate: Floats) -> Step:
        equations, problem = self._equations, self._equations.problem
        values = equations.block.interior(guess.state)
        misses = [each.target - np.vdot(each.weights, values) for each in self._constraints]
        solution, amounts = self._system.solve(as_vector(rate / self._sizes), np.array(misses))
        change = as_fields(solution, problem.cells) * self._sizes
        size = np.abs(
            equations.fields.in_logarithms(self._values, change, problem.closure.packing)
        ).max()
        names = (each.name for each in self._constraints)
        named = dict(zip(names, amounts.tolist(), strict=True))
        return Step(change, named, float(size) if np.isfinite(size) else math.inf)
