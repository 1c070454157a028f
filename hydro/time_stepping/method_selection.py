"""Decide when implicit steps are possible, and when they are cheaper than explicit ones.

Costs are counted in evaluations of the right-hand side, never timed, so that a run makes the same
choices on any machine and after any interruption.
"""

import math

from hydro.discretization.equations import Equations
from hydro.kernels.thread_pool import CELLS_PER_THREAD
from hydro.time_stepping.line_solver import axes_of, band_entries
from hydro.time_stepping.state import IntegratorState

MOST_BYTES = 1e9  # The factors may take this much memory,
MOST_BYTES_UNASKED = 2e8  # or this much if nobody asked for implicit steps.
# The costs below are in nanoseconds, but only their ratios matter. An evaluation has a fixed cost,
# a cost for each cell, and a cost for each face of a wall.
EVALUATION, CELL, WALL_FACE = 1e4, 45.0, 500.0
# An implicit step costs so many evaluations, with its share of the Jacobian. It also has a fixed
# cost, and a cost for each entry of the bands.
EVALUATIONS, STEP, ENTRY = 7, 1e5, 1.9
TRIAL_COST = 400.0  # The first Jacobian and the search for the step cost so many evaluations.
WORTHWHILE = 1.2  # Implicit steps are tried if they promise this gain.
# Two runs that differ by a faint wave take the same explicit steps, and so err alike. Implicit
# steps may differ. Those whose error could pass for such a wave must gain so many times more.
COARSE_PENALTY = 10.0
FIRST_WAIT = 1000  # A run with fewer evaluations is spared compiling the implicit method.
# After a trial that did not pay, the next one waits for so many times its cost, or for this share
# of the run so far if that is longer.
PAUSE, PAUSE_SHARE = 20, 0.1


def why_implicit_is_impossible(equations: Equations, most_bytes: float = MOST_BYTES) -> str:
    """Return why implicit steps are impossible, or an empty string if they are possible."""
    if equations.ranks.count > 1:
        return "its lines of cells are shared between ranks"
    if equations.problem.shear.has_cells_along_flow(equations.problem.cells):
        return "its grid has cells along the flow of the shear"
    if (needed := 16 * band_entries(equations.problem, equations.rows)) > most_bytes:
        return f"its factors would need {needed / 1e9:.2g} GB"
    return ""


class MethodSelector:
    """A `MethodSelector` keeps count of the work that implicit steps save, and chooses by it."""

    def __init__(self, equations: Equations, method: str, integrator: IntegratorState) -> None:
        self._equations, self._position = equations, integrator
        # Near a vacuum the gas is so thin that explicit steps are far too short.
        is_wanted = method == "implicit" or (
            method == "auto" and bool(equations.problem.vacuum_axes)
        )
        self.always_implicit = is_wanted and not why_implicit_is_impossible(equations)
        self.may_switch = (
            method == "auto"
            and not self.always_implicit
            and len(axes_of(equations.problem)) < 3
            and not why_implicit_is_impossible(equations, MOST_BYTES_UNASKED)
        )
        self.step_cost = _step_cost(equations)

    def prefers_implicit(self, explicit_cost: float) -> bool:
        """Return whether to take an implicit step, given what explicit ones would cost instead."""
        if not self.may_switch:
            return self.always_implicit
        cost_balance = self._position.cost_balance
        if self._position.implicit.is_in_use:
            return cost_balance.credit > -TRIAL_COST
        has_waited = self._equations.evaluations > max(cost_balance.next_trial, FIRST_WAIT)
        return has_waited and explicit_cost > WORTHWHILE * self.step_cost

    def record_attempt(self, explicit_cost: float) -> None:
        """Add the work that an implicit step saved or wasted to a running balance.

        The balance is capped, so that earlier savings pay for a few bad steps, but not for many.
        """
        cost_balance = self._position.cost_balance
        cost_balance.credit = min(cost_balance.credit + explicit_cost - self.step_cost, TRIAL_COST)

    def pause(self) -> None:
        cost_balance, now = self._position.cost_balance, self._equations.evaluations
        cost_balance.credit = 0.0
        cost_balance.next_trial = now + math.ceil(max(PAUSE * TRIAL_COST, PAUSE_SHARE * now))


def _step_cost(equations: Equations) -> float:
    problem, cells = equations.problem, math.prod(equations.problem.cells)
    faces = sum(2 * cells / problem.cells[axis] for axis in problem.wall_axes)
    evaluation = EVALUATION + CELL * cells + WALL_FACE * faces
    # Threads share an evaluation, but not the solves. How many there are must not matter.
    evaluation /= 2 if cells >= 2 * CELLS_PER_THREAD else 1
    return EVALUATIONS + (STEP + ENTRY * band_entries(problem, equations.rows)) / evaluation
