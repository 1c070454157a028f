"""A whole run: from the starting fields, or a checkpoint, to the result on disk."""

import math
import re
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

import netCDF4

from closure import InputError
from hydro.errors import RunFailed
from hydro.grid.ranks import Ranks
from hydro.initial.first_state import first_stepper, starting_fields
from hydro.initial.recipe import Initial
from hydro.kernels.layout import MOMENTUM
from hydro.problem import Problem
from hydro.scales import Scales
from hydro.schedule import Schedule
from hydro.storage.checkpoint import GROUP, Checkpoint, load_checkpoint, read_checkpoint
from hydro.storage.dataset import Header, describe_run
from hydro.storage.journal import Journal
from hydro.storage.packing import read_header, unpack
from hydro.storage.reading import open_result

if TYPE_CHECKING:
    from hydro.scheme.stepping import Stepper

# ln of the smallest mean T, and T/m, that is written as it is. It leaves room for cold clusters.
COLDEST = -640.0
# The same case would stop again for these reasons, so resuming it takes no further step.
FINAL_REASONS = "completed", "close_packing", "density_contrast", "steady_state"
SCALED_NOTICE = (
    "the gas will cool out of a double's range, so the fields are written scaled: "
    "n/n_mean, T/<T> and u/sqrt(tau_t <T>/m)"
)


def earlier_header(journal: Journal) -> Header | None:
    """Of the run that resuming would continue, if there is one."""
    if not journal.exists() and not journal.result.exists():
        return None
    with open_result(journal.result) as earlier:
        if earlier.attrs.get("kind") != "run":
            raise InputError(f"output = {journal.result}: is not a run, so it cannot be resumed")
    if journal.exists():
        return journal.read_header()
    with netCDF4.Dataset(journal.result) as file:
        if GROUP not in file.groups:
            raise InputError(
                f"output = {journal.result}: holds no checkpoint (saving it again with xarray "
                "drops that); to start a new run from its last frame, set initial.file"
            )
    return read_header(journal.result)


def is_finished(journal: Journal, earlier: Header, case: str) -> bool:
    """Whether resuming has nothing left to do."""
    return (
        not journal.exists()
        and earlier.attrs["stop_reason"] in FINAL_REASONS
        and _same_course(earlier, case)
    )


def _same_course(earlier: Header, case: str) -> bool:
    """The wall-clock limit changes no number, and a batch script may set it anew each time."""
    before, now = (
        re.sub(r"(?m)^stop_wall_seconds = .*\n", "", text) for text in (earlier.attrs["case"], case)
    )
    return before == now


