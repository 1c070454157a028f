"""Step a run through its schedule, feeding the outputs, the warnings and the checkpoints."""

import time

from closure.support.jit import running_seconds
from hydro.model.schedule import Output, Schedule
from hydro.running.interrupts import deferred_interrupts
from hydro.running.listeners import Listeners, show, tell
from hydro.running.monitoring import lasting_warnings_of, reason_to_stop, state_checks
from hydro.running.periodicity import for_the_last_cycle, periods_of_cycle
from hydro.running.recorder import Recorder
from hydro.running.small_boxes import small_sides, varying_axes
from hydro.running.wall_layers import layer_checks, pull_checks
from hydro.storage.checkpoint import Cycle
from hydro.time_stepping.method_selection import why_explicit
from hydro.time_stepping.stepper import Stepper

COMPLETED, INTERRUPTED = "completed", "interrupted"
# Checkpoints come at least this many seconds apart, and take at most this share of the time.
CHECKPOINT_SECONDS, CHECKPOINT_SHARE = 1.0, 0.02
# However sparse the outputs, the walls are checked once in so many evaluations of the rates.
PULL_INTERVAL, LAYER_INTERVAL = 64, 4096


class Driver:
    def __init__(
        self, stepper: Stepper, recorder: Recorder, schedule: Schedule, listeners: Listeners
    ) -> None:
        self._stepper, self._recorder, self._schedule = stepper, recorder, schedule
        self._checkpoint, self._listeners = recorder.checkpoint, listeners
        self._ranks = stepper.equations.ranks
        self._next_checkpoint = time.monotonic() + CHECKPOINT_SECONDS

    def on_clock(self, time: float) -> float:
        """The stepper's clock at a time on the schedule's."""
        return (
            self._stepper.equations.scales.scaled_time_at(time)
            if self._schedule.clock == "t"
            else time
        )

    def run(self, deadline: float) -> str:
        """Return the reason for stopping. `deadline` is on `time.monotonic`."""
        stepper, checkpoint, schedule = self._stepper, self._checkpoint, self._schedule
        small = small_sides(stepper.equations.problem, varying_axes(stepper))
        for kind, text in *small, *lasting_warnings_of(stepper.equations.problem):
            self._recorder.log.note(kind, text)
        if schedule.method == "implicit" and (cause := why_explicit(stepper.equations)):
            text = f'run.method = "implicit": the run takes explicit steps instead, since {cause}'
            self._recorder.log.note("method", text)
        elif stepper.equations.problem.vacuum_axes and (cause := why_explicit(stepper.equations)):
            text = (
                f"an open top is very slow with explicit steps, which this run takes since {cause}"
            )
            self._recorder.log.note("method", text)
        if not schedule.stop_steady:
            checkpoint.cycle = Cycle()
        with deferred_interrupts() as signals:
            reason = ""
            if checkpoint.frames == 0:
                self._recorder.write(frame=True, series=True)
                self._recorder.save_checkpoint()
                reason = self._show_frame()
            reason = self._look() or reason
            while not reason and checkpoint.reached < schedule.end:
                output = for_the_last_cycle(schedule, checkpoint.cycle).output_after(
                    checkpoint.reached
                )
                target = self.on_clock(output.time)
                started, evaluations = running_seconds(), stepper.equations.evaluations
                stepper.step_towards(target)
                checkpoint.stepping_seconds += running_seconds() - started
                self._check_walls(evaluations, stepper.clock >= target)
                if stepper.clock >= target:
                    reason = self._put_out(output)
                reason = self._look() or reason or self._keep_time(bool(signals), deadline)
        return COMPLETED if checkpoint.reached >= schedule.end else reason

    def _check_walls(self, evaluations_before: int, is_output: bool) -> None:
        """The count of evaluations is the same after a resume, so the same states are checked."""
        evaluations = self._stepper.equations.evaluations
        for interval, find in (PULL_INTERVAL, pull_checks), (LAYER_INTERVAL, layer_checks):
            if is_output or evaluations // interval > evaluations_before // interval:
                self._recorder.log.follow(find(self._stepper))

    def _put_out(self, output: Output) -> str:
        recorder, asked = self._recorder, output.time if self._schedule.clock == "t" else None
        recorder.write(output.frame, output.series, asked)
        self._checkpoint.reached = output.time
        reason = self._show_frame() if output.frame else ""
        return (self._end_period(output.time) if output.ends_a_period else "") or reason

    def _end_period(self, time: float) -> str:
        cycle, schedule = self._checkpoint.cycle, self._schedule
        periods = periods_of_cycle(cycle, self._stepper, schedule.stop_steady)
        if periods and not cycle.closes_at:
            cycle.closes_at = time + periods * schedule.period
        elif cycle.closes_at and time >= cycle.closes_at:
            cycle.closes_at = 0.0
            return "steady_state"
        return ""

    def _show_frame(self) -> str:
        if not (listener := self._listeners.on_output):
            return ""
        stops, doubt = self._ranks.on_root(lambda: show(listener, self._recorder.last_frame()))
        if doubt:
            self._recorder.log.note(doubt, doubt)
        return "on_output" if stops else ""

    def _look(self) -> str:
        stepper, snapshot = self._stepper, self._stepper.snapshot()
        self._recorder.log.follow(state_checks(snapshot))
        if self._listeners.progress:
            tell(self._listeners.progress, stepper.clock / self.on_clock(self._schedule.end))
        if reason := reason_to_stop(stepper, snapshot, self._schedule):
            self._recorder.log.follow(layer_checks(stepper))
        return reason

    def _keep_time(self, interrupted: bool, deadline: float) -> str:
        now = time.monotonic()
        # Ranks have their own clocks and signals, but must all act alike.
        urge = self._ranks.max(
            3 if interrupted else 2 if now > deadline else now > self._next_checkpoint
        )
        if urge == 1:
            self._recorder.save_checkpoint()
            cost = time.monotonic() - now
            self._next_checkpoint = now + max(CHECKPOINT_SECONDS, cost / CHECKPOINT_SHARE)
        return {3: INTERRUPTED, 2: "wall_clock"}.get(int(urge), "")
