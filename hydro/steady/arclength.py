"""This module follows steady states round folds, by pseudo-arclength continuation.

The state x and a parameter p are both unknown. A step along the curve's tangent predicts the next
solution, and Newton's method corrects it at right angles to that tangent. See Allgower and Georg,
Numerical Continuation Methods (1990). The extra row and column are eliminated by Keller's bordering
algorithm, so only the Jacobian of `newton` is factorised. As there, a change of the state is one of
ln n, ln nT and u/√T, where u is relative to the mean flow of any shear.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from closure.support.arrays import Floats
from hydro.errors import NoAnswer
from hydro.steady.constraints import SCALE
from hydro.steady.newton import Guess, Linearisation, NewtonStep, SteadyEquations, StopReason
from hydro.steady.steady_state import SteadyState, is_line

TOLERANCE = 1e-9  # A correction this small ends the iteration,
ROUND_OFF_CORRECTION = 1e-6  # and so does one this small that no longer shrinks.
PARAMETER_SHARE = 1e-3  # In those two tests, a change of the parameter counts so much.
LARGEST_CORRECTION = 1.0
MOST_ITERATIONS, MOST_JACOBIANS = 40, 6
# The Jacobian is renewed if the corrections shrink more slowly. On a line that is cheap.
CONTRACTION_ON_A_LINE, CONTRACTION_ON_A_GRID = 0.05, 0.4
# A pattern travels if holding it in place changes it at this relative rate per collision time.
LEAST_DRIFT = 1e-8
ROOT_PRECISION, MOST_ROOT_STEPS = 1e-7, 25  # The precision is a share of the first bracket.


class Family(Protocol):
    """A `Family` gives steady equations that depend on a parameter, which runs from 0 to 1."""

    def system(self, parameter: float) -> SteadyEquations:
        """Return the equations at a value of the parameter, or raise `NoAnswer`."""

    def difference_step(self, parameter: float) -> float:
        """Return the change of the parameter from which to find a derivative."""


class Solution(NamedTuple):
    """A `Solution` is a steady state, or a prediction of one, at one value of the `parameter`."""

    parameter: float
    guess: Guess
    system: SteadyEquations

    @property
    def values(self) -> Floats:
        return self.system.equations.block.interior(self.guess.state)

    def carried_to(self, parameter: float, system: SteadyEquations) -> "Solution":
        """Return this state as a prediction at another parameter, on any mean flow there."""
        old, new, guess = self.system.equations, system.equations, self.guess
        if new.problem.shear and new is not old:
            values = new.with_mean_flow(old.without_mean_flow(self.values))
            guess = guess._replace(state=new.state_with(values))
        return Solution(parameter, guess, system)

    def steady(self) -> SteadyState:
        equations = self.system.equations
        copy = self.guess._replace(state=equations.state_with(self.values))
        return SteadyState.of(equations, self.system.result(StopReason.CONVERGED, copy))


class Direction(NamedTuple):
    """A `Direction` is a change of the state, of a cooling gas's rate, and of the parameter."""

    log_change: Floats
    cooling: float
    parameter: float

    def times(self, factor: float) -> "Direction":
        return Direction(factor * self.log_change, factor * self.cooling, factor * self.parameter)

    def plus(self, other: "Direction") -> "Direction":
        return Direction(
            self.log_change + other.log_change,
            self.cooling + other.cooling,
            self.parameter + other.parameter,
        )


class FactorisedJacobian:
    """A `FactorisedJacobian` belongs to one point of a curve, and has dx/dp there too."""

    def __init__(self, family: Family, at: Solution) -> None:
        self.at, self.linear = at, Linearisation(at.system, at.guess)
        if not self.linear.factorise():
            raise NoAnswer("the Jacobian is singular")
        step = family.difference_step(at.parameter)
        moved = at.carried_to(at.parameter + step, family.system(at.parameter + step))
        change = self.correction(moved)[0].plus(self.correction(at)[0].times(-1))
        self.derivative = change.times(1 / step)._replace(parameter=1.0)

    def correction(self, point: Solution) -> tuple[Direction, NewtonStep]:
        """Return the Newton step at a fixed parameter, in logarithms and in conserved values."""
        step = self.linear.for_system(point.system).step(point.guess)
        return Direction(
            _log_steps(point, step.change), step.multipliers.get(SCALE, 0.0), 0.0
        ), step


