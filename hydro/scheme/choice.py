"""When implicit steps can serve, and when they pay.

Costs are counted in evaluations of the right-hand side, never timed, so that a run makes the same
choices on any machine and after any interruption.
"""

import math

from hydro.grid.team import CELLS_PER_THREAD
from hydro.scheme.equations import Equations
from hydro.scheme.line_solver import axes_of, band_entries
from hydro.storage.checkpoint import Position

MOST_BYTES, MOST_BYTES_UNASKED = 1e9, 2e8  # of the factors
# In nanoseconds, of which only the ratios matter. An evaluation has a fixed part, and one for each
# cell and each face of a wall. A step has seven, with its share of the Jacobian, a fixed part, and
# one for each entry of the bands.
EVALUATION, CELL, WALL_FACE = 1e4, 45.0, 500.0
EVALUATIONS, STEP, ENTRY = 7, 1e5, 1.9
TRIAL_COST = 400.0  # of the first Jacobian, and of the steps that find their length
WORTHWHILE = 1.2  # the gain for which they are tried
# Waves that are fast along two axes at once grow under a product of factors. Up to this phase in a
# step, along the coarser axis, viscosity still damps them.
CROSSWISE_REACH = 7.5
FIRST_WAIT = 1000  # a shorter run is spared the compiling
# At looser tolerances stability still keeps explicit steps short, and so accurate. Implicit ones
# that nobody asked for must not be worse.
LOOSEST_UNASKED = 1e-5


def why_explicit(equations: Equations, most_bytes: float = MOST_BYTES) -> str:
    """Empty if implicit steps can serve."""
    if equations.ranks.count > 1:
        return "its lines of cells are shared between ranks"
    if (needed := 16 * band_entries(equations.problem, equations.rows)) > most_bytes:
        return f"its factors would need {needed / 1e9:.2g} GB"
    return ""


class Choice:
    def __init__(self, equations: Equations, method: str) -> None:
        self._equations, axes = equations, len(axes_of(equations.problem))
        self.is_forced = method == "implicit" and not why_explicit(equations)
        self.is_open = (
            method == "auto" and axes < 3 and not why_explicit(equations, MOST_BYTES_UNASKED)
        )
        problem = equations.problem
        per_cell = sorted(problem.cells[axis] / problem.lengths[axis] for axis in axes_of(problem))
        self._crosswise = math.hypot(*per_cell[:-1]) / math.hypot(*per_cell)
        self.step_cost = _step_cost(equations)

    def tolerance(self, asked: float) -> float:
        """Of the implicit steps."""
        return asked if self.is_forced else min(asked, LOOSEST_UNASKED)

    def longest(self, oscillation: float) -> float:
        """The step at which a product of factors is still stable, for waves of that frequency."""
        return CROSSWISE_REACH / (self._crosswise * oscillation) if self._crosswise else math.inf

    def is_implicit(self, position: Position, step: float, explicit_cost: float) -> bool:
        """`step` is the implicit one, and `explicit_cost` is for a unit of the clock."""
        if not self.is_open:
            return self.is_forced
        gain, now = explicit_cost * step / self.step_cost, self._equations.evaluations
        if position.jacobian_uses < 0:
            return gain > WORTHWHILE and now > max(position.next_trial, FIRST_WAIT)
        # Savings pay for a few bad steps, but not for a bad spell.
        position.credit = min(position.credit + (gain - 1) * self.step_cost, TRIAL_COST)
        if position.credit > -TRIAL_COST:
            return True
        position.jacobian_uses, position.credit = -1, 0.0
        position.next_trial = now + math.ceil(max(20 * TRIAL_COST, 0.1 * now))
        return False


def _step_cost(equations: Equations) -> float:
    problem, cells = equations.problem, math.prod(equations.problem.cells)
    faces = sum(2 * cells / problem.cells[axis] for axis in problem.walls)
    evaluation = EVALUATION + CELL * cells + WALL_FACE * faces
    # Threads share an evaluation, but not the solves. How many there are must not matter.
    evaluation /= 2 if cells >= 2 * CELLS_PER_THREAD else 1
    return EVALUATIONS + (STEP + ENTRY * band_entries(problem, equations.rows)) / evaluation
