"""This module takes a run from its starting fields, or from a checkpoint, to the result on disk."""

import dataclasses
import errno
import math
import time
import warnings
from typing import TYPE_CHECKING, Any

from closure import InputError
from hydro.errors import RunFailed, RunWarning
from hydro.initial.conditions import InitialCondition
from hydro.initial.first_state import first_stepper, starting_fields
from hydro.initial.signature import same_start
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.model.schedule import Schedule
from hydro.running.callbacks import CallbackError, Callbacks
from hydro.storage.checkpoint import Checkpoint, read_checkpoint, read_jacobian_state
from hydro.storage.dataset import Header, general_sources
from hydro.storage.description import describe_run
from hydro.storage.destination import FINAL_REASONS, Destination
from hydro.storage.netcdf import opened
from hydro.storage.packing import unpack

if TYPE_CHECKING:
    from hydro.running.recorder import Recorder
    from hydro.time_stepping.stepper import Stepper

# Fields are scaled if ln⟨T⟩ or ln(⟨T⟩/m) may fall below this, which leaves room for cold clusters.
COLDEST = -640.0
SCALED_NOTICE = (
    "the gas will cool out of a double's range, so the fields are written scaled: "
    "n and each temperature over its mean, and u over the thermal speed"
)
UNCONVERTED_START = (
    "initial: this older run began with velocities that were not converted to its own container's "
    "frame, and goes on from there; overwrite it to begin from the laboratory velocities"
)
NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG


