"""The step controller chooses the length of the next step, for every integrator.

It is the standard one of Hairer, Nørsett and Wanner, Solving ODEs I, section II.4.
"""

import math

SAFETY = 0.85  # The controller aims at this share of the step that would just meet the tolerance.
MAX_GROWTH, MAX_SHRINKING = 4.0, 0.1  # One step changes the length by at most these factors.


def next_step(proposed: float, taken: float, error_ratio: float, order: int) -> float:
    """Return the next step, after a step of length `taken` made `error_ratio` of the allowed error.

    If the `proposed` step was cut short, to land on an output or stay stable, it is tried again.
    """
    ideal: float = SAFETY * taken / max(error_ratio, 1e-30) ** (1 / order)
    return max(min(ideal, max(MAX_GROWTH * taken, proposed)), MAX_SHRINKING * taken)


def even_step(remaining: float, longest: float) -> float:
    """Return the longest allowed step of which a whole number lands on the next output."""
    return remaining / math.ceil(remaining / longest)
