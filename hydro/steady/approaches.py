"""The ways to a steady state, from the quickest to the surest."""

import math
from collections.abc import Iterator

import numpy as np

from closure.gas import theory_of
from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.model.schedule import Schedule
from hydro.running.monitoring import diagnosis, reason_to_stop
from hydro.steady.newton import Guess, Newton, Outcome, Reason
from hydro.steady.patterns import centred
from hydro.time_stepping.stepper import Stalled, Stepper

# A Jacobian takes milliseconds on a line of cells, and seconds on a grid.
NEWTON_JACOBIANS, PSEUDO_TIME_STEPS = 12, 150
LEAST_DAMPING = 1 / 8
# Continuation starts at this share of gravity and cooling, and multiplies it by the second, or by
# less after a failure, down to the third.
EASIEST, LONGEST_STRIDE, SHORTEST_STRIDE = 1e-3, 4.0, 1.05
# A run goes on in stretches, of which each is longer by this factor.
LENGTHENING_ON_A_LINE, LENGTHENING_ON_A_GRID = 2.0, 1.5
MOST_STRETCHES = 16
# It is given so many evaluations, and as many again, a few times, while it keeps calming down.
EVALUATIONS, MOST_GRANTS = 50_000, 8
TOLERANCE_ON_A_LINE, TOLERANCE_ON_A_GRID = 1e-4, 1e-5
THINNEST = 1e-9  # of the mean density; a run that drains so far is going nowhere
NEARLY_PACKED = 0.9995
SUPERSONIC = 2.0  # in the start's thermal speeds
AT_REST = 1e-12  # the θ of a guess


def is_line(equations: Equations) -> bool:
    return sum(count > 1 for count in equations.problem.cells) <= 1


def directly(equations: Equations, start: Floats, guess: Guess) -> Outcome:
    """From a guess. `start` has the totals to keep."""
    newton, guess = Newton(equations, start), _with_turning_grains(equations, guess)
    # Damped steps could end on any zero; those in pseudo-time head for one that a run reaches.
    outcome = newton.solve(guess, NEWTON_JACOBIANS)
    if is_line(equations) and outcome.reason not in (Reason.ZERO, Reason.HELD):
        outcome = newton.creep(guess, PSEUDO_TIME_STEPS)
    if outcome.reason is Reason.HELD and equations.problem.homogeneous_axes:
        moved = outcome.guess._replace(state=centred(equations, outcome.guess.state))
        outcome = newton.solve(moved, NEWTON_JACOBIANS, LEAST_DAMPING)
    return outcome


def _with_turning_grains(equations: Equations, guess: Guess) -> Guess:
    """Steps in logarithms cannot leave T_r = 0, so spins at rest get a driven gas's θ."""
    fields, values = equations.fields, equations.block.interior(guess.state)
    heat = fields.thermal_energy(values) / equations.heat_capacity
    if not (at_rest := values[fields.scalars] < AT_REST * heat).any():
        return guess
    theta, values = theory_of(equations.problem.gas).state_when(driven=True).theta, values.copy()
    values[fields.scalars] = np.where(at_rest, theta * heat, values[fields.scalars])
    return guess._replace(state=equations.state_with(values))


def by_continuation(equations: Equations, start: Floats) -> tuple[Outcome, float]:
    """From a gas that hardly cools or weighs. Also the share of both that was reached."""
    share, stride = EASIEST, LONGEST_STRIDE
    best = directly(equations.weakened(share, share), start, Guess(start))
    if not best.is_zero:
        return best, 0.0
    while share < 1 and stride > SHORTEST_STRIDE:
        harder = min(share * stride, 1.0)
        newton = Newton(equations.weakened(harder, harder), start)
        if (outcome := newton.solve(best.guess, NEWTON_JACOBIANS, LEAST_DAMPING)).is_zero:
            best, share, stride = outcome, harder, min(stride**1.5, LONGEST_STRIDE)
        else:
            stride = math.sqrt(harder / share)
    # Where the branch folds back, the state that lies beyond may still be near.
    return directly(equations, start, best.guess), share


def as_hot_as_the_walls(equations: Equations, start: Floats) -> Guess | None:
    """Newton's steps fail beside walls that slide far faster than the guess's sound."""
    velocities = [wall.velocity for wall in equations.problem.walls if wall.has_grip]
    speed = np.ptp(velocities, axis=0).max() / 2 if velocities else 0.0
    if (mach := speed / equations.scales.speed) < SUPERSONIC:
        return None
    state = start.copy()
    equations.fields.rescale(state, mach**-2)
    return Guess(state)


def carried(old: Equations, state: Floats, new: Equations) -> Floats:
    """The state on other cells, with the same totals if that leaves it physical."""
    fields, values, grid = old.fields, old.block.interior(state), new.problem.grid
    moved = fields.regridded(values, grid)
    with np.errstate(invalid="ignore"):
        is_physical = new.sizes(moved).min() > 0
    if not is_physical:
        plain = fields.regridded(fields.plain(values, old.heat_capacity), grid)
        if plain[fields.density].max() * new.problem.closure.packing >= 1:
            densest = values[fields.density].max()
            plain[fields.density] = np.minimum(plain[fields.density], densest)
        moved = fields.conserved(plain, old.heat_capacity)
    return new.state_with(moved)


class March:
    """A run from the start, in ever longer stretches."""

    def __init__(self, equations: Equations, start: Floats) -> None:
        tolerance = TOLERANCE_ON_A_LINE if is_line(equations) else TOLERANCE_ON_A_GRID
        state = equations.state_with(equations.block.interior(start))
        self.stepper = Stepper(equations, state, tolerance, method="implicit")
        self.trouble = ""  # why it ended early
        self._evaluations, self._grants, self._calmest = 0, 1, math.inf

    def __iter__(self) -> Iterator[Floats]:
        stepper, equations = self.stepper, self.stepper.equations
        # Sound crosses the box in about this time.
        stretch = max(10.0, max(equations.problem.lengths) / equations.scales.length)
        for _ in range(MOST_STRETCHES):
            try:
                self._go_on(stepper.clock + stretch)
            except Stalled as error:
                self.trouble = f"fails, since {error}. {diagnosis(stepper).removesuffix('.')}"
            if self.trouble:
                return
            yield equations.state_with(equations.block.interior(stepper.state))
            if stepper.diagnostics.n_min < THINNEST or not self._may_go_on():
                return
            stretch *= LENGTHENING_ON_A_LINE if is_line(equations) else LENGTHENING_ON_A_GRID

    def _may_go_on(self) -> bool:
        unsteadiness, calmest = self.stepper.unsteadiness(), self._calmest
        self._calmest = min(unsteadiness, calmest)
        if self._evaluations <= self._grants * EVALUATIONS:
            return True
        self._grants += 1
        is_cheap = is_line(self.stepper.equations) and self._grants <= MOST_GRANTS
        return is_cheap and unsteadiness < calmest

    def _go_on(self, end: float) -> None:
        stepper, equations = self.stepper, self.stepper.equations
        densest = NEARLY_PACKED * (equations.problem.gas.packing_limit or math.inf)
        limits = Schedule("s", end, end, end, stop_volume_fraction=densest)
        while stepper.clock < end and self._evaluations <= self._grants * EVALUATIONS:
            before = equations.evaluations
            stepper.step_towards(end)
            self._evaluations += equations.evaluations - before
            if reason := reason_to_stop(stepper, stepper.snapshot(), limits):
                self.trouble = f"stops with {reason}"
                return