class Curve:
    """A `Curve` takes steps along the steady states of a `Family`.

    An rms change `unit` of the state counts as long as the parameter's whole range.
    """

    def __init__(self, family: Family, unit: float) -> None:
        self.family, self.unit = family, unit

    def dot(self, at: Solution, one: Direction, other: Direction) -> float:
        """Return the inner product of two directions. Gas too thin for a continuum is left out."""
        products = at.system.equations.continuum.within(
            one.log_change * other.log_change, at.guess.state
        )
        return float(products.sum(axis=0).mean()) / self.unit**2 + one.parameter * other.parameter

    def length(self, at: Solution, direction: Direction) -> float:
        return math.sqrt(self.dot(at, direction, direction))

    def tangent(self, jacobian: FactorisedJacobian, like: Direction) -> Direction:
        """Return the unit tangent at a Jacobian's point, with the sign that is nearer to `like`."""
        at, derivative = jacobian.at, jacobian.derivative
        return derivative.times(
            math.copysign(1 / self.length(at, derivative), self.dot(at, derivative, like))
        )

    def moved(self, point: Solution, change: Direction, parameter: float | None = None) -> Solution:
        """Return a point after a change. `parameter` may give its new value without round-off."""
        parameter, equations = (
            point.parameter + change.parameter if parameter is None else parameter,
            point.system.equations,
        )
        system = point.system if parameter == point.parameter else self.family.system(parameter)
        phi_over_limit = equations.problem.closure.phi_over_limit
        values = equations.fields.apply_log_step(point.values, change.log_change, phi_over_limit)
        guess = Guess(equations.state_with(values), point.guess.extra_cooling + change.cooling)
        return point._replace(guess=guess).carried_to(parameter, system)

    @np.errstate(all="ignore")
    def correct(
        self, point: Solution, normal: Direction | None, jacobian: FactorisedJacobian | None = None
    ) -> Solution:
        """Move a prediction onto the curve at right angles to `normal`, or raise `NoAnswer`.

        Without a `normal` the parameter is fixed. A given `jacobian` is used while it serves.
        """
        slow = CONTRACTION_ON_A_LINE if is_line(point.system.equations) else CONTRACTION_ON_A_GRID
        last_size, jacobians = math.inf, 0
        for _ in range(MOST_ITERATIONS):
            if is_fresh := jacobian is None:
                if (jacobians := jacobians + 1) > MOST_JACOBIANS:
                    break
                jacobian = FactorisedJacobian(self.family, point)
            assert jacobian
            change, step = jacobian.correction(point)
            if normal:
                shift = -self.dot(point, normal, change) / self.dot(
                    point, normal, jacobian.derivative
                )
                change = change.plus(jacobian.derivative.times(shift))
            size = max(
                float(np.abs(change.log_change).max()), PARAMETER_SHARE * abs(change.parameter)
            )
            if size < TOLERANCE or ROUND_OFF_CORRECTION > size > last_size / 2:
                _check_at_rest(jacobian, point, step)
                return point
            if size < min(last_size, LARGEST_CORRECTION):
                point, is_slow, last_size = self.moved(point, change), size > slow * last_size, size
                jacobian = (
                    None if is_slow and not is_fresh and size > ROUND_OFF_CORRECTION else jacobian
                )
            elif is_fresh and (jacobians > 1 or not size < LARGEST_CORRECTION):
                break
            else:
                jacobian, last_size = None, math.inf if not is_fresh else last_size
        raise NoAnswer("Newton's method does not converge")

    def between(
        self, first: Solution, last: Solution, share: float, parameter: float | None = None
    ) -> Solution:
        """Return the prediction that lies a `share` of the way from one solution to another."""
        parameter = (
            first.parameter + share * (last.parameter - first.parameter)
            if parameter is None
            else parameter
        )
        system = self.family.system(parameter)
        first, last = (each.carried_to(parameter, system) for each in (first, last))
        state = system.equations.state_with(first.values + share * (last.values - first.values))
        cooling = (1 - share) * first.guess.extra_cooling + share * last.guess.extra_cooling
        return Solution(parameter, Guess(state, cooling), system)

    def root(
        self,
        test: Callable[[Solution], float],
        ends: tuple[Solution, Solution],
        values: tuple[float, float],
        jacobian: FactorisedJacobian,
    ) -> tuple[Solution, float]:
        """Return the solution between two `ends` at which a test function is 0, and its value.

        `values` are the function's at the ends. This is the Illinois form of regula falsi. Each
        prediction lies between the last two solutions, so that the corrections become small.
        """
        (kept, newest), (of_kept, of_newest) = ends, values
        normal, least = (
            secant(*ends),
            ROOT_PRECISION * min(abs(values[0]) + abs(values[1]), 10 * max(values)),
        )
        for _ in range(MOST_ROOT_STEPS):
            prediction = self.between(kept, newest, of_kept / (of_kept - of_newest))
            point = self.correct(prediction, normal, jacobian)
            value = test(point)
            kept, of_kept = (newest, of_newest) if value * of_newest < 0 else (kept, of_kept / 2)
            newest, of_newest = point, value
            width = self.length(point, secant(kept, newest)) / self.length(point, normal)
            if abs(value) <= least or width < ROOT_PRECISION:
                break
        return newest, of_newest


def secant(first: Solution, last: Solution) -> Direction:
    """Return the change from one solution to another that is near it."""
    steps = _log_steps(first, last.carried_to(first.parameter, first.system).values - first.values)
    return Direction(
        steps,
        last.guess.extra_cooling - first.guess.extra_cooling,
        last.parameter - first.parameter,
    )


def _log_steps(point: Solution, change: Floats) -> Floats:
    equations = point.system.equations
    return equations.fields.to_log_step(
        point.values, change, equations.problem.closure.phi_over_limit
    )


def _check_at_rest(jacobian: FactorisedJacobian, point: Solution, step: NewtonStep) -> None:
    """Raise `NoAnswer` if a solution stands still only because a constraint holds it."""
    if jacobian.linear.held_rate(step) > LEAST_DRIFT * point.system.rate(point.guess)[1]:
        raise NoAnswer("its pattern travels, so it is no steady state")
