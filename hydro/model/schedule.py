"""How long a run lasts, when it writes, and what ends it early."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

DEFAULT_TOLERANCE = 1e-7
Method = Literal["auto", "explicit", "implicit"]
FieldUnits = Literal["physical", "scaled"]


# A shaken run's outputs divide a period so, unless the case says otherwise.
FRAMES_PER_PERIOD, SAMPLES_PER_PERIOD = 12, 48


def in_step(period: float, end: float, phases: int, most: float) -> float:
    """A spacing that goes through so many `phases` of a period in turn, in at `most` outputs.

    If need be it skips periods, as a stroboscope does: an even number, for subharmonic patterns.
    """
    skipped = 2 * math.ceil(max(end / period / most - 1 / phases, 0) / 2)
    return (skipped + 1 / phases) * period


class Output(NamedTuple):
    time: float
    frame: bool
    series: bool
    ends_a_period: bool = False


@dataclass(frozen=True)
class Schedule:
    clock: Literal["s", "t"]
    end: float
    frame_every: float
    series_every: float
    tolerance: float = DEFAULT_TOLERANCE
    units: FieldUnits | None = None  # None: physical, if a double can hold them
    stop_volume_fraction: float = math.inf
    stop_density_contrast: float = math.inf
    stop_steady: float = 0.0
    stop_wall_seconds: float = math.inf
    method: Method = "auto"
    period: float = 0.0  # of the shaking, if the clock is t

    def output_after(self, time: float) -> Output:
        frame, series = (self._next(time, every) for every in (self.frame_every, self.series_every))
        period = self._next(time, self.period) if self.period and self.stop_steady else math.inf
        soonest = min(frame, series, period)
        return Output(soonest, *(math.isclose(each, soonest) for each in (frame, series, period)))

    def _next(self, time: float, every: float) -> float:
        # Rounded, so that 3 × 0.1 can be selected as 0.3.
        multiple = float(f"{(math.floor(time / every * (1 + 2e-9)) + 1) * every:.15g}")
        return self.end if multiple > self.end * (1 - 2e-9) else multiple
