"""Step a run through its schedule, feeding the outputs, the warnings and the checkpoints."""

import time
import warnings
from collections.abc import Callable

from hydro.errors import RunWarning
from hydro.running.interrupts import deferred_interrupts
from hydro.running.recorder import Recorder
from hydro.running.watch import concerns, reason_to_stop
from hydro.schedule import Schedule
from hydro.scheme.stepping import Stepper

Progress = Callable[[float], None]  # is told the share of the run that is done

COMPLETED, INTERRUPTED = "completed", "interrupted"
# Checkpoints come at least this many seconds apart, and take at most this share of the time.
CHECKPOINT_SECONDS, CHECKPOINT_SHARE = 1.0, 0.02


class Driver:
    def __init__(
        self, stepper: Stepper, recorder: Recorder, schedule: Schedule, progress: Progress | None
    ) -> None:
        self._stepper, self._recorder, self._schedule = stepper, recorder, schedule
        self._checkpoint, self._progress = recorder.checkpoint, progress
        self._ranks = stepper.equations.ranks
        self._next_checkpoint = time.monotonic() + CHECKPOINT_SECONDS

    def on_clock(self, time: float) -> float:
        """The stepper's clock at a time on the schedule's."""
        return self._stepper.equations.scales.age_at(time) if self._schedule.clock == "t" else time

    def warn(self, kind: str, text: str) -> None:
        if kind not in self._checkpoint.warnings:
            self._checkpoint.warnings[kind] = text
            if self._ranks.is_root:
                warnings.warn(text, RunWarning, stacklevel=2)

    def run(self, deadline: float) -> str:
        """Return the reason for stopping. `deadline` is on `time.monotonic`."""
        stepper, checkpoint, schedule = self._stepper, self._checkpoint, self._schedule
        with deferred_interrupts() as signals:
            if checkpoint.frames == 0:
                self._recorder.write(frame=True, series=True)
                self._recorder.save_checkpoint()
            reason = self._look()
            while not reason and checkpoint.reached < schedule.end:
                output = schedule.output_after(checkpoint.reached)
                target = self.on_clock(output.time)
                started = time.perf_counter()
                stepper.step_towards(target)
                checkpoint.stepping_seconds += time.perf_counter() - started
                if stepper.clock >= target:
                    self._recorder.write(output.frame, output.series)
                    checkpoint.reached = output.time
                reason = self._look() or self._keep_time(bool(signals), deadline)
        return COMPLETED if checkpoint.reached >= schedule.end else reason

    def _look(self) -> str:
        for concern in concerns(self._stepper):
            self.warn(*concern)
        if self._progress:
            self._progress(self._stepper.clock / self.on_clock(self._schedule.end))
        return reason_to_stop(self._stepper, self._schedule)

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
