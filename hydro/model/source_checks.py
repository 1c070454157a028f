"""Try each source on sample flows, and refuse one that does something that it has not declared.

The solver trusts a source's `influence` and `frequency` when it leaves out velocities, axes and
times. So a mistake in either would give a plausible but wrong result.
"""

from typing import Any

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from hydro.mesh.axes import AXES
from hydro.model.flow import Flow
from hydro.model.problem import Problem
from hydro.model.source import Source

SAMPLE_POINTS = 500, 48, 14  # A source is tried at so many places per axis, in 1D, 2D and 3D.
SAMPLE_PHASES = 0.0, 0.137, 0.618  # A periodic source is tried at these shares of its period.
ROUND_OFF = 1e-9  # A power counts as 0 below this share of the force times the speed.


def check_sources(problem: Problem) -> None:
    """Raise `InputError` if the sources clash, or if one contradicts what it declares."""
    series = [name for part in problem.parts for name in part.series(problem)]
    if repeated := next((name for name in series if series.count(name) > 1), None):
        raise InputError(f"two parts of the problem record {repeated}; rename one of them")
    if len({source.frequency for source in problem.sources} - {0.0}) > 1:
        raise InputError("the sources that depend on time must all have the same frequency")
    for source in problem.sources:
        with np.errstate(all="ignore"):
            if cause := _contradiction(source, problem):
                raise InputError(f"the source {source.name} {cause}")


def _contradiction(source: Source, problem: Problem) -> str:
    """Return how a source's terms contradict its `influence` or its `frequency`, or else ""."""
    influence, d = source.influence(problem), problem.gas.d
    times = [phase / source.frequency for phase in SAMPLE_PHASES] if source.frequency else [0.0]
    flows = [_uniform_flow(problem, time, moves) for moves in (False, True) for time in times]
    if np.shape(source.terms(flows[0]).force) != flows[0].u.shape:
        return "needs a force of the shape of flow.u"
    terms = np.nan_to_num([_stacked_terms(source, flow) for flow in flows])
    if source.frequency and source.shortest_time is None:
        return "depends on time, so it needs a shortest_time"
    if not source.frequency and _reads_the_time(source, flows[0]):
        return "depends on time, so it needs a frequency"
    for axis in range(problem.dimensions):
        if axis not in influence.varies_along and np.ptp(terms, axis=2 + axis).any():
            return f"varies along {AXES[axis]}, so its influence needs {axis} in varies_along"
    for axis in range(d):
        if axis not in influence.pushes_along and terms[: len(times), axis].any():
            return f"pushes along {AXES[axis]}, so its influence needs {axis} in pushes_along"
    for flow, rows in zip(flows, terms, strict=True):
        # The work of a source's `gravity` is counted as potential energy.
        rows[d] -= np.tensordot(source.gravity[:d], flow.u, 1) * flow.rho
        heats = (rows[d:] > ROUND_OFF * np.abs(rows[:d] * flow.u).sum(axis=0)).any()
        if heats and not (influence.heats_up_to or influence.power > 0):
            return "can put energy in, so its influence needs heats_up_to"
    return "" if influence.sets_scale else "is in absolute units, so its influence needs sets_scale"


def _uniform_flow(problem: Problem, time: float, moves: bool) -> Flow:
    """Return the problem's own gas at rest, or else a thinner and hotter gas that moves."""
    gas, count = problem.gas, SAMPLE_POINTS[problem.dimensions - 1]
    places = ((np.arange(count) + 0.382) / count * side for side in problem.lengths)
    position = tuple(np.meshgrid(*places, indexing="ij"))
    for coordinate in position:
        coordinate.flags.writeable = False
    ones = np.ones(position[0].shape)
    n, T = gas.number_density * (1 - 0.2 * moves) * ones, gas.temperature * (1 + 0.7 * moves) * ones
    u = np.multiply.outer(0.3 * moves * gas.thermal_speed * np.arange(1, gas.d + 1), ones)
    energy = n * (gas.f / 2 * T + gas.mass * (u**2).sum(axis=0) / 2)
    scalars = np.broadcast_to(T, (len(problem.closure.scalars), *n.shape))
    return Flow(time, position, n, gas.mass * n, u, T, energy, scalars)


def _stacked_terms(source: Source, flow: Flow) -> Floats:
    """Return the force's components, the power and each scalar's rate along the first axis."""
    d = len(flow.u)
    rows = np.zeros((d + 1 + len(flow.scalars), *flow.n.shape))
    rows[:d], rows[d], rows[d + 1 :] = source.terms(flow)
    return rows


def _reads_the_time(source: Source, flow: Flow) -> bool:
    """Return whether the source's terms fail when the time is not a number."""
    no_time: Any = None
    try:
        source.terms(flow._replace(time=no_time))
    except TypeError:
        return True
    return False
