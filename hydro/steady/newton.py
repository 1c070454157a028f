"""This module finds a steady state, a zero of the right-hand side F, by damped Newton steps.

Steps are taken in ln n, ln nT and u/√T, so that n and T stay positive. A step's size is its largest
change of any of these, with u in units of √(thermal energy per grain). After a trial step, the next
full step is found with the same Jacobian. Its size over that of the first full step is the
*contraction*.

A step that is shortened to the fraction λ is accepted if its size is below 5 and the contraction is
below 1 − 0.4 λ, which is 0.6 for a full step. This is the natural monotonicity test of Deuflhard,
Newton Methods for Nonlinear Problems (2004), ch. 3. With a new Jacobian, λ is halved from 1 until
the test passes, but not below the caller's `least_damping`. With a reused Jacobian only the full
step is tried. Where the shock-capturing flux gives F kinks, a new Jacobian's full step is taken
even if every λ fails, provided that its size is below 0.1.
"""

import copy
import enum
import math
from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.discretization.jacobian import CENTRAL_STEP, as_fields, as_vector, sparse_jacobian
from hydro.errors import NoAnswer
from hydro.steady.bordered import Border, BorderedSystem, ConstrainedJacobian
from hydro.steady.constraints import ENERGY, SCALE, constraints_at, scaling_direction
from hydro.steady.sparse_lu import banded_order

# The size of a step is the largest change of a logarithm, or of u in thermal speeds.
LARGEST_STEP = 5.0  # No linear model reaches farther.
STEP_TOLERANCE = 1e-11  # A step this small ends the iteration.
ROUND_OFF_STEP = 1e-7  # A step this small ends it too if the step does not contract.
# Where the limiter acts F has kinks, beyond which the old matrix tells nothing. Steps up to this
# size are then taken untested, as in the semi-smooth Newton method.
LARGEST_UNTESTED_STEP = 0.1
STEP_BETWEEN_KINKS = 1e-8  # The Jacobian's differences use this step, so as to straddle no kink.

LARGEST_CONTRACTION = 0.6  # A full step must contract at least this much.
LEAST_DAMPING = 1 / 8  # A damped solve takes at least this share of a step.
VACUUM = 1e-14  # Below this share of the mean density, the gas feels only round-off.
# A constraint may change a steady state at this relative rate per collision time.
CONSTRAINT_TOLERANCE = 1e-10
# J is singular along each constraint, so this share of each row is added to its diagonal.
LEAST_SHIFT = 1e-14


class StopReason(enum.Enum):
    """A `StopReason` says why an iteration has ended."""

    CONVERGED = "it has found a zero"
    HELD_BY_CONSTRAINT = "only a constraint keeps the state from moving"
    DIVERGED = "no step makes the next one shorter"
    VACUUM = "the gas thins to a vacuum"
    ITERATION_LIMIT = "it reaches its limit of iterations"


class Guess(NamedTuple):
    """A `Guess` holds the unknowns: a state, and for a cooling gas its cooling rate."""

    state: Floats
    extra_cooling: float = 0.0  # This adds to the rate at which the unit of temperature falls.


class SolverResult(NamedTuple):
    """A `SolverResult` says where an iteration has ended, and why."""

    reason: StopReason
    guess: Guess
    residual: float  # This is the largest relative change of a cell per collision time.

    @property
    def converged(self) -> bool:
        return self.reason is StopReason.CONVERGED

    @property
    def is_stationary(self) -> bool:
        """Return whether the iteration has stopped moving: converged, or held by a constraint."""
        return self.converged or self.reason is StopReason.HELD_BY_CONSTRAINT

    def or_raise(self) -> "SolverResult":
        """Return this result if the iteration converged, or raise `NoAnswer` with the reason."""
        if not self.converged:
            raise NoAnswer(f"{self.reason.value}, at a residual of {self.residual:.2g} per unit s")
        return self


class NewtonStep(NamedTuple):
    """A `NewtonStep` is a solution of the linearised equations."""

    change: Floats  # This is the change of the conserved values.
    multipliers: dict[str, float]  # Each constraint adds this multiple of its direction to F.
    size: float


