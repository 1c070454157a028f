"""This module runs a gas forward in time, to give Newton's method better and better guesses."""

import math
from collections.abc import Iterator

from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.model.schedule import Schedule
from hydro.running.monitoring import diagnosis, reason_to_stop
from hydro.steady.steady_state import is_line
from hydro.time_stepping.stepper import Stalled, Stepper

# Each interval of the run is longer than the last by this factor.
INTERVAL_GROWTH_ON_A_LINE, INTERVAL_GROWTH_ON_A_GRID = 2.0, 1.5
MOST_INTERVALS = 16
TOLERANCE_ON_A_LINE, TOLERANCE_ON_A_GRID = 1e-4, 1e-5
EVALUATION_BUDGET = 50_000  # A run may evaluate the right-hand side this often.
MOST_BUDGETS = 8  # A line of cells may use this many budgets, if it keeps getting steadier.
LEAST_DENSITY = 1e-9  # A run ends once some cell has less than this share of the mean density,
NEARLY_PACKED = 0.9995  # or more than this share of the packing limit.


class TimeMarching:
    """A `TimeMarching` is a run from `start`, which yields its state at ever longer intervals."""

    def __init__(self, equations: Equations, start: Floats) -> None:
        self._is_line = is_line(equations)
        tolerance = TOLERANCE_ON_A_LINE if self._is_line else TOLERANCE_ON_A_GRID
        state = equations.state_with(equations.block.interior(start))
        self.stepper = Stepper(equations, state, tolerance, method="implicit")
        self.failure = ""  # This says why the run ended early, if it did.
        self._evaluations, self._budget, self._least_unsteadiness = 0, EVALUATION_BUDGET, math.inf

    def __iter__(self) -> Iterator[Floats]:
        stepper, equations = self.stepper, self.stepper.equations
        # Sound crosses the box in about this time.
        interval = max(10.0, max(equations.problem.lengths) / equations.scales.length)
        for _ in range(MOST_INTERVALS):
            try:
                self._advance_to(stepper.clock + interval)
            except Stalled as error:
                self.failure = f"fails, since {error}. {diagnosis(stepper).removesuffix('.')}"
            if self.failure:
                return
            yield equations.state_with(equations.block.interior(stepper.state))
            if stepper.diagnostics.n_min < LEAST_DENSITY or not self._has_budget():
                return
            interval *= INTERVAL_GROWTH_ON_A_LINE if self._is_line else INTERVAL_GROWTH_ON_A_GRID

    def _has_budget(self) -> bool:
        """Return whether the run may go on, given its limit on evaluations of the right-hand side.

        The limit is raised for a 1D run that is still getting steadier.
        """
        unsteadiness, least = self.stepper.unsteadiness(), self._least_unsteadiness
        self._least_unsteadiness = min(unsteadiness, least)
        if self._evaluations <= self._budget:
            return True
        self._budget += EVALUATION_BUDGET
        is_cheap = self._is_line and self._budget <= MOST_BUDGETS * EVALUATION_BUDGET
        return is_cheap and unsteadiness < least

    def _advance_to(self, end: float) -> None:
        stepper, equations = self.stepper, self.stepper.equations
        densest = NEARLY_PACKED * (equations.problem.gas.packing_limit or math.inf)
        limits = Schedule("s", end, end, end, stop_volume_fraction=densest)
        while stepper.clock < end and self._evaluations <= self._budget:
            before = equations.evaluations
            stepper.step_towards(end)
            self._evaluations += equations.evaluations - before
            if reason := reason_to_stop(stepper, stepper.snapshot(), limits):
                self.failure = f"stops with {reason}"
                return
