"""This module has a run's time loop, which steps, writes outputs, warns and saves checkpoints."""

import time

from closure.support.jit import running_seconds
from hydro.model.schedule import Output, Schedule
from hydro.running.callbacks import Callbacks, call, call_on_output
from hydro.running.interrupts import deferred_interrupts
from hydro.running.monitoring import lasting_warnings_of, reason_to_stop, state_checks
from hydro.running.periodicity import for_the_last_cycle, periods_of_cycle
from hydro.running.recorder import Recorder
from hydro.running.small_boxes import small_sides, varying_axes
from hydro.running.wall_layers import layer_checks, pull_checks
from hydro.storage.checkpoint import PeriodHistory
from hydro.time_stepping.method_selection import why_implicit_is_impossible
from hydro.time_stepping.stepper import Stepper

COMPLETED, INTERRUPTED = "completed", "interrupted"
# Checkpoints come at least this many seconds apart, and take at most this share of the time.
CHECKPOINT_SECONDS, CHECKPOINT_SHARE = 1.0, 0.02
# However sparse the outputs, the walls are checked once in so many evaluations of the rates.
PULL_INTERVAL, LAYER_INTERVAL = 64, 4096


class Driver:
    """A `Driver` advances a run in time, and writes each output when it is due.

    Its methods that return a string return the reason to stop, which is empty if there is none.
    """

    def __init__(
        self, stepper: Stepper, recorder: Recorder, schedule: Schedule, callbacks: Callbacks
    ) -> None:
        self._stepper, self._recorder, self._schedule = stepper, recorder, schedule
        self._checkpoint, self._callbacks = recorder.checkpoint, callbacks
        self._ranks = stepper.equations.ranks
        self._next_checkpoint = time.monotonic() + CHECKPOINT_SECONDS

    def on_clock(self, time: float) -> float:
        """Convert a time from the unit in which the case gives it to the time stepper's unit."""
        return (
            self._stepper.equations.scales.scaled_time_at(time)
            if self._schedule.clock == "t"
            else time
        )

    def run(self, deadline: float) -> str:
        """Step until the run must stop, and return why.

        `deadline` is a `time.monotonic()` value.
        """
        stepper, checkpoint, schedule = self._stepper, self._checkpoint, self._schedule
        self._warn_at_the_start()
        if not schedule.stop_steady:
            checkpoint.cycle = PeriodHistory()
        with deferred_interrupts() as signals:
            reason = ""
            if checkpoint.frames == 0:
                self._recorder.write(frame=True, series=True)
                self._recorder.save_checkpoint()
                reason = self._show_frame()
            reason = self._check_state() or reason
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
                    reason = self._write_output(output)
                reason = (
                    self._check_state() or reason or self._check_wall_clock(bool(signals), deadline)
                )
        return COMPLETED if checkpoint.reached >= schedule.end else reason

    def _warn_at_the_start(self) -> None:
        problem, log = self._stepper.equations.problem, self._recorder.log
        small = small_sides(problem, varying_axes(self._stepper))
        for kind, text in *small, *lasting_warnings_of(problem):
            log.note(kind, text)
        if self._schedule.method == "implicit":
            text = 'run.method = "implicit": the run takes explicit steps instead,'
        elif problem.vacuum_axes:
            text = "an open top is very slow with explicit steps, which this run takes"
        else:
            return
        if cause := why_implicit_is_impossible(self._stepper.equations):
            log.note("method", f"{text} since {cause}")

    def _check_walls(self, evaluations_before: int, is_output: bool) -> None:
        """Warn if a wall pulls on the gas, or if the layer on a wall is unresolved or too rarefied.

        The tests run at each output, and at intervals in between.
        The intervals count evaluations of the equations, so a resumed run tests the same states.
        """
        evaluations = self._stepper.equations.evaluations
        for interval, find in (PULL_INTERVAL, pull_checks), (LAYER_INTERVAL, layer_checks):
            if is_output or evaluations // interval > evaluations_before // interval:
                self._recorder.log.follow(find(self._stepper))

    def _write_output(self, output: Output) -> str:
        recorder, asked = self._recorder, output.time if self._schedule.clock == "t" else None
        recorder.write(output.frame, output.series, asked)
        self._checkpoint.reached = output.time
        reason = self._show_frame() if output.frame else ""
        return (self._end_period(output.time) if output.ends_a_period else "") or reason

    def _end_period(self, time: float) -> str:
        """At the end of a period of shaking, test whether the flow has become periodic.

        If so, let one more cycle be written, and then return "steady_state" to stop the run.
        """
        cycle, schedule = self._checkpoint.cycle, self._schedule
        if self._stepper.snapshot().problem.ramps:
            return ""
        periods = periods_of_cycle(cycle, self._stepper, schedule.stop_steady)
        if periods and not cycle.closes_at:
            cycle.closes_at = time + periods * schedule.period
        elif cycle.closes_at and time >= cycle.closes_at:
            cycle.closes_at = 0.0
            return "steady_state"
        return ""

    def _show_frame(self) -> str:
        if not (callback := self._callbacks.on_output):
            return ""
        stops, warning = self._ranks.on_root(
            lambda: call_on_output(callback, self._recorder.last_frame())
        )
        if warning:
            self._recorder.log.note(warning, warning)
        return "on_output" if stops else ""

    def _check_state(self) -> str:
        stepper, snapshot = self._stepper, self._stepper.snapshot()
        self._recorder.log.follow(state_checks(snapshot))
        if self._callbacks.progress:
            call(self._callbacks.progress, stepper.clock / self.on_clock(self._schedule.end))
        if reason := reason_to_stop(stepper, snapshot, self._schedule):
            self._recorder.log.follow(layer_checks(stepper))
        return reason

    def _check_wall_clock(self, interrupted: bool, deadline: float) -> str:
        """Save a checkpoint if one is due, or stop after a signal or at the deadline."""
        now = time.monotonic()
        # Ranks have their own clocks and signals, so all act on the most urgent request of any.
        requests = True, now > self._next_checkpoint, now > deadline, interrupted
        most_urgent = self._ranks.max(max(i for i, is_made in enumerate(requests) if is_made))
        action = ("", "checkpoint", "wall_clock", INTERRUPTED)[int(most_urgent)]
        if action != "checkpoint":
            return action
        self._recorder.save_checkpoint()
        cost = time.monotonic() - now
        self._next_checkpoint = now + max(CHECKPOINT_SECONDS, cost / CHECKPOINT_SHARE)
        return ""
