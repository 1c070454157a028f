"""This module refuses problems that have no steady state, or that are too large to solve."""

import math

from closure import InputError
from hydro.errors import NoSteadyState
from hydro.model.problem import Problem
from hydro.state_layout import GHOSTS

# These costs of a factorisation were measured with SuperLU.
BYTES_PER_ENTRY = 30.0  # This is for each entry of the Jacobian.
BYTES_PER_FILL = 60.0  # This is for each entry of the dense block of a cut.
OPERATIONS_PER_CUBE = 5.0  # This multiplies the cube of that cut's unknowns.
MOST_OPERATIONS = 3e12  # These take about ten minutes.


def check_can_be_steady(problem: Problem) -> None:
    """Raise `NoSteadyState` if the energy balance or the closure rules out a steady state."""
    conservation = problem.conservation
    reasons = [part.why_never_steady(problem) for part in problem.parts]
    if conservation.must_cool and not conservation.is_scale_free:
        reasons.append(
            "the gas loses more energy than it is fed, so it cools to rest. Heat, shake or slide "
            "a wall"
        )
    if conservation.must_heat and problem.gas.reduced["eta"] > 0:
        reasons.append("the gas is fed more energy than it can lose, so it heats for ever")
    if reason := next(filter(None, reasons), ""):
        raise NoSteadyState(f"there is no steady state: {reason}")


def check_size(problem: Problem, rows: int, memory: float) -> None:
    """Raise `InputError` if factorising the Jacobian would take too much memory or time.

    The cost is estimated as that of a dense matrix for the unknowns in one cross-section of the
    grid, normal to its longest axis.
    """
    cells = [count for count in problem.cells if count > 1]
    unknowns, longest = rows * math.prod(cells), max(cells, default=1)
    cut = min(2 * GHOSTS * unknowns // longest, unknowns)
    stencil = rows * math.prod(min(count, 2 * GHOSTS + 1) for count in cells)
    # In 2D each halving of the grid fills as much as that block; in 3D the last cut outweighs all.
    halvings = math.log2(2 * longest) if len(cells) == 2 else 1.0
    needed = BYTES_PER_ENTRY * unknowns * stencil + BYTES_PER_FILL * cut**2 * halvings
    operations = OPERATIONS_PER_CUBE * cut**3
    if needed > memory or operations > MOST_OPERATIONS:
        raise InputError(
            f"domain.cells = {list(problem.cells)}: is too large to factorise. Its {unknowns:,} "
            f"unknowns need about {needed / 1e9:,.1f} GB, of {memory / 1e9:.1f} GB free, and "
            f"{operations:.0e} operations, of {MOST_OPERATIONS:.0e} allowed; use fewer cells or "
            "axes, or a run with run.stop_steady"
        )
