"""This module says how long a run lasts, when it writes, and what ends it early."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

DEFAULT_TOLERANCE = 1e-7
Method = Literal["auto", "explicit", "implicit"]
FieldUnits = Literal["physical", "scaled"]


# A shaken run's outputs divide a period so, unless the case says otherwise.
FRAMES_PER_PERIOD, SAMPLES_PER_PERIOD = 12, 48


def stroboscopic_spacing(period: float, end: float, phases: int, most: float) -> float:
    """Return a time between outputs that visits `phases` phases of a shaking period in turn.

    To make no more than `most` outputs up to the time `end`, it skips whole periods between
    outputs. The number skipped is even, so that a subharmonic pattern keeps its phase.
    """
    skipped = 2 * math.ceil(max(end / period / most - 1 / phases, 0) / 2)
    return (skipped + 1 / phases) * period


class Output(NamedTuple):
    """An `Output` is a time at which a run writes, and says if fields or time series are due."""

    time: float
    frame: bool
    series: bool
    ends_a_period: bool = False


@dataclass(frozen=True)
class Schedule:
    """A `Schedule` says when a run ends, when it writes, and what stops it early.

    Its `clock` is "t" for physical time, or "s" for time counted in collision times.
    """

    clock: Literal["s", "t"]
    end: float
    frame_every: float
    series_every: float
    tolerance: float = DEFAULT_TOLERANCE
    units: FieldUnits | None = None  # None means physical units, if a double can hold them.
    stop_volume_fraction: float = math.inf
    stop_density_contrast: float = math.inf
    stop_steady: float = 0.0
    stop_wall_seconds: float = math.inf
    method: Method = "auto"
    period: float = 0.0  # This is the period of the forcing, if the clock is t.

    def output_after(self, time: float) -> Output:
        """Return the first output after a time."""
        frame, series = (self._next(time, every) for every in (self.frame_every, self.series_every))
        period = self._next(time, self.period) if self.period and self.stop_steady else math.inf
        soonest = min(frame, series, period)
        return Output(soonest, *(math.isclose(each, soonest) for each in (frame, series, period)))

    def _next(self, time: float, every: float) -> float:
        """Return the first multiple of `every` after a time, or the end if that comes sooner."""
        # Rounded, so that 3 × 0.1 can be selected as 0.3.
        multiple = float(f"{(math.floor(time / every * (1 + 2e-9)) + 1) * every:.15g}")
        return self.end if multiple > self.end * (1 - 2e-9) else multiple
