"""This module lays the initial fields from which a steady or a periodic state is sought."""

import contextlib
import dataclasses

import xarray as xr

from cases.execution import resources
from cases.execution.opening import with_first_guess
from cases.execution.running import initial_condition_of
from cases.planning.initial import GivenFields
from cases.planning.plan import Plan
from closure import InputError
from hydro.initial.conditions import InitialCondition
from hydro.initial.first_state import StartingFields
from hydro.parallel.ranks import Ranks

Start = xr.Dataset | GivenFields | None


def first_guess(plan: Plan, initial: Start) -> tuple[Plan, StartingFields]:
    """Return the case with its grid, and its initial fields without their noise."""
    if plan.problem.frequency and not plan.case.domain.shaking:
        raise InputError("a source depends on time, so the gas has no steady state; use a run")
    resources.check_memory(plan, Ranks())
    with contextlib.ExitStack() as stack:

        def start_of(plan: Plan) -> InitialCondition:
            return dataclasses.replace(
                initial_condition_of(plan, initial, stack, with_file=True), noise=0.0
            )

        return with_first_guess(plan, start_of)
