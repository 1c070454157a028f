"""One independent box of grains, through time."""

import math
from collections.abc import Callable

import numpy as np

from closure.particles.collision import Grains
from closure.particles.dynamics import events, tables
from closure.particles.dynamics.apparatus import Apparatus
from closure.particles.dynamics.search_cells import empty_lattice, fit_cells, numbers_of
from closure.particles.dynamics.tables import (
    AMPLITUDE,
    CELL,
    CELLS,
    COLLISIONS,
    EVENTS,
    GUARDED,
    HITS,
    LAST_HIT,
    LAST_KICK,
    LENGTH,
    PERIODIC,
    PLACE,
    SPIN,
    TIME,
    Drive,
    World,
)
from closure.support.arrays import Floats

EVENTS_PER_CALL = 100_000  # a tenth of a second, after which it can be told to stop
# After so many events for each grain the cells are fitted anew, and time counts from 0 again.
RENEWAL = 60
NO_STREAM = 1e-9  # thermal speeds: round-off
KICKS_PER_COLLISION, KICKS_PER_DRAG_TIME = 4.0, 10.0
# Grains are in lasting contact if nearly all hits are guarded, for so many of each grain or of all.
NEARLY_ALL, LASTING, LONGEST_WAIT = 0.9, 1000, 10**7


class Assembly:
    """Its `tallies` are since they were last cleared. `is_stuck` tells of lasting contacts."""

    def __init__(
        self, grains: Grains, apparatus: Apparatus, start: Floats, random: np.random.Generator
    ) -> None:
        """`start` is as from `look`, and is used up."""
        self._grains, self._apparatus, self._random = grains, apparatus, random
        self.count, self.tallies = len(start), np.zeros(tables.TALLIES)
        self._axes, self._walls = axes_of(apparatus), _walls_of(apparatus)
        self._diary = np.zeros((self.count, tables.DIARY))
        self._diary[:, LAST_HIT] = -math.inf
        self._motion = _aligned((self.count, tables.MOTION))
        speed = math.sqrt(start[:, 3:6].var(axis=0).sum() / grains.d) or 1.0
        self._drive = Drive(apparatus.gravity, apparatus.angular_frequency, 0.0, math.inf, speed)
        self._now = self._guarded_in_a_row = self._events = self._collisions = 0.0
        self._stream, self._carried = np.zeros((2, 3))  # of the gas's own frame
        for axis in self._free_axes():
            stream = start[:, 3 + axis].mean()
            self._stream[axis] = stream * (abs(stream) > NO_STREAM * speed)
        if any(apparatus.kicks):
            # Grains are kicked in turn, so that the gas as a whole is heated evenly in time.
            self._diary[:, LAST_KICK] = (random.random(self.count) - 0.5) * self._kick_interval()
        self._begin(start)

    @property
    def is_stuck(self) -> bool:
        return self._guarded_in_a_row > min(LASTING * self.count, LONGEST_WAIT)

    def advance(self, duration: float, speed: float, must_stop: Callable[[], bool] = bool) -> bool:
        """False if it stops short. `speed` is the thermal one."""
        self._drive, tallies = self._drive._replace(speed=speed), self._world.tallies
        most = min(EVENTS_PER_CALL, RENEWAL * self.count)
        while not (must_stop() or self.is_stuck):
            until, tallies[:] = self._now + duration, 0.0
            self._now = events.advance(
                self._world, self._lattice, self._drive, self._grains, self._apparatus.kicks,
                until, most, self._random,
            )  # fmt: skip
            duration = until - self._now
            self._count(tallies)
            is_done = tallies[EVENTS] < most
            if self._events >= RENEWAL * self.count:
                self.renew()
                tallies = self._world.tallies
            if is_done:
                return True
        return False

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
        seen, now, drive = self._look_in_its_frame(), self._now, self._drive
        self._carried = (self._carried + self._stream * now) % self._axes[:, LENGTH]
        self._stream *= factor
        seen[:, 3:] *= factor
        self._diary[:, [LAST_HIT, LAST_KICK]] = (
            self._diary[:, [LAST_HIT, LAST_KICK]] - now
        ) / factor
        phase = (drive.phase + drive.angular_frequency * now) % math.tau
        self._drive = drive._replace(phase=phase, speed=drive.speed * factor)
        del self._world, self._lattice
        self._begin(seen)

    def _count(self, tallies: Floats) -> None:
        self.tallies += tallies
        self._events += tallies[EVENTS]
        self._collisions += tallies[COLLISIONS]
        if tallies[GUARDED] > NEARLY_ALL * tallies[HITS]:
            self._guarded_in_a_row += tallies[GUARDED]
        elif tallies[HITS]:
            self._guarded_in_a_row = 0.0

    def _kick_interval(self) -> float:
        """Collisions are as seen, or at least those in the volume which a grain sweeps."""
        if not any(kicks := self._apparatus.kicks):
            return math.inf
        density = self.count / math.prod(self._apparatus.lengths)
        swept = (7.0 if self._grains.d == 3 else 3.5) * density * self._drive.speed
        seen = 2 * self._collisions / (self.count * self._now) if self._now else 0.0
        drag = max(kicks.drag, kicks.spin_drag)
        return 1 / max(KICKS_PER_COLLISION * max(seen, swept), KICKS_PER_DRAG_TIME * drag)

    def _free_axes(self) -> list[int]:
        """Along these nothing holds the gas, so it is followed in its own frame.

        Otherwise a stream would outrun a cooling gas, and kicks or round-off would make one.
        """
        is_held = self._apparatus.kicks.drag or self._walls[:, tables.ACCOMMODATION].any()
        periodic = (axis for axis in range(self._grains.d) if axis not in self._apparatus.walls)
        return [axis for axis in periodic if not (is_held or self._apparatus.gravity[axis])]

    def _begin(self, seen: Floats) -> None:
        self._drive = self._drive._replace(kick_interval=self._kick_interval())
        axes, drive = self._axes, self._drive
        for axis in self._free_axes():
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
        for column in range(LAST_KICK + 1):
            self._diary[:, column] = self._diary[order, column]
        marks = np.zeros((self.count, tables.MARKS), np.int32)
        marks[:, CELL : CELL + 3] = cells[order]
        self._motion[:, TIME] = self._now = self._events = self._collisions = 0.0
        self._world = World(
            self._motion, self._diary, marks,
            np.full(2 * self.count, math.inf), np.zeros(2 * self.count, np.int32),
            axes, self._walls, np.zeros(tables.TALLIES),
        )  # fmt: skip
        self._lattice = empty_lattice(axes)
        events.join_cells(self._world, self._lattice)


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
