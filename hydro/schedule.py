"""How long a run lasts, when it writes, and what ends it early."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

DEFAULT_TOLERANCE = 1e-7
Method = Literal["auto", "explicit", "implicit"]
FieldUnits = Literal["physical", "scaled"]


class Output(NamedTuple):
    time: float
    frame: bool
    series: bool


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

    def output_after(self, time: float) -> Output:
        frame, series = (self._next(time, every) for every in (self.frame_every, self.series_every))
        soonest = min(frame, series)
        return Output(soonest, math.isclose(frame, soonest), math.isclose(series, soonest))

    def _next(self, time: float, every: float) -> float:
        # Rounded, so that 3 × 0.1 can be selected as 0.3.
        multiple = float(f"{(math.floor(time / every * (1 + 2e-9)) + 1) * every:.15g}")
        return self.end if multiple > self.end * (1 - 2e-9) else multiple