class Simulation:
    """Making one checks the input; nothing is compiled, and no result touched, until `run`."""

    def __init__(
        self,
        problem: Problem,
        initial: Callable[[], Initial],
        schedule: Schedule,
        case: str,
        journal: Journal,
        earlier: Header | None,
        ranks: Ranks,
    ) -> None:
        """`journal` must be claimed. `earlier` is the header of the run to resume, if any."""
        self._problem, self._schedule, self._case = problem, schedule, case
        self._journal, self._ranks = journal, ranks
        self._deadline = time.monotonic() + schedule.stop_wall_seconds
        kept = journal.checkpoint if journal.exists() else journal.result
        self._earlier = earlier
        if earlier:
            self._saved = load_checkpoint(kept, problem.cells)
            if journal.exists():
                journal.check_holds(earlier, self._saved.frames, self._saved.samples)
            self._scales = Scales(problem, self._saved.unit_temperature)
            self._check_end()
        else:
            self._fields = starting_fields(problem, initial(), ranks)
            self._scales = self._fields.scales
        self._units = self._choose_units()

    def run(self, threads: int | None, progress: Callable[[float], None] | None) -> None:
        # These load numba, which bad input should not have to wait for.
        from hydro.running.driver import COMPLETED, INTERRUPTED, Driver
        from hydro.running.recorder import Recorder
        from hydro.running.watch import diagnosis
        from hydro.scheme.stepping import Stalled

        journal, earlier = self._journal, self._earlier
        try:
            stepper, checkpoint, header = self._resume(threads) if earlier else self._start(threads)
            recorder = Recorder(journal, header, stepper, checkpoint)
            repeats = earlier is not None and _same_course(earlier, self._case)
            recorder.begin(drop_later_outputs=not repeats or bool(checkpoint.stop_reason))
            # Such a run was cut off while it was being packed.
            ended = checkpoint.stop_reason if repeats else ""
            checkpoint.stop_reason, failure = "", ""
            driver = Driver(stepper, recorder, self._schedule, progress)
            if self._units == "scaled" and not self._schedule.units:
                driver.warn("units", SCALED_NOTICE)
            try:
                reason = ended if ended in FINAL_REASONS else driver.run(self._deadline)
            except Stalled as error:
                reason = "failed"
                failure = f"the run cannot go on at s = {stepper.position.s:.6g}: {error}. "
                failure += diagnosis(stepper)
                checkpoint.warnings["failure"] = failure
            checkpoint.stop_reason = "" if reason == INTERRUPTED else reason
            recorder.save_checkpoint()
            if reason == INTERRUPTED:
                raise KeyboardInterrupt(f"interrupted at s = {stepper.position.s:.6g}")
            if reason != COMPLETED:
                recorder.write_last_state()
            # A failed run does not take the place of an earlier result.
            spares_result = failure and self._ranks.on_root(journal.result.exists)
            if not spares_result:
                recorder.finish()
        except OSError as error:
            safe = f"The outputs so far are safe in {journal.folder}. " if journal.exists() else ""
            raise RunFailed(
                f"cannot write {journal.result}: {error.strerror or error}. "
                f"{safe}Make room, then resume the run"
            ) from error
        if failure:
            place = journal.folder if spares_result else journal.result
            raise RunFailed(f"{failure} The last good state is saved in {place}")

    def _start(self, threads: int | None) -> tuple["Stepper", Checkpoint, Header]:
        stepper = first_stepper(self._problem, self._fields, self._schedule, self._ranks, threads)
        del self._fields
        unit, temperature = self._scales.temperature, stepper.survey.temperature
        self._ranks.on_root(self._journal.discard)
        return (
            stepper,
            Checkpoint(unit, temperature, stepper.equations.rows, stepper.position),
            describe_run(self._problem, unit * temperature, self._units, self._case),
        )

    def _resume(self, threads: int | None) -> tuple["Stepper", Checkpoint, Header]:
        from hydro.scheme.equations import Equations
        from hydro.scheme.stepping import Stepper

        journal, saved, schedule = self._journal, self._saved, self._schedule
        self._ranks.on_root(lambda: None if journal.exists() else unpack(journal, self._units))
        equations = Equations(
            self._problem, self._scales, saved.rows - MOMENTUM, self._ranks, threads
        )
        state, block = equations.new_state(), equations.block
        with netCDF4.Dataset(journal.checkpoint) as file:
            for row, field in enumerate(block.interior(state)):
                field[...] = read_checkpoint(file)[1][(row, *block.in_grid)]
        stepper = Stepper(
            equations, state, schedule.tolerance, schedule.clock == "t", saved.position
        )
        equations.evaluations = saved.rhs_evaluations
        saved.warnings.pop("failure", None)
        header = journal.read_header()
        header.attrs["case"] = self._case
        return stepper, saved, header

    def _check_end(self) -> None:
        schedule, position = self._schedule, self._saved.position
        now = position.s if schedule.clock == "s" else self._scales.time_at(position.age)
        if schedule.end < now and not math.isclose(schedule.end, now, rel_tol=1e-13):
            raise InputError(
                f"run.until_{schedule.clock} = {schedule.end:g}: the run has already reached "
                f"{now:g}; to resume it, give that or a later end"
            )

    def _choose_units(self) -> str:
        schedule, scales, earlier = self._schedule, self._scales, self._earlier
        collisions = schedule.end if schedule.clock == "s" else scales.age_at(schedule.end)
        coldest = math.log(min(scales.temperature, scales.speed**2)) - scales.rescaling * collisions
        if schedule.units == "physical" and coldest < COLDEST:
            raise InputError(
                f'output.units = "physical": T would fall to about 1e{coldest / math.log(10):.0f}, '
                'out of a double\'s range; use "scaled", or leave it unset'
            )
        was_scaled = earlier is not None and earlier.is_scaled
        units = schedule.units or ("scaled" if coldest < COLDEST or was_scaled else "physical")
        if earlier and self._journal.exists() and units != earlier.attrs["field_units"]:
            raise InputError(
                f"output.units: the unfinished run is {earlier.attrs['field_units']} and this one "
                f"would be {units}; finish it as it was, then extend it"
            )
        return units
