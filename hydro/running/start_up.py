"""Judge from a run's series whether its start-up has died away."""

import math
from collections.abc import Mapping

import numpy as np

from closure.support.arrays import Floats
from hydro.problem import Problem

START_UP_SHARE = 0.5  # of the run; means over time leave out the same part by default
# A settled ln T changes by under this, plus this share of what collisions alone would take from it.
LARGEST_DRIFT, SHARE_OF_COOLING = 0.01, 0.25
AT_REST = 1e-8  # the kinetic_ratio of a flow that has died away, in the last tenth of the run
STEADY_FLOW = 0.1  # the share of its kinetic_ratio by which a steady flow may vary

Series = Mapping[str, Floats]


def has_forgotten_its_start(problem: Problem, series: Series, clock: str) -> bool:
    """Return whether the gas has settled in the second half of the run.

    A source that is too weak to hold the temperature does not erase the past. And until collisions
    have used up the heat once over, the flow must have settled too.
    """
    if problem.conservation.must_cool:
        return False
    times = series[f"{clock}_series"]
    is_late = times >= START_UP_SHARE * times[-1]
    flow = series["kinetic_ratio"][is_late]
    is_at_rest = bool(series["kinetic_ratio"][times >= 0.9 * times[-1]].max() < AT_REST)
    if not problem.conservation.has_source():
        return is_at_rest
    change, cooling = _drift(problem, series, clock)
    is_steady = is_at_rest or (len(flow) > 1 and bool(np.ptp(flow) < STEADY_FLOW * flow.max()))
    return _is_small(change, cooling) and (is_steady or cooling > 1 or bool(problem.shaking))


def is_still_cooling(problem: Problem, series: Series, clock: str) -> bool:
    """Return whether the gas loses its heat in the second half of the run, whatever its sources."""
    change, cooling = _drift(problem, series, clock)
    return change < 0 and not _is_small(change, cooling)


def _is_small(change: float, cooling: float) -> bool:
    return abs(change) <= LARGEST_DRIFT + SHARE_OF_COOLING * cooling


def _drift(problem: Problem, series: Series, clock: str) -> tuple[float, float]:
    """Return the change of ln T in the second half, and what collisions alone take from it."""
    times = series["t_series" if problem.shaking else f"{clock}_series"]
    span = (1 - START_UP_SHARE) * times[-1]
    if problem.shaking and (periods := math.floor(span * problem.shaking.frequency + 1e-9)):
        span = periods / problem.shaking.frequency  # Both ends must have the same phase.

    def change_of(values: Floats) -> float:
        return float(values[-1] - np.interp(times[-1] - span, times, values))

    cooling = problem.gas.reduced["zeta"] * change_of(series["s_series"])
    log_T = series["log_T_t_mean" if "log_T_t_mean" in series else "log_T_mean"]
    return change_of(log_T), cooling