class SteadyEquations:
    """`SteadyEquations` say that no field changes in time, with the conserved totals of `start`."""

    def __init__(self, equations: Equations, start: Floats) -> None:
        self.equations, self._scratch = equations, equations.new_state()
        self._interior, self.start = equations.block.interior, start

    def rate(self, guess: Guess) -> tuple[Floats, float]:
        """Return the fields' rates of change and the collision frequency, both in scaled time."""
        clock_rate = np.sqrt(self.equations.rate(guess.state, self._scratch))
        cooling = scaling_direction(self.equations, self._interior(guess.state))
        return self._interior(self._scratch) + guess.extra_cooling * cooling, clock_rate

    def apply_log_step(self, guess: Guess, step: NewtonStep, share: float = 1.0) -> Guess:
        """Return the guess after the fraction `share` of a step, taken in ln n, ln nT and u/√T."""
        fields, phi_over_limit = (
            self.equations.fields,
            self.equations.problem.closure.phi_over_limit,
        )
        values = self._interior(guess.state)
        steps = share * fields.to_log_step(values, step.change, phi_over_limit)
        state = self.equations.state_with(fields.apply_log_step(values, steps, phi_over_limit))
        return Guess(state, guess.extra_cooling + share * step.multipliers.get(SCALE, 0.0))

    def has_vacuum(self, guess: Guess) -> bool:
        return bool(self._interior(guess.state)[self.equations.fields.density].min() < VACUUM)

    def result(self, reason: StopReason, guess: Guess) -> SolverResult:
        """Return the result of an iteration that ends at a guess, with its residual."""
        rate, clock_rate = self.rate(guess)
        relative = rate / self.equations.sizes(self._interior(guess.state))
        return SolverResult(reason, guess, float(np.abs(relative).max() / clock_rate))


class Linearisation:
    """A `Linearisation` holds the Jacobian J and the constraints at one guess."""

    def __init__(self, system: SteadyEquations, guess: Guess) -> None:
        self.system, equations = system, system.equations
        self._values, start = map(equations.block.interior, (guess.state, system.start))
        self._sizes = equations.sizes(self._values)
        self._constraints = constraints_at(equations, self._values, start)
        diagnostics = equations.rate_and_diagnostics(guess.state, equations.new_state())
        self.has_kinks = diagnostics.is_limited
        step = STEP_BETWEEN_KINKS if self.has_kinks else CENTRAL_STEP
        self.jacobian = ConstrainedJacobian(
            sparse_jacobian(equations, guess.state, guess.extra_cooling, step),
            Border.of(self._constraints, self._sizes),
            banded_order(equations.problem.cells, equations.problem.wall_axes),
        )

    def factorise(self, time_step: float = math.inf) -> bool:
        """Factorise I/`time_step` − J, for the Jacobian J, and return whether that succeeded."""
        sums = self.jacobian.row_sums  # In a single cell, what is conserved has an empty row.
        shift = np.maximum(1 / time_step, LEAST_SHIFT * np.where(sums > 0, sums, 1.0))
        try:
            self._factors = BorderedSystem(self.jacobian, shift)
        except np.linalg.LinAlgError:
            return False
        return True

    def for_system(self, system: SteadyEquations) -> "Linearisation":
        """Return this factorised Jacobian for steps in similar equations, or raise `NoAnswer`."""
        if system is self.system:
            return self
        other, start = copy.copy(self), system.equations.block.interior(system.start)
        other.system, other._constraints = (
            system,
            constraints_at(system.equations, self._values, start),
        )
        if [each.name for each in other._constraints] != [each.name for each in self._constraints]:
            raise NoAnswer(
                "the gas conserves other quantities than at nearby values; keep just clear of it"
            )
        return other

    def step(self, guess: Guess, offset: Floats | float = 0.0) -> NewtonStep:
        """Return the Newton step from `guess`, with `offset` subtracted from the right-hand side.

        It uses the matrix that was last factorised.
        """
        equations, problem = self.system.equations, self.system.equations.problem
        values, rate = equations.block.interior(guess.state), self.system.rate(guess)[0] - offset
        misses = [each.target - np.vdot(each.weights, values) for each in self._constraints]
        solution, multipliers = self._factors.solve(as_vector(rate / self._sizes), np.array(misses))
        change = as_fields(solution, problem.cells) * self._sizes
        steps = equations.fields.to_log_step(self._values, change, problem.closure.phi_over_limit)
        size, names = np.abs(steps).max(), (each.name for each in self._constraints)
        named = dict(zip(names, multipliers.tolist(), strict=True))
        return NewtonStep(change, named, float(size) if np.isfinite(size) else math.inf)

    def held_rate(self, step: NewtonStep) -> float:
        """Return the largest relative rate at which a constraint keeps a cell from changing."""
        # The cooling is part of the answer. Under gravity the scheme keeps the energy only to its
        # order: what it gains or loses is the grid's error, which the residual reports.
        exempt = {SCALE, ENERGY} if any(self.system.equations.problem.gravity) else {SCALE}
        pairs = zip(step.multipliers.items(), self.jacobian.border.directions, strict=True)
        return max(
            float(np.abs(factor * row).max()) for (name, factor), row in pairs if name not in exempt
        )


