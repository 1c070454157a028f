"""This module fits a case's box to its start.

It places the cells of a box that has no lid, and the images of a box that is sheared.
"""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cases.planning.plan import Plan
from hydro.boundaries.lees_edwards import with_offset
from hydro.boundaries.open_top import OpenTop
from hydro.initial.conditions import InitialCondition
from hydro.initial.first_state import StartingFields, starting_fields
from hydro.mesh.axes import AXES
from hydro.mesh.grading import Grading
from hydro.model.problem import Problem
from hydro.model.uniform_shear import UniformShear
from hydro.parallel.ranks import Ranks
from hydro.storage.dataset import grading_of

StartOf = Callable[[Plan], InitialCondition]  # This lays the case's start on a plan's cells.


def placed_for_a_run(plan: Plan, start_of: StartOf, ranks: Ranks) -> Plan:
    """Return the case with grid cells that reach as high as the gas may rise without a lid."""

    def place() -> Grading:
        problem, start, known = _across_the_bed(plan, start_of)
        from hydro.open_beds.placement import grading_for_a_run  # This loads numba.

        return grading_for_a_run(problem, start, known)

    if plan.problem.shear:
        return _with_images_at(plan, start_of(plan).image_offset)
    return _with_cells(plan, ranks.on_root(place)) if plan.problem.find(OpenTop) else plan


def placed_as_before(plan: Plan, attrs: Mapping[Any, Any]) -> Plan:
    """Return the case with the grid of the run to resume, read from its attributes `attrs`."""
    plan = _with_images_at(plan, UniformShear.of_result(attrs).offset)
    side = plan.problem.find(OpenTop)
    return _with_cells(plan, grading_of(attrs, AXES[side.axis])) if side else plan


def with_first_guess(plan: Plan, start_of: StartOf) -> tuple[Plan, StartingFields]:
    """Return the case with its grid cells placed, and the first guess of its steady state.

    The guess is the initial condition. If the box has no lid and that condition varies only with
    the height, the guess is a computed steady profile instead. A shaken bed has a run's cells.
    """
    if not (side := plan.problem.find(OpenTop)) or plan.problem.frequency:
        plan = placed_for_a_run(plan, start_of, Ranks())
        return plan, starting_fields(plan.problem, start_of(plan), Ranks())
    problem, across, _ = _across_the_bed(plan, start_of)
    from hydro.open_beds.placement import grading_for_a_steady_state
    from hydro.steady.search import UNIFORMITY_TOLERANCE

    grading, profile = grading_for_a_steady_state(problem, across)
    plan = _with_cells(plan, grading)
    start = starting_fields(plan.problem, start_of(plan), Ranks())
    others = tuple(1 + axis for axis in range(problem.dimensions) if axis != side.axis)
    if profile is None or np.ptp(start.values, axis=others).max() > UNIFORMITY_TOLERANCE:
        return plan, start
    rows = profile[: len(start.values)].reshape(-1, *problem.cells)
    values = np.broadcast_to(rows, start.values.shape).copy()
    return plan, dataclasses.replace(start, values=values, scales=across.scales, state=None)


def _across_the_bed(
    plan: Plan, start_of: StartOf
) -> tuple[Problem, StartingFields, Grading | None]:
    """Return the problem and its initial fields, both reduced to one vertical column of cells.

    The third result is the spacing of the cells in the file of initial fields, or None.
    """
    whole = plan.problem
    top = whole.find(OpenTop)
    assert top
    axis, end = top.axis, top.end
    first = start_of(plan)
    if not first.base:
        starting_fields(whole, first, Ranks())  # This refuses bad input before any compiling.
    even = Grading((0.0, 0.0), 0.0, first.fill_height)
    grading = first.grading or (even if end else even.mirrored())
    cells = tuple(count if index == axis else 1 for index, count in enumerate(whole.cells))
    problem = dataclasses.replace(whole, cells=cells, gradings={axis: grading})
    start = start_of(dataclasses.replace(plan, problem=problem))
    return problem, starting_fields(problem, start, Ranks()), first.grading


def _with_images_at(plan: Plan, offset: float) -> Plan:
    return dataclasses.replace(plan, problem=with_offset(plan.problem, offset))


def _with_cells(plan: Plan, grading: Grading | None) -> Plan:
    problem = plan.problem
    assert grading
    gradings = {**problem.gradings, problem.vacuum_axes[0]: grading}
    return dataclasses.replace(plan, problem=dataclasses.replace(problem, gradings=gradings))
