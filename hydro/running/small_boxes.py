"""This module warns if a box is too small, in mean free paths or diameters, for hydrodynamics."""

from collections.abc import Collection, Iterator

import numpy as np

from hydro.mesh.axes import AXES
from hydro.model.problem import Problem
from hydro.time_stepping.stepper import Stepper

UNIFORM = 1e-10  # A smaller variation, in the solver's units, is round-off.
UNIT_NAMES = {
    "mean_free_path": "mean free paths",
    "critical_length": "critical lengths",
    "diameter": "diameters",
}


def small_sides(
    problem: Problem, varying: Collection[int], is_cooling: bool = False
) -> Iterator[tuple[str, str]]:
    """Yield a name and a warning for each side of the box that is too short for hydrodynamics.

    A side may be shorter than a mean free path if nothing varies along it. `varying` lists the axes
    along which the gas varies now, and `is_cooling` says that it cools although it is driven.
    """
    gas, is_cooling = problem.gas, is_cooling or problem.conservation.must_cool
    for axis, length in enumerate(problem.lengths):
        ends, diameters = problem.ends_of(axis), length / gas.diameter
        is_open = axis in problem.vacuum_axes
        # An open bed changes its height but keeps its depth in the mean free paths of a dilute gas.
        paths = length / gas.mean_free_path / (gas.reduced.get("chi", 1.0) if is_open else 1.0)
        has_gradients = axis in varying or problem.gravity[axis] or axis in problem.varying_axes
        has_gradients = has_gradients or not all(end.keeps_gas_uniform for end in ends)
        misses = []
        if _is_under(diameters, limit := min(end.fewest_diameters(problem) for end in ends)):
            misses.append(f"{diameters:.3g} diameters (the limit is {limit:g})")
        limit = max(end.fewest_free_paths(gas, is_cooling) for end in ends)
        if has_gradients and _is_under(paths, limit):
            misses.append(f"{paths:.3g} mean free paths (the limit is {limit:.3g})")
        if misses:
            yield (
                f"small {AXES[axis]}",
                f"domain.length: along {AXES[axis]} the {'bed' if is_open else 'box'} measures "
                f"only {' and '.join(misses)}. A gas in so little room is no continuum, "
                f"and the result can be far off. {_advice(problem, diameters)}",
            )


def varying_axes(stepper: Stepper) -> list[int]:
    """Return the axes along which the state is not uniform."""
    equations = stepper.equations
    values = equations.without_mean_flow(equations.block.interior(stepper.state))
    round_off = UNIFORM * (1 + equations.ranks.max(np.abs(equations.mean_flow()).max()) ** 2)
    return [
        axis
        for axis in range(equations.problem.dimensions)
        if equations.ranks.max(max(np.ptp(row, axis=axis).max() for row in values)) > round_off
    ]


def _is_under(size: float, limit: float) -> bool:
    """Return whether `size` is below `limit` by more than a rounding error."""
    return size < limit * (1 - 1e-12)


def _advice(problem: Problem, diameters: float) -> str:
    """Return advice for the warning of a small box.

    A side under one diameter suggests wrong units.
    """
    check = "it with `roughgas particles`"
    if diameters >= 1:
        return f"Check {check}"
    if problem.unit == "absolute":
        cause = f"gas.diameter, which is {problem.gas.diameter:g}, in the unit of domain.length"
    else:
        cause = (
            f"domain.unit: the length is read in {UNIT_NAMES[problem.unit]}, and metres need "
            '"absolute" and a gas.diameter'
        )
    return f"That is less than one grain, so check {cause}. If the size is meant, check {check}"
