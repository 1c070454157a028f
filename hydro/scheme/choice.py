"""When implicit steps can serve, and when they pay.

Costs are counted in evaluations of the right-hand side, never timed, so that a run makes the same
choices on any machine and after any interruption.
"""

import math

from hydro.scheme.equations import Equations
from hydro.scheme.line_solver import axes_of, bytes_needed
from hydro.storage.checkpoint import Position

MOST_BYTES, MOST_BYTES_UNASKED = 2e9, 2e8  # of the factors
STEP_COSTS = 18.0, 22.0  # on a line and on a plane, with a share of the Jacobian and its factors
TRIAL_COST = 200.0  # of the first Jacobian, and of the steps that find their length
WORTHWHILE = 1.5  # the gain for which they are tried
FIRST_WAIT = 1000  # a shorter run is spared the compiling


def why_explicit(equations: Equations, most_bytes: float = MOST_BYTES) -> str:
    """Empty if implicit steps can serve."""
    if equations.ranks.count > 1:
        return "its lines of cells are shared between ranks"
    if (needed := bytes_needed(equations.problem, equations.rows)) > most_bytes:
        return f"its factors would need {needed / 1e9:.2g} GB"
    return ""


class Choice:
    def __init__(self, equations: Equations, method: str) -> None:
        self._equations, axes = equations, len(axes_of(equations.problem))
        self.is_forced = method == "implicit" and not why_explicit(equations)
        self.is_open = (
            method == "auto" and axes < 3 and not why_explicit(equations, MOST_BYTES_UNASKED)
        )
        self.step_cost = STEP_COSTS[axes > 1]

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
