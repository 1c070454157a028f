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
from hydro.initial.from_dataset import ADDED_TO_A_POINT
from hydro.parallel.ranks import Ranks

Start = xr.Dataset | GivenFields | None


def first_guess(plan: Plan, initial: Start, is_bare: bool = False) -> tuple[Plan, StartingFields]:
    """Return the case with its grid, and its initial fields without their noise.

    A point of a diagram is taken as it is, without the case's waves, shear and regions. With
    `is_bare`, so is any steady state.
    """
    if plan.problem.frequency and not plan.case.domain.shaking:
        raise InputError("a source depends on time, so the gas has no steady state; use a run")
    resources.check_memory(plan, Ranks())
    with contextlib.ExitStack() as stack:

        def start_of(plan: Plan) -> InitialCondition:
            start = initial_condition_of(plan, initial, stack, with_file=True)
            if start.is_point or (is_bare and start.is_steady):
                notes = tuple(note for note in start.notes if note != ADDED_TO_A_POINT)
                start = dataclasses.replace(start, regions=(), modes=(), shear=None, notes=notes)
            return dataclasses.replace(start, noise=0.0)

        return with_first_guess(plan, start_of)
