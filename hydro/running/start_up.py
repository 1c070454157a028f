"""Judge from a run's series whether its start-up has died away."""

import math
from collections.abc import Mapping

import numpy as np

from closure.support.arrays import Floats
from hydro.problem import Problem

START_UP_SHARE = 0.5  # of the run; means over time leave out the same part by default
# A settled ln T changes by under this, plus this share of what collisions alone would take from it.
LARGEST_DRIFT, SHARE_OF_COOLING = 0.01, 0.25
AT_REST = 1e-8  # the kinetic_ratio of a flow that has died away

Series = Mapping[str, Floats]


def has_forgotten_its_start(problem: Problem, series: Series, clock: str) -> bool:
    """Return whether the gas has settled in the second half of the run.

    A source that is too weak to hold the temperature does not erase the past. Nor does anything in
    a gas without a source, until its flow has stopped.
    """
    conservation, times = problem.conservation, series[f"{clock}_series"]
    if conservation.must_cool:
        return False
    if not conservation.has_source():
        return bool(series["kinetic_ratio"][times >= START_UP_SHARE * times[-1]].max() < AT_REST)
    change, allowed = _drift(problem, series, clock)
    return abs(change) <= allowed


def is_still_cooling(problem: Problem, series: Series, clock: str) -> bool:
    """Return whether the gas loses its heat in the second half of the run, whatever its sources."""
    change, allowed = _drift(problem, series, clock)
    return change < -allowed


def _drift(problem: Problem, series: Series, clock: str) -> tuple[float, float]:
    """Return the change of ln T in the second half, and the largest change of a settled gas."""
    times = series["t_series" if problem.shaking else f"{clock}_series"]
    span = (1 - START_UP_SHARE) * times[-1]
    if problem.shaking and (periods := math.floor(span * problem.shaking.frequency + 1e-9)):
        span = periods / problem.shaking.frequency  # Both ends must have the same phase.

    def change_of(values: Floats) -> float:
        return float(values[-1] - np.interp(times[-1] - span, times, values))

    cooling = problem.gas.reduced["zeta"] * change_of(series["s_series"])
    log_T = series["log_T_t_mean" if "log_T_t_mean" in series else "log_T_mean"]
    return change_of(log_T), LARGEST_DRIFT + SHARE_OF_COOLING * cooling
