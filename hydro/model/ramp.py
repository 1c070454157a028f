"""Define a ramp, which changes one parameter of a wall or a source in time."""

import bisect
import functools
import itertools
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from hydro.model.conservation import Influence
from hydro.model.part import ProblemPart, Setting

if TYPE_CHECKING:
    from hydro.model.problem import Problem
    from hydro.model.snapshot import Snapshot

ATTRIBUTE = "ramps"  # A dataset keeps the times and values of its ramps under this name, as JSON.


@dataclass(frozen=True)
class PiecewiseLinear:
    """A `PiecewiseLinear` function runs straight between its `values`, and is constant beyond them.

    The `times` never fall. One that is given twice is a jump. They divide all time into *pieces*.
    """

    times: tuple[float, ...]
    values: tuple[float, ...]

    @functools.cached_property
    def peak(self) -> float:
        """Return the value of the largest size, from the time 0 on."""
        return max(self._values_from(0.0), key=abs)

    def changes_after(self, time: float) -> bool:
        """Return whether the function takes any other value after this time."""
        return len(set(self._values_from(time))) > 1

    def jumps_at(self, time: float) -> bool:
        """Return whether this time is listed with two different values."""
        first, last = bisect.bisect_left(self.times, time), bisect.bisect_right(self.times, time)
        return len(set(self.values[first:last])) > 1

    def _values_from(self, time: float) -> tuple[float, ...]:
        """Return the values at the ends of the piece that follows a time, and all later ones."""
        return self.values[max(bisect.bisect_right(self.times, time) - 1, 0) :]

    def evaluate(self, time: float, since: float | None = None) -> tuple[float, float, float]:
        """Return the value at a time, its slope, and its integral from the time 0.

        At a jump the later value is returned. If `since` is given, the piece that holds or begins
        at that time is used instead, so that a step which ends on a jump sees the earlier value.
        """
        after = bisect.bisect_right(self.times, time if since is None else since)
        before = max(after - 1, 0)
        start, first, slope = self.times[before], self.values[before], 0.0
        value = first
        if 0 < after < len(self.times):
            rise, duration = self.values[after] - first, self.times[after] - start
            value, slope = first + rise * min(max((time - start) / duration, 0), 1), rise / duration
        return value, slope, self._integrals[before] + (time - start) * (first + value) / 2

    @functools.cached_property
    def _integrals(self) -> list[float]:
        pieces = itertools.pairwise(zip(self.times, self.values, strict=True))
        areas = ((end - start) * (first + last) / 2 for (start, first), (end, last) in pieces)
        return list(itertools.accumulate(areas, initial=self.times[0] * self.values[0]))


class Target(NamedTuple):
    """A `Target` is the parameter that a ramp changes."""

    part: str  # This is the name of a wall or of a source.
    parameter: str
    component: int | None = None  # Only a vector has one.
    unit: float = 1.0  # The parameter is this times the ramp's value.


@dataclass(frozen=True)
class Ramp(ProblemPart):
    """A `Ramp` makes the case's `key` follow a function of physical time, its `course`.

    A problem's own walls and sources hold each ramp's peak, and `Problem.at` gives them at a time.
    """

    key: str
    course: PiecewiseLinear
    target: Target

    @functools.cached_property
    def changes(self) -> bool:
        """Return whether the ramp is anything but a constant, which its part already holds."""
        return self.course.changes_after(0.0)

    def setting(self, time: float, since: float | None = None) -> Setting:
        """Return the target's value at a time. `since` is as for `PiecewiseLinear.evaluate`."""
        _, parameter, component, unit = self.target
        value, slope, integral = self.course.evaluate(time, since)
        return Setting(parameter, component, time, unit * value, unit * slope, unit * integral)

    def influence(self, problem: "Problem") -> Influence:
        if not self.changes:
            return Influence()
        own = problem.named(self.target.part).influence(problem)
        return Influence(
            heats_up_to=math.inf,
            removes_energy=True,
            sets_scale=True,
            keeps_uniform=own.keeps_uniform,
        )

    def attributes(self, problem: "Problem") -> dict[str, Any]:
        return {ATTRIBUTE: json.dumps({ramp.key: _as_table(ramp.course) for ramp in problem.ramps})}

    def series(self, problem: "Problem") -> Iterable[str]:
        return [self.key]

    def sample(self, snapshot: "Snapshot") -> dict[str, float]:
        return {self.key: self.course.evaluate(snapshot.time)[0]}


def _as_table(course: PiecewiseLinear) -> dict[str, tuple[float, ...]]:
    return {"times": course.times, "values": course.values}


def ramps_in(attrs: Mapping[Any, Any]) -> dict[str, PiecewiseLinear]:
    """Return the course of each ramped key of a result, from its attributes."""
    tables = json.loads(attrs.get(ATTRIBUTE, "{}"))
    return {
        key: PiecewiseLinear(tuple(table["times"]), tuple(table["values"]))
        for key, table in tables.items()
    }


def listed_times(courses: Iterable[PiecewiseLinear]) -> list[float]:
    """Return the times after 0 at which any of these functions may bend or jump, in order."""
    changing = (course for course in courses if course.changes_after(0.0))
    return sorted({time for course in changing for time in course.times if time > 0})


def is_a_ramped_key(name: str) -> bool:
    """Return whether a variable's name is a key of a case, as that of a ramp's time series is."""
    return name.startswith(("domain.", "gas."))


def changes_gravity(courses: Mapping[str, PiecewiseLinear]) -> bool:
    """Return whether the ramps of these keys make gravity change, so that it has no potential."""
    return any("gravity" in key and course.changes_after(0.0) for key, course in courses.items())