@np.errstate(all="ignore")
def newton(
    system: SteadyEquations, guess: Guess, most_jacobians: int, least_damping: float = 1.0
) -> SolverResult:
    """Run Newton's method from a guess. Each Jacobian is reused while its steps keep shrinking."""
    for _ in range(most_jacobians):
        linear = Linearisation(system, guess)
        if not linear.factorise():
            return system.result(StopReason.DIVERGED, guess)
        step = linear.step(guess)
        better = _line_search(linear, guess, step, least_damping)
        if better is None and step.size < ROUND_OFF_STEP:
            return _stationary_result(linear, guess, step)
        if better is None and not (linear.has_kinks and step.size < LARGEST_UNTESTED_STEP):
            return system.result(StopReason.DIVERGED, guess)
        if better is None:
            guess = system.apply_log_step(guess, step)
        while better is not None and step.size >= STEP_TOLERANCE:
            guess, step = better
            better = _line_search(linear, guess, step, 1.0)
        if step.size < STEP_TOLERANCE:
            return _stationary_result(linear, guess, step)
        if system.has_vacuum(guess):
            return system.result(StopReason.VACUUM, guess)
    return system.result(StopReason.ITERATION_LIMIT, guess)


@np.errstate(all="ignore")
def newton_direction(system: SteadyEquations, guess: Guess) -> Floats | None:
    """Return the change of n, E and n u in one Newton step, or None if the Jacobian is singular."""
    linear = Linearisation(system, guess)
    if not linear.factorise():
        return None
    step = linear.step(guess)
    return step.change if step.size < math.inf else None


def _line_search(
    linear: Linearisation, guess: Guess, step: NewtonStep, least_damping: float
) -> tuple[Guess, NewtonStep] | None:
    """Halve a Newton step until it makes the next step clearly smaller than the full one.

    Return the new guess and that next step, or None once the fraction is below `least_damping`.
    """
    damping = 1.0
    while damping >= least_damping:
        if damping * step.size < LARGEST_STEP:
            trial = linear.system.apply_log_step(guess, step, damping)
            following = linear.step(trial)
            if following.size < (1 - damping * (1 - LARGEST_CONTRACTION)) * step.size:
                return trial, following
        damping /= 2
    return None


def _stationary_result(linear: Linearisation, guess: Guess, last: NewtonStep) -> SolverResult:
    """Decide whether a guess that no longer moves is truly steady, or only held by a constraint."""
    system = linear.system
    is_zero = linear.held_rate(last) < CONSTRAINT_TOLERANCE * system.rate(guess)[1]
    reason = StopReason.CONVERGED if is_zero else StopReason.HELD_BY_CONSTRAINT
    ends = (system.result(reason, end) for end in (guess, system.apply_log_step(guess, last)))
    return min(ends, key=lambda result: result.residual)
