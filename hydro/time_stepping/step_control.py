"""The step controller chooses the length of the next step, for every integrator.

It is the standard one of Hairer, Nørsett and Wanner, Solving ODEs I, section II.4.
"""

import math

SAFETY = 0.85  # The controller aims at this share of the step that would just meet the tolerance.
MAX_GROWTH, MAX_SHRINKING = 4.0, 0.1  # One step changes the length by at most these factors.


def next_step(proposed: float, taken: float, error_ratio: float, order: int) -> float:
    """Return the next step's length, after a step `taken` made `error_ratio` of the allowed error.

    The error goes as the step to the power `order`. If `taken` was less than `proposed`, as when
    landing on an output time, the next step may go straight back to `proposed`.
    """
    ideal: float = SAFETY * taken / max(error_ratio, 1e-30) ** (1 / order)
    return max(min(ideal, max(MAX_GROWTH * taken, proposed)), MAX_SHRINKING * taken)


def even_step(remaining: float, longest: float) -> float:
    """Return the longest step, up to `longest`, that divides the `remaining` time evenly."""
    return remaining / math.ceil(remaining / longest)
