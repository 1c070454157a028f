"""Try a source on a sample flow, and refuse it if it does something that it has not declared.

The solver trusts a source's `influence` and `frequency` when it skips velocity components, axes or
the dependence on time. So a mistake in either would give a plausible but wrong result.
"""

import math

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from hydro.mesh.axes import AXES
from hydro.model.flow import Flow
from hydro.model.problem import Problem
from hydro.model.source import Source, UniformSource

SAMPLE_POINTS = 1000, 100, 20  # A source is tried at so many places per axis, in 1D, 2D and 3D,
SAMPLE_TIMES = 0.0, 0.731, 83.9, 9.17e5  # and at these multiples of the collision time.


def check_sources(problem: Problem) -> None:
    """Raise `InputError` if two parts share a name, or if a source contradicts its declarations."""
    series = [name for part in problem.parts for name in part.series(problem)]
    if repeated := next((name for name in series if series.count(name) > 1), None):
        raise InputError(f"two parts of the problem record {repeated}; rename one of them")
    for source in problem.sources:
        if not isinstance(source, UniformSource):
            _check_source(source, problem)


def _check_source(source: Source, problem: Problem) -> None:
    influence, d = source.influence(problem), problem.gas.d
    at_rest, moving = (_sampled_terms(source, problem, speed) for speed in (0.0, 0.3))
    both = np.concatenate([at_rest, moving], axis=1)

    def refuse(what: str, remedy: str) -> None:
        raise InputError(f"the source {source.name} {what}, so {remedy}")

    if not source.frequency and _varies(both, 0):
        refuse("depends on time", "it needs a frequency")
    if source.frequency and not 0 < source.shortest_time < math.inf:
        refuse("depends on time", "it needs a shortest_time")
    for axis in range(problem.dimensions):
        if axis not in influence.varies_along and _varies(both, 2 + axis):
            refuse(f"varies along {AXES[axis]}", f"its influence needs {axis} in varies_along")
    for axis in range(d):
        if axis not in influence.pushes_along and at_rest[:, axis].any():
            refuse(f"pushes along {AXES[axis]}", f"its influence needs {axis} in pushes_along")
    if (both[:, d:] > 0).any() and not (influence.heats_up_to or influence.power > 0):
        refuse("can put energy in", "its influence needs heats_up_to")
    if not influence.sets_scale:
        refuse("is in absolute units", "its influence needs sets_scale")


def _sampled_terms(source: Source, problem: Problem, mach: float) -> Floats:
    """Return a source's terms at a few times and places, in a uniform gas that moves at `mach`."""
    gas, scalars = problem.gas, len(problem.closure.scalars)
    count = SAMPLE_POINTS[problem.dimensions - 1]
    shares = (np.arange(count) + 0.382) / count
    position = np.meshgrid(*(shares * side for side in problem.lengths), indexing="ij")
    n, T = (np.full(position[0].shape, value) for value in (gas.number_density, gas.temperature))
    u = np.multiply.outer(mach * gas.thermal_speed * np.arange(1, gas.d + 1), np.ones(n.shape))
    energy = n * (gas.f / 2 * T + gas.mass * (u**2).sum(axis=0) / 2)
    rows = np.zeros((len(SAMPLE_TIMES), gas.d + 1 + scalars, *n.shape))
    for row, time in zip(rows, np.divide(SAMPLE_TIMES, gas.collision_frequency), strict=True):
        each = np.broadcast_to(T, (scalars, *n.shape))
        terms = source.terms(Flow(time, tuple(position), n, gas.mass * n, u, T, energy, each))
        if np.shape(terms.force) != u.shape:
            raise InputError(f"the source {source.name} needs a force of the shape of flow.u")
        row[: gas.d], row[gas.d], row[gas.d + 1 :] = terms
    return rows


def _varies(values: Floats, axis: int) -> bool:
    return bool(np.ptp(np.nan_to_num(values), axis=axis).any())
