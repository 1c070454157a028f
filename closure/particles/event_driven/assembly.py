"""One independent box of grains, through time."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from closure.particles.collision import Grains
from closure.particles.event_driven import events, tables
from closure.particles.event_driven.apparatus import Apparatus, free_axes
from closure.particles.event_driven.search_cells import empty_lattice, fit_cells, numbers_of
from closure.particles.event_driven.tables import (
    AMPLITUDE,
    CELL,
    CELLS,
    COLLISIONS,
    EVENTS,
    GUARDED,
    HITS,
    LAST_HIT,
    LENGTH,
    PERIODIC,
    PLACE,
    SPIN,
    TIME,
    VELOCITY,
    Drive,
    World,
)
from closure.support.arrays import Floats

EVENTS_PER_CALL = 100_000  # a tenth of a second, after which it can be told to stop
# After so many events for each grain the cells are fitted anew, and time counts from 0 again.
RENEWAL = 60
# The grains' speed is measured after so many events for each grain, but not more often than this.
SPEED_EVENTS, FEWEST_SPEED_EVENTS = 5, 1000
NO_STREAM = 1e-9  # thermal speeds: round-off
KICKS_PER_COLLISION, KICKS_PER_DRAG_TIME, KICKS_PER_RADIAN = 4.0, 10.0, 5.0
# Grains are in lasting contact if nearly all hits are guarded, for so many of each grain or of all.
NEARLY_ALL, LASTING, LONGEST_WAIT = 0.9, 1000, 10**7


@dataclasses.dataclass
class Counters:
    """Where a replica stands in time and in its step."""

    now: float = 0.0
    events: int = 0  # since the last renewal
    # A step is cut into equal flights, between which the bath kicks.
    flight: float = 0.0
    flights_left: int = 0
    time_left: float = 0.0  # of the present flight
    step: float = 0.0
    collisions: float = 0.0  # in this step
    # These three are counted until there are enough events to tell a lasting contact.
    recent_events: int = 0
    recent_hits: float = 0.0
    recent_guarded: float = 0.0
    guarded_in_a_row: float = 0.0


class Assembly:
    """Its `tallies` are since they were last cleared. `is_stuck` tells of lasting contacts.

    Without a bath, the grains' paths do not depend on the times at which they are looked at.
    """

    def __init__(
        self, grains: Grains, apparatus: Apparatus, start: Floats, random: np.random.Generator
    ) -> None:
        """`start` is as from `look`, and is used up."""
        self._set_up(grains, apparatus, len(start), random)
        speed = _speed_of(start[:, 3:6], grains.d) or 1.0
        self._drive = Drive(apparatus.gravity, apparatus.angular_frequency, 0.0, speed)
        for axis in self._free_axes:
            stream = start[:, 3 + axis].mean()
            self._stream[axis] = stream * (abs(stream) > NO_STREAM * speed)
        self._begin(start)

    def _set_up(
        self, grains: Grains, apparatus: Apparatus, count: int, random: np.random.Generator
    ) -> None:
        self._grains, self._apparatus, self._random = grains, apparatus, random
        self.count, self.tallies, self._at = count, np.zeros(tables.TALLIES), Counters()
        self._axes, self._walls = axes_of(apparatus), _walls_of(apparatus)
        self._diary = np.zeros((count, tables.DIARY))
        self._diary[:, LAST_HIT] = -math.inf
        self._motion = _aligned((count, tables.MOTION))
        self._stream, self._carried = np.zeros((2, 3))  # of the gas's own frame
        self._free_axes = free_axes(apparatus)

    def state(self) -> dict[str, Any]:
        """Return all that `restored` needs, as plain values and the live arrays."""
        random = self._random.bit_generator.state
        return {
            "motion": self._motion,
            "diary": self._diary,
            "marks": self._world.marks,
            "times": self._world.times,
            "winners": self._world.winners,
            "heads": self._lattice.heads,
            "tallies": self.tallies.tolist(),
            "axes": self._axes.tolist(),
            "counters": dataclasses.asdict(self._at),
            "phase": self._drive.phase,
            "speed": self._drive.speed,
            "stream": self._stream.tolist(),
            "carried": self._carried.tolist(),
            "random": {**random, "state": {"state": random["state"]["state"].tolist()}},
        }

    @classmethod
    def restored(cls, grains: Grains, apparatus: Apparatus, state: Mapping[str, Any]) -> "Assembly":
        """Return a replica that goes on exactly as the one that gave this `state` would have."""
        self, bits = cls.__new__(cls), np.random.SFC64()
        bits.state = state["random"]
        self._set_up(grains, apparatus, len(state["motion"]), np.random.Generator(bits))
        self._motion[:], self._diary[:] = state["motion"], state["diary"]
        self._stream[:], self._carried[:] = state["stream"], state["carried"]
        self._axes[:], self.tallies[:] = state["axes"], state["tallies"]
        self._at = Counters(**state["counters"])
        self._drive = Drive(
            apparatus.gravity, apparatus.angular_frequency, state["phase"], state["speed"]
        )
        self._empty_the_tables(state["marks"])
        self._world.times[:], self._world.winners[:] = state["times"], state["winners"]
        self._lattice.heads[:] = state["heads"]
        return self

    @property
    def is_stuck(self) -> bool:
        return self._at.guarded_in_a_row > min(LASTING * self.count, LONGEST_WAIT)

    @property
    def _now(self) -> float:
        return self._at.now

    def advance(self, duration: float) -> bool:
        """Take a whole step, and return whether the grains got to its end."""
        self.begin_step(duration)
        return self.finish_step()

    def begin_step(self, duration: float) -> None:
        """Set the length of the next step, which `finish_step` takes.

        The bath acts by Strang splitting: all the grains are kicked at once, with half a kick at
        each end of the step. Kicked in turn, those of a moving gas would differ in the drag that
        they had had so far, and that difference would be heat.
        """
        at = self._at
        at.flights_left = max(math.ceil(duration * self._kick_rate()), 1)
        at.time_left = at.flight = duration / at.flights_left
        at.step, at.collisions = duration, 0.0
        self._kick(at.flight / 2)

    def finish_step(self, must_stop: Callable[[], bool] = bool) -> bool:
        """Return false if it has to stop short. A later call then goes on from there."""
        at = self._at
        while at.flights_left:
            if must_stop() or self.is_stuck:
                return False
            if self._fly():
                at.flights_left, at.time_left = at.flights_left - 1, at.flight
                self._kick(at.flight if at.flights_left else at.flight / 2)
        return True

    def _fly(self) -> bool:
        """Follow a batch of events, and return whether the flight has come to its end."""
        at, tallies, renewal = self._at, self._world.tallies, RENEWAL * self.count
        period = max(SPEED_EVENTS * self.count, FEWEST_SPEED_EVENTS)
        most = min(EVENTS_PER_CALL, period - at.events % period, renewal - at.events)
        until = at.now + at.time_left
        at.now = events.advance(
            self._world, self._lattice, self._drive, self._grains, until, most, self._random
        )
        at.time_left, is_done = until - at.now, bool(tallies[EVENTS] < most)
        self._count(tallies)
        if at.events == renewal:
            self.renew()
        if not is_done and at.events % period == 0:
            self._measure_the_speed(self._look_in_its_frame()[:, 3:6])
        return is_done

    def _kick(self, span: float) -> None:
        if not any(kicks := self._apparatus.kicks):
            return
        world, velocities = self._world, self._motion[:, VELOCITY : VELOCITY + 3]
        events.kick_all(world, self._drive, self._grains, kicks, self._now, span, self._random)
        self._restart_the_clock()
        for axis in self._free_axes:
            drift = velocities[:, axis].mean()
            velocities[:, axis] -= drift
            world.tallies[tables.FROM_NOISE] -= 0.5 * self.count * drift**2
        self._count(world.tallies)
        self._measure_the_speed(velocities)

    def _measure_the_speed(self, velocities: Floats) -> None:
        speed = _speed_of(velocities, self._grains.d) or self._drive.speed
        self._drive = self._drive._replace(speed=speed)

    def look(self) -> Floats:
        """A row for each grain, in no lasting order: place, velocity and spin σω/2."""
        seen = self._look_in_its_frame()
        for axis in np.flatnonzero(self._stream):
            carried = self._carried[axis] + self._stream[axis] * self._now
            seen[:, axis] = (seen[:, axis] + carried) % self._axes[axis, LENGTH]
            seen[:, 3 + axis] += self._stream[axis]
        return seen

    def _look_in_its_frame(self) -> Floats:
        seen = np.empty((self.count, 9))
        events.look(self._world, self._drive, self._now, seen)
        return seen

    def renew(self, factor: float = 1.0) -> None:
        """A `factor` on all speeds changes their unit; only if nothing else has a speed."""
        seen = self._look_in_its_frame()
        self._diary[:, LAST_HIT] = (self._diary[:, LAST_HIT] - self._now) / factor
        self._restart_the_clock()
        self._stream *= factor
        seen[:, 3:] *= factor
        self._drive = self._drive._replace(speed=self._drive.speed * factor)
        del self._world, self._lattice
        self._begin(seen)

    def _restart_the_clock(self) -> None:
        drive, now = self._drive, self._now
        self._carried = (self._carried + self._stream * now) % self._axes[:, LENGTH]
        self._drive = drive._replace(phase=(drive.phase + drive.angular_frequency * now) % math.tau)
        self._at.now = 0.0

    def _count(self, tallies: Floats) -> None:
        """Take over the kernels' tallies, and clear them."""
        at, new = self._at, tallies.tolist()
        self.tallies += tallies
        tallies[:] = 0.0
        at.events += int(new[EVENTS])
        at.collisions += new[COLLISIONS]
        at.recent_events += int(new[EVENTS])
        at.recent_hits += new[HITS]
        at.recent_guarded += new[GUARDED]
        if at.recent_events < min(EVENTS_PER_CALL, RENEWAL * self.count):
            return
        if at.recent_guarded > NEARLY_ALL * at.recent_hits:
            at.guarded_in_a_row += at.recent_guarded
        elif at.recent_hits:
            at.guarded_in_a_row = 0.0
        at.recent_events, at.recent_hits, at.recent_guarded = 0, 0.0, 0.0

    def _kick_rate(self) -> float:
        """Collisions are as in the last step, or at least those in the volume a grain sweeps."""
        apparatus, at = self._apparatus, self._at
        if not any(kicks := apparatus.kicks):
            return 0.0
        density = self.count / math.prod(apparatus.lengths)
        swept = (7.0 if self._grains.d == 3 else 3.5) * density * self._drive.speed
        seen = 2 * at.collisions / (self.count * at.step) if at.step else 0.0
        return max(
            KICKS_PER_COLLISION * max(seen, swept),
            KICKS_PER_DRAG_TIME * max(kicks.drag, kicks.spin_drag),
            KICKS_PER_RADIAN * apparatus.angular_frequency * bool(kicks.drag),
        )

    def _begin(self, seen: Floats) -> None:
        axes, drive = self._axes, self._drive
        for axis in self._free_axes:
            seen[:, 3 + axis] -= seen[:, 3 + axis].mean()
        places, is_periodic = seen[:, :3], axes[:, PERIODIC] > 0
        places += axes[:, AMPLITUDE] * math.sin(drive.phase)
        np.remainder(places, axes[:, LENGTH], out=places, where=is_periodic)
        seen[:, 3:6] += axes[:, AMPLITUDE] * drive.angular_frequency * math.cos(drive.phase)
        cells = fit_cells(axes, places, self._grains.d)
        # Neighbours in space become neighbours in memory.
        order = np.argsort(numbers_of(axes, cells), kind="stable")
        self._diary[:, SPIN : SPIN + 3] = seen[:, 6:]
        for column in range(6):
            self._motion[:, PLACE + column] = seen[order, column]
        for column in range(LAST_HIT + 1):
            self._diary[:, column] = self._diary[order, column]
        marks = np.zeros((self.count, tables.MARKS), np.int32)
        marks[:, CELL : CELL + 3] = cells[order]
        self._motion[:, TIME] = self._at.events = 0
        self._empty_the_tables(marks)
        events.join_cells(self._world, self._lattice)

    def _empty_the_tables(self, marks: Any) -> None:
        self._world = World(
            self._motion, self._diary, np.ascontiguousarray(marks, np.int32),
            np.full(2 * self.count, math.inf), np.zeros(2 * self.count, np.int32),
            self._axes, self._walls, np.zeros(tables.TALLIES),
        )  # fmt: skip
        self._lattice = empty_lattice(self._axes)


def _speed_of(velocities: Floats, d: int) -> float:
    return math.sqrt(sum(velocities[:, axis].var() for axis in range(d)) / d)


def axes_of(apparatus: Apparatus) -> Floats:
    axes = np.zeros((3, tables.AXIS))
    axes[:, [LENGTH, CELLS, tables.CELL_WIDTH]] = 1.0
    axes[:, AMPLITUDE] = apparatus.amplitude
    for axis, length in enumerate(apparatus.lengths):
        axes[axis, [LENGTH, PERIODIC]] = length, axis not in apparatus.walls
    return axes


def _walls_of(apparatus: Apparatus) -> Floats:
    walls = np.zeros((6, tables.SIDE))
    for axis, pair in apparatus.walls.items():
        for end, wall in enumerate(pair):
            if wall is not None:
                walls[2 * axis + end] = 1.0, *wall[:-1], *wall.velocity
    return walls


def _aligned(shape: tuple[int, int]) -> Floats:
    """Each row of eight fills one line of the cache."""
    spare = np.zeros(math.prod(shape) + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][: math.prod(shape)].reshape(shape)
