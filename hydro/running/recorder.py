"""This module writes a run's outputs: snapshots of the fields, time series and checkpoints."""

from typing import Any

from hydro.model.schedule import Schedule
from hydro.running.sampling import frame_record, sample_of
from hydro.running.small_boxes import small_sides, varying_axes
from hydro.running.start_up import has_settled, is_still_cooling
from hydro.running.warning_log import Clocks, WarningLog
from hydro.storage.checkpoint import Checkpoint, write_checkpoint
from hydro.storage.dataset import Header
from hydro.storage.journal import Journal
from hydro.storage.packing import new_netcdf, pack
from hydro.time_stepping.stepper import Stepper

ORDERLY_ENDS = "completed", "steady_state", "on_output"


class Recorder:
    """A `Recorder` writes a run's outputs and checkpoints, and keeps its warnings."""

    def __init__(
        self,
        journal: Journal,
        header: Header,
        stepper: Stepper,
        checkpoint: Checkpoint,
        schedule: Schedule,
    ) -> None:
        self.checkpoint, self._clock = checkpoint, schedule.clock
        self._journal, self._header, self._stepper = journal, header, stepper
        self._frames, self._series = journal.frames(header), journal.series(header)
        self._equations, self._ranks = stepper.equations, stepper.equations.ranks
        self.log = WarningLog(
            checkpoint, self._equations.problem, schedule, self.now, shows=self._ranks.is_root
        )
        self._latest: dict[str, float] = {}

    def now(self) -> Clocks:
        integrator = self._stepper.integrator
        return {"s": integrator.s, "t": self._equations.scales.time_at(integrator.scaled_time)}

    def begin(self, drop_later_outputs: bool) -> None:
        """Prepare the files to which the run appends its outputs.

        With `drop_later_outputs`, delete the outputs that were written after the last checkpoint.
        """
        if drop_later_outputs:
            self._ranks.on_root(self._drop_later_outputs)
        # A new run gets its header with its first checkpoint, so every journal can be resumed.
        if self.checkpoint.frames:
            self._ranks.on_root(lambda: self._journal.write_header(self._header))

    def write(self, frame: bool, series: bool, t: float | None = None) -> None:
        """Write a snapshot of the fields (`frame`), one value of each time `series`, or both.

        If `t` is given, it replaces the solver's time, which matches it only to round-off.
        """
        checkpoint, snapshot = self.checkpoint, self._stepper.snapshot()
        sample = sample_of(snapshot, checkpoint.first_temperature, checkpoint.first_theta)
        self._latest = sample
        if t is not None:
            sample["t_series"] = t
        if series:
            row = [sample[name] for name in self._header.series]
            self._ranks.on_root(lambda: self._series.write(checkpoint.samples, [row]))
            checkpoint.samples += 1
        if frame:

            def save(fields: Any) -> None:
                record = frame_record(self._header, sample, snapshot, fields)
                self._frames.write(checkpoint.frames, record)

            self._ranks.with_gathered_fields(self._stepper.primitives(), self._header.cells, save)
            checkpoint.frames += 1

    def last_frame(self) -> Any:
        """Return the frame that has just been written, as a dataset."""
        from hydro.storage.reading import read_frame

        return read_frame(self._journal, self._header, self.checkpoint.frames - 1, self._latest)

    def write_last_state(self) -> None:
        """Write the final state of a run that stops early, as an extra output.

        The checkpoint does not count this output, so a resumed run discards it.
        """

        def latest() -> list[float]:
            self._drop_later_outputs()
            columns = self._journal.columns(self._header)
            return [float(columns[name][-1]) for name in ("s", "s_series")]

        frame, series = (s < self._stepper.integrator.s for s in self._ranks.on_root(latest))
        self.write(frame, series)

    def judge_the_start_up(self) -> None:
        """Decide whether the gas had settled when the run ended normally.

        If it had, warnings from the initial transient are not shown. If it was still cooling, warn
        of a box that is too small.
        """
        problem, reason = self._equations.problem, self.checkpoint.stop_reason

        def judged() -> list[bool]:
            columns, count = self._journal.columns(self._header), self.checkpoint.samples
            series = {name: columns[name][:count] for name in self._header.series}
            judges = has_settled, is_still_cooling
            return [judge(problem, series, self._clock) for judge in judges]

        # What a ramp does to the gas is the result, however the run ends.
        if reason not in ORDERLY_ENDS or problem.conservation.must_cool or problem.ramp_times:
            return
        is_settled, is_cooling = self._ranks.on_root(judged)
        self.log.has_settled = is_settled or reason == "steady_state"
        if is_cooling and not self.log.has_settled:
            for kind, text in small_sides(problem, varying_axes(self._stepper), is_cooling=True):
                self.log.note(kind, text)

    def save_checkpoint(self) -> None:
        checkpoint = self.checkpoint
        checkpoint.rhs_evaluations = self._equations.evaluations
        self._header.attrs.update(
            stop_reason=checkpoint.stop_reason or "unfinished",
            warnings=self.log.text(),
            rhs_evaluations=checkpoint.rhs_evaluations,
            implicit_steps=checkpoint.integrator.implicit.count,
            stepping_seconds=checkpoint.stepping_seconds,
        )

        def save(state: Any) -> None:
            self._frames.sync()
            self._series.sync()
            with new_netcdf(self._journal.checkpoint, self._journal) as file:
                write_checkpoint(file, checkpoint, state, self._stepper.jacobian_state)
            self._journal.write_header(self._header)

        own = self._equations.block.interior(self._stepper.state)
        self._ranks.with_gathered_fields(own, self._header.cells, save)

    def finish(self) -> None:
        """Combine the outputs that were written during the run into the final netCDF file."""
        self._ranks.on_root(lambda: pack(self._journal, self._header))

    def _drop_later_outputs(self) -> None:
        self._frames.keep(self.checkpoint.frames)
        self._series.keep(self.checkpoint.samples)
