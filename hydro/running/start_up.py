"""This module judges from a run's time series whether its initial transient has died away."""

import math
from collections.abc import Mapping

import numpy as np

from closure.support.arrays import Floats
from hydro.model.problem import Problem

START_UP_SHARE = 0.5  # This share of a run is its start-up, which means over time leave out too.
LARGEST_DRIFT = 0.01  # In a settled gas ln T changes by less than this,
SHARE_OF_COOLING = 0.25  # plus this share of what collisions alone would take from it,
MOST_DRIFT = 0.1  # and never by more than this.
AT_REST = 1e-8  # A flow has died away if its kinetic_ratio is below this in the run's last tenth,
FAINT_FLOW = 1e-3  # or below this in the second half, once collisions have used up the heat.
STEADY_SHARE = 0.1  # The kinetic_ratio and n_max of a settled gas vary by less than this share.

Series = Mapping[str, Floats]


def has_settled(problem: Problem, series: Series, clock: str) -> bool:
    """Return whether the gas has settled in the second half of the run.

    Its temperature, its highest density and the energy of its flow must all have stopped changing.
    So a gas whose heating is too weak to stop it cooling has not settled.
    """
    if problem.conservation.must_cool:
        return False
    times, flow = series[f"{clock}_series"], series["kinetic_ratio"]
    is_at_rest = bool(flow[times >= 0.9 * times[-1]].max() < AT_REST)
    if not problem.conservation.has_source():
        return is_at_rest
    change, cooling = _drift(problem, series, clock)
    flow, densest = (_late(problem, series, clock, name) for name in ("kinetic_ratio", "n_max"))
    # A uniform source, such as a bath, drives no steady flow.
    is_kept_up = problem.is_driven_by_gradients and _is_steady(flow)
    is_calm = is_at_rest or is_kept_up or (cooling > 1 and flow.max() < FAINT_FLOW)
    return bool(_is_small(change, cooling) and is_calm and _is_steady(densest))


def _late(problem: Problem, series: Series, clock: str, name: str) -> Floats:
    """Return the time series `name` in the run's second half, taken every two periods if shaken."""
    if not problem.frequency:
        times = series[f"{clock}_series"]
        return np.asarray(series[name][times >= START_UP_SHARE * times[-1]])
    times = series["t_series"]
    span = (1 - START_UP_SHARE) * times[-1] * (1 + 1e-9)
    strobes = times[-1] - np.arange(0.0, span, 2 / problem.frequency)
    return np.asarray(np.interp(strobes, times, series[name]))


def _is_steady(values: Floats) -> bool:
    return len(values) > 1 and bool(np.ptp(values) < STEADY_SHARE * values.max())


def is_still_cooling(problem: Problem, series: Series, clock: str) -> bool:
    """Return whether the temperature still falls in the run's second half, despite any heating."""
    change, cooling = _drift(problem, series, clock)
    return change < 0 and not _is_small(change, cooling)


def _is_small(change: float, cooling: float) -> bool:
    return abs(change) <= min(LARGEST_DRIFT + SHARE_OF_COOLING * cooling, MOST_DRIFT)


def _drift(problem: Problem, series: Series, clock: str) -> tuple[float, float]:
    """Return the change of ln T over the run's second half, and its fall from collisions alone."""
    times = series["t_series" if problem.frequency else f"{clock}_series"]
    span = (1 - START_UP_SHARE) * times[-1]
    if problem.frequency and (periods := math.floor(span * problem.frequency + 1e-9)):
        span = periods / problem.frequency  # Both ends must have the same phase.

    def change_of(values: Floats) -> float:
        return float(values[-1] - np.interp(times[-1] - span, times, values))

    cooling = problem.gas.reduced["zeta"] * change_of(series["s_series"])
    log_T = series["log_T_t_mean" if "log_T_t_mean" in series else "log_T_mean"]
    return change_of(log_T), cooling
