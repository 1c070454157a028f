"""When implicit steps can serve, and when they pay.

Costs are counted in evaluations of the right-hand side, never timed, so that a run makes the same
choices on any machine and after any interruption.
"""

import math

from hydro.discretization.equations import Equations
from hydro.kernels.thread_pool import CELLS_PER_THREAD
from hydro.time_stepping.line_solver import axes_of, band_entries
from hydro.time_stepping.state import IntegratorState

MOST_BYTES, MOST_BYTES_UNASKED = 1e9, 2e8  # of the factors
# In nanoseconds, of which only the ratios matter. An evaluation has a fixed part, and one for each
# cell and each face of a wall. A step has seven, with its share of the Jacobian, a fixed part, and
# one for each entry of the bands.
EVALUATION, CELL, WALL_FACE = 1e4, 45.0, 500.0
EVALUATIONS, STEP, ENTRY = 7, 1e5, 1.9
TRIAL_COST = 400.0  # of the first Jacobian, and of the steps that find their length
WORTHWHILE = 1.2  # the gain for which they are tried
# Two runs that differ by a faint wave take the same explicit steps, and so err alike. Implicit
# steps may differ. Those whose error could pass for such a wave must gain so many times more.
COARSE_PREMIUM = 10.0
FIRST_WAIT = 1000  # a shorter run is spared the compiling
# After a spell that did not pay, so many trials' cost passes before the next, or this share of the
# run so far.
PAUSE, PAUSE_SHARE = 20, 0.1


def why_explicit(equations: Equations, most_bytes: float = MOST_BYTES) -> str:
    """Empty if implicit steps can serve."""
    if equations.ranks.count > 1:
        return "its lines of cells are shared between ranks"
    if (needed := 16 * band_entries(equations.problem, equations.rows)) > most_bytes:
        return f"its factors would need {needed / 1e9:.2g} GB"
    return ""


class Choice:
    def __init__(self, equations: Equations, method: str, position: IntegratorState) -> None:
        self._equations, self._position = equations, position
        # Below an open top the gas is so thin that explicit steps are far too short.
        is_wanted = method == "implicit" or (method == "auto" and equations.top is not None)
        self.is_forced = is_wanted and not why_explicit(equations)
        self.is_open = (
            method == "auto"
            and not self.is_forced
            and len(axes_of(equations.problem)) < 3
            and not why_explicit(equations, MOST_BYTES_UNASKED)
        )
        self.step_cost = _step_cost(equations)

    def prefers_implicit(self, worth: float) -> bool:
        """`worth` is what explicit steps would cost for the length of the implicit one."""
        if not self.is_open:
            return self.is_forced
        account = self._position.account
        if self._position.implicit.is_in_use:
            return account.credit > -TRIAL_COST
        has_waited = self._equations.evaluations > max(account.next_trial, FIRST_WAIT)
        return has_waited and worth > WORTHWHILE * self.step_cost

    def book(self, worth: float) -> None:
        """An implicit attempt. Savings pay for a few bad steps, but not for a bad spell."""
        account = self._position.account
        account.credit = min(account.credit + worth - self.step_cost, TRIAL_COST)

    def pause(self) -> None:
        account, now = self._position.account, self._equations.evaluations
        account.credit = 0.0
        account.next_trial = now + math.ceil(max(PAUSE * TRIAL_COST, PAUSE_SHARE * now))


def _step_cost(equations: Equations) -> float:
    problem, cells = equations.problem, math.prod(equations.problem.cells)
    faces = sum(2 * cells / problem.cells[axis] for axis in problem.walls)
    evaluation = EVALUATION + CELL * cells + WALL_FACE * faces
    # Threads share an evaluation, but not the solves. How many there are must not matter.
    evaluation /= 2 if cells >= 2 * CELLS_PER_THREAD else 1
    return EVALUATIONS + (STEP + ENTRY * band_entries(problem, equations.rows)) / evaluation
