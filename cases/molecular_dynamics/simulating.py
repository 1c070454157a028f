"""This module has `particles`, which runs a case with hard grains."""

import contextlib
import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

import xarray as xr

from cases.execution.first_guess import Start
from cases.execution.opening import placed_as_before, placed_for_a_run
from cases.execution.progress import Progress, progress_bar
from cases.execution.running import initial_condition_of, with_initial_file
from cases.execution.saving import Output
from cases.files.library import Source, open_document
from cases.molecular_dynamics import resuming
from cases.molecular_dynamics.checkpoint import save_with_checkpoint
from cases.molecular_dynamics.sizing import check_memory, size_of, size_warnings
from cases.molecular_dynamics.translation import approximation_warnings, check_supported
from cases.planning.plan import Plan, plan_of
from cases.planning.resuming import resumed_plan
from closure.errors import InputError, warn
from closure.support.cores import available_cores
from closure.support.ranges import whole_number
from hydro.initial.conditions import InitialCondition
from hydro.parallel.ranks import Ranks
from hydro.storage.files import expand_user
from hydro.storage.journal import Journal


def particles(
    case: Source,
    output: Output = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    grains: int | None = None,
    replicas: int | None = None,
    seed: int = 0,
    initial: Start = None,
    resume: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
    progress: Progress = False,
) -> xr.Dataset:
    """Run a case with hard grains, by event-driven molecular dynamics.

    The result is a dataset like that of a run with two temperatures, on the case's cells and at its
    output times. It is the mean of independent `replicas`, 8 by default, whose spread gives each
    variable's `_error`. `grains` is the number of grains in one replica, and sets the length of any
    axis that the case lacks. A `seed` gives the same numbers on any number of `threads`. The other
    arguments are as for `run`. After Ctrl-C the `output` holds the results so far, and `resume`
    continues from the saved grains, with exactly the numbers of an unbroken run.

    Raises `InputError` before any work is done, for example if the grains do not fit in memory.
    """
    plan = plan_of(open_document(case), overrides)
    whole_number("seed", seed, 0, 2**63 - 1)
    threads = whole_number("threads", available_cores() if threads is None else threads, 1, 10**6)
    if resume and overwrite:
        raise InputError("resume and overwrite: choose one; resume also starts a run that is new")
    if resume and output is None:
        raise InputError("resume: needs an output file")
    with contextlib.ExitStack() as stack:
        save = saved = None
        if output is not None:
            journal = stack.enter_context(Journal(expand_user(output)).locked())
            save = functools.partial(save_with_checkpoint, journal)
            saved = None if overwrite else resuming.find_saved_run(journal, resume)

        def start_of(plan: Plan) -> InitialCondition:
            return initial_condition_of(plan, initial, stack, with_file=True)

        def as_recorded(plan: Plan) -> Plan:
            plan = plan if initial is None else with_initial_file(plan, None)
            plan = resumed_plan(plan, saved.result.attrs["case"]) if saved else plan
            schedule = dataclasses.replace(plan.schedule, stop_steady=0.0)
            return dataclasses.replace(plan, schedule=schedule)

        if saved:
            saved.check_fits(as_recorded(plan), grains, replicas, seed)
            check_supported(plan.problem)
            size = saved.size
            check_memory(as_recorded(plan), size.grains, size.replicas, threads)
        else:
            size = size_of(plan, grains, replicas, threads)

        # These load numba, which bad input should not have to wait for.
        from cases.molecular_dynamics.initial_state import particle_start
        from cases.molecular_dynamics.particle_run import ParticleRun

        if saved:
            plan = placed_as_before(plan, saved.result.attrs)
            if initial is not None or saved.can_compare_start(plan):
                saved.check_start(particle_start(plan, start_of).signature)
            if saved.is_finished(plan):
                return saved.result
        else:
            plan = placed_for_a_run(plan, start_of, Ranks())
        start = saved or particle_start(plan, start_of)
        notes = list(
            dict.fromkeys(
                [*start.notes, *approximation_warnings(plan), *size_warnings(size, plan, threads)]
            )
        )
        for note in notes:
            warn(note, stacklevel=2)
        with progress_bar(progress, "particles") as advance:
            simulation = ParticleRun(as_recorded(plan), size, seed, notes)
            result = simulation.run(start, threads, advance, save)
    if result.attrs["stop_reason"] == "interrupted":
        kept = f"; what there is so far is in {output}, and --resume continues it" if save else ""
        clock = plan.schedule.clock
        raise KeyboardInterrupt(f"interrupted at {clock} = {float(result[clock][-1]):.6g}{kept}")
    for text in result.attrs["warnings"].splitlines()[len(notes) :]:
        warn(text, stacklevel=2)
    return result
