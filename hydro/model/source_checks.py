"""Try a source on a sample flow, and refuse it if it does something that it has not declared.

The solver trusts a source's `influence` and `frequency` when it leaves out velocities, axes and
times. So a mistake in either would give a plausible but wrong result.
"""

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from hydro.mesh.axes import AXES
from hydro.model.flow import Flow
from hydro.model.problem import Problem
from hydro.model.source import Source

# The source is tried at these shares of each side, and at these multiples of the collision time.
SAMPLE_PLACES = np.array([0.0371, 0.2293, 0.4517, 0.6863, 0.9437])
SAMPLE_TIMES = 0.0, 0.731, 83.9, 9.17e5


def check_source(source: Source, problem: Problem) -> None:
    """Raise `InputError` if the source's terms contradict what it says about itself."""
    influence, d = source.influence(problem), problem.gas.d
    at_rest, moving = (_sampled_terms(source, problem, speed) for speed in (0.0, 0.3))
    both = np.concatenate([at_rest, moving], axis=1)

    def refuse(what: str, remedy: str) -> None:
        raise InputError(f"the source {source.name} {what}, so {remedy}")

    if not source.frequency and _varies(both, 0):
        refuse("depends on time", "it needs a frequency")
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
    """Return the force, the power and the scalars' terms in a uniform gas, by time and by place."""
    gas, scalars = problem.gas, len(problem.closure.scalars)
    position = np.meshgrid(*(SAMPLE_PLACES * side for side in problem.lengths), indexing="ij")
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
    return bool(np.ptp(values, axis=axis).any())