class Simulation:
    """A `Simulation` is one run. Creating it only checks the input, and `run` does the work."""

    def __init__(
        self,
        problem: Problem,
        initial: InitialCondition,
        schedule: Schedule,
        case: str,
        destination: Destination,
    ) -> None:
        """Check the input.

        The caller must have locked the output file with `destination.locked()`.
        """
        self._problem, self._schedule, self._case = problem, schedule, case
        self._destination, self._ranks = destination, destination.ranks
        self._deadline = time.monotonic() + schedule.stop_wall_seconds
        self._notes: tuple[str, ...] = ()
        if destination.earlier:
            self._saved = destination.saved_checkpoint(destination.earlier)
            self._scales = Scales(problem, self._saved.unit_temperature)
            self._check_sources(destination.earlier.attrs)
            self._check_start(initial)
            self._check_end()
        else:
            self._fields = starting_fields(problem, initial, self._ranks)
            self._scales, self._notes = self._fields.scales, self._fields.notes
        self._units = self._choose_units()

    def run(self, threads: int | None, callbacks: Callbacks) -> None:
        destination = self._destination
        journal = destination.journal
        try:
            failure = self._run(threads, callbacks)
        except CallbackError as error:
            raise error.original from error.original.__cause__
        except OSError as error:
            text = f"cannot write {journal.result}: {error.strerror or error}. "
            advice = "Make room" if error.errno in NO_ROOM else "Mend that"
            if destination.is_temporary:
                raise RunFailed(f"{text}{advice}, or give an output file") from error
            if journal.exists():
                text += f"The outputs so far are safe in {journal.folder}. "
            raise RunFailed(f"{text}{advice}, then resume the run") from error
        if failure and destination.is_temporary:
            raise RunFailed(f"{failure} Give an output file to keep the last good state")
        if failure:
            place = journal.folder if self._ranks.on_root(journal.exists) else destination.path
            raise RunFailed(f"{failure} The last good state is saved in {place}")

    def _run(self, threads: int | None, callbacks: Callbacks) -> str:
        """Start or resume the run, and return the message of any failure."""
        from hydro.running.recorder import Recorder  # Bad input should not wait for numba.

        begin = self._resume if self._destination.earlier else self._start
        stepper, checkpoint, header = begin(threads)
        recorder = Recorder(self._destination.journal, header, stepper, checkpoint, self._schedule)
        try:
            return self._drive(stepper, recorder, callbacks)
        finally:
            recorder.log.show_the_rest()

    def _drive(self, stepper: "Stepper", recorder: "Recorder", callbacks: Callbacks) -> str:
        """Step to the end and store the result. Return the message of any failure."""
        from hydro.running.driver import COMPLETED, INTERRUPTED, Driver
        from hydro.running.monitoring import diagnosis
        from hydro.time_stepping.stepper import Stalled

        destination, checkpoint = self._destination, recorder.checkpoint

        def moment() -> str:
            return f"{self._schedule.clock} = {recorder.now()[self._schedule.clock]:.6g}"

        repeats = destination.repeats(self._case)
        recorder.begin(drop_later_outputs=not repeats or bool(checkpoint.stop_reason))
        # A run that has a reason to stop already was cut off while its final file was written.
        ended = checkpoint.stop_reason if repeats else ""
        checkpoint.stop_reason, failure = "", ""
        driver = Driver(stepper, recorder, self._schedule, callbacks)
        for note in self._notes:
            recorder.log.note(note, note)
        if self._units == "scaled" and not self._schedule.units:
            recorder.log.note("units", SCALED_NOTICE)
        try:
            reason = ended if ended in FINAL_REASONS else driver.run(self._deadline)
        except Stalled as error:
            reason = "failed"
            failure = f"the run cannot go on at {moment()}: {error}. "
            failure += diagnosis(stepper)
            checkpoint.warnings["failure"] = failure
        except CallbackError:
            recorder.save_checkpoint()
            raise
        checkpoint.stop_reason = "" if reason == INTERRUPTED else reason
        recorder.judge_the_start_up()
        recorder.save_checkpoint()
        if reason == INTERRUPTED:
            raise KeyboardInterrupt(f"interrupted at {moment()}")
        if reason != COMPLETED:
            recorder.write_last_state()
        # A failed run does not take the place of an earlier result.
        if not (failure and self._ranks.on_root(destination.journal.result.exists)):
            recorder.finish()
        return failure

    def _start(self, threads: int | None) -> tuple["Stepper", Checkpoint, Header]:
        signature = self._fields.signature
        stepper = first_stepper(self._problem, self._fields, self._schedule, self._ranks, threads)
        del self._fields
        unit, temperature = self._scales.temperature, stepper.diagnostics.temperature
        self._ranks.on_root(self._destination.journal.discard)
        fields, theta = stepper.equations.fields, stepper.diagnostics.theta
        return (
            stepper,
            Checkpoint(
                unit, temperature, fields, stepper.integrator, start=signature, first_theta=theta
            ),
            describe_run(self._problem, unit * temperature, theta, self._units, self._case),
        )

    def _check_sources(self, earlier: dict[str, Any]) -> None:
        """Compare the sources that a script has added, which the case's text does not show."""
        own = {k: v for source in self._problem.sources for k, v in source.provenance().items()}
        for name in general_sources(own | earlier):
            now, before = (each.get(f"source_{name}", "nothing") for each in (own, earlier))
            if now != before:
                raise InputError(
                    f"the source {name} is {now}, but the run to resume has {before}; give the "
                    "same one, or overwrite the result or name another"
                )

    def _check_start(self, initial: InitialCondition) -> None:
        """Refuse to resume a run that began from another file or from other arrays."""
        if not initial.base:
            return
        if self._saved.start is None:
            text = "initial: this older run did not record its start, so that cannot be compared"
            warnings.warn(text, RunWarning, stacklevel=5)
            return
        recorded = self._saved.start

        def is_recorded(start: InitialCondition) -> bool:
            signature = starting_fields(self._problem, start, self._ranks).signature
            return same_start(signature or [], recorded)

        if is_recorded(initial):
            return
        base = initial.unconverted_base
        if base and is_recorded(dataclasses.replace(initial, base=base)):
            self._notes = (UNCONVERTED_START,)
        else:
            raise InputError(
                "initial: these fields are not those that the run to resume started from; give the "
                "same ones, or overwrite the result or name another"
            )

    def _resume(self, threads: int | None) -> tuple["Stepper", Checkpoint, Header]:
        from hydro.discretization.equations import Equations
        from hydro.time_stepping.stepper import Stepper

        journal, saved, schedule = self._destination.journal, self._saved, self._schedule
        self._ranks.on_root(lambda: None if journal.exists() else unpack(journal, self._units))
        equations = Equations(
            self._problem, self._scales, saved.fields.components, self._ranks, threads
        )
        state, block = equations.new_state(), equations.block
        with opened(journal.checkpoint) as file:
            for row, field in enumerate(block.interior(state)):
                field[...] = read_checkpoint(file)[1][(row, *block.in_grid)]
            jacobian_state = None if (kept := read_jacobian_state(file)) is None else kept[...]
        stepper = Stepper(
            equations, state, schedule.tolerance, schedule.clock == "t", saved.integrator,
            schedule.method,
        )  # fmt: skip
        stepper.restore_jacobian(jacobian_state)
        equations.evaluations = saved.rhs_evaluations
        saved.warnings.pop("failure", None)
        header = journal.read_header()
        header.attrs["case"] = self._case
        header.attrs.pop("si", None)
        header.attrs |= {"si": 1} if self._problem.is_si else {}
        return stepper, saved, header

    def _check_end(self) -> None:
        schedule, integrator = self._schedule, self._saved.integrator
        now = (
            integrator.s if schedule.clock == "s" else self._scales.time_at(integrator.scaled_time)
        )
        if schedule.end < now and not math.isclose(schedule.end, now, rel_tol=1e-13):
            raise InputError(
                f"run.until_{schedule.clock} = {schedule.end:g}: the run has already reached "
                f"{now:g}; to resume it, give that or a later end"
            )

    def _choose_units(self) -> str:
        """Return how to write the fields: in "physical" units, or "scaled" as in T/⟨T⟩."""
        schedule, scales, earlier = self._schedule, self._scales, self._destination.earlier
        collisions = schedule.end if schedule.clock == "s" else scales.scaled_time_at(schedule.end)
        coldest = math.log(min(scales.temperature, scales.speed**2)) - scales.rescaling * collisions
        if schedule.units == "physical" and coldest < COLDEST:
            raise InputError(
                f'output.units = "physical": T would fall to about 1e{coldest / math.log(10):.0f}, '
                'out of a double\'s range; use "scaled", or leave it unset'
            )
        was_scaled = earlier is not None and earlier.is_scaled
        units = schedule.units or ("scaled" if coldest < COLDEST or was_scaled else "physical")
        is_unfinished = self._destination.journal.exists()
        if earlier and is_unfinished and units != earlier.attrs["field_units"]:
            raise InputError(
                f"output.units: the unfinished run is {earlier.attrs['field_units']} and this one "
                f"would be {units}; finish it as it was, then extend it"
            )
        return units
