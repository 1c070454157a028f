"""This module warns if a search has found an unstable steady state by losing the start's pattern.

The search keeps a strong pattern that lasts in a run. It can lose a faint one, or one that a
stronger, decaying pattern hides.
"""

from collections.abc import Iterator

from hydro.errors import NoAnswer
from hydro.initial.first_state import StartingFields, first_state
from hydro.stability.box_dataset import narrowed
from hydro.stability.box_modes import BoxSpectrum
from hydro.steady.patterns import lost_amplitude, pattern_amplitudes
from hydro.steady.search import LOST_PATTERN
from hydro.steady.steady_state import SteadyState

FAINTEST_PATTERN = 1e-10  # A fainter pattern is round-off.
LEAST_GROWTH = 1e-7  # A lower rate per collision time may be the Jacobian's error.


def lost_pattern_warnings(steady: SteadyState, start: StartingFields) -> Iterator[str]:
    """Yield a warning if a state lacks a pattern of its `start`, and a run would leave it."""
    equations = steady.equations
    states = first_state(equations, start.values), steady.state
    before, after = (pattern_amplitudes(equations, state) for state in states)
    if LOST_PATTERN in steady.notes or not lost_amplitude(before, after, FAINTEST_PATTERN):
        return
    try:
        modes = BoxSpectrum(narrowed(steady), equations.problem.cells).fastest_of_each()
    except NoAnswer:
        return
    if modes and modes[0].is_smooth and modes[0].rate.real > LEAST_GROWTH:
        yield (
            "this steady state lacks a pattern that the start has, and a disturbance of it grows "
            f"at {modes[0].rate.real:.3g} per unit s, so a run may end elsewhere. For the pattern, "
            "start from a stronger wave or from the last frame of a run"
        )
