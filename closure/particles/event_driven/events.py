"""The loop over events, and what Python calls around it."""

import numpy as np

from closure.particles.collision import Grains
from closure.particles.event_driven.apparatus import Kicks
from closure.particles.event_driven.collisions import bounce, kick, meet
from closure.particles.event_driven.event_queue import enter
from closure.particles.event_driven.neighbours import ALL_AROUND, Lattice, cell_number
from closure.particles.event_driven.prediction import (
    cell_of,
    flown,
    foresee_bounce,
    foresee_meeting,
    put,
    schedule,
    sway,
    vector,
)
from closure.particles.event_driven.tables import (
    AMPLITUDE,
    BOUNCE,
    CELL,
    EVENT,
    EVENTS,
    FIRST_PLAN,
    LAST_HIT,
    LENGTH,
    MEETING,
    NEXT,
    PARTNER,
    PARTNER_VERSION,
    PERIODIC,
    PLACE,
    SPIN,
    TIME,
    VELOCITY,
    VERSION,
    Drive,
    World,
)
from closure.support.arrays import Floats
from closure.support.jit import entry_point, inline
from closure.support.pointers import borrowed


@inline
def _move(world: World, drive: Drive, grain: int, time: float) -> None:
    place, velocity = flown(world.motion, grain, drive.gravity, time)
    put(world.motion, grain, PLACE, place)
    put(world.motion, grain, VELOCITY, velocity)
    world.motion[grain, TIME] = time


@inline
def _join_cell(world: World, lattice: Lattice, grain: int) -> None:
    x, y, z = cell_of(world, grain)
    cell = cell_number(lattice, x, y, z)
    world.motion[grain, NEXT], lattice.heads[cell] = lattice.heads[cell], grain


@inline
def _cross(world: World, lattice: Lattice, grain: int, side: int) -> None:
    motion, axis, (x, y, z) = world.motion, side >> 1, cell_of(world, grain)
    cell = cell_number(lattice, x, y, z)
    before = int(lattice.heads[cell])
    if before == grain:
        lattice.heads[cell] = int(motion[grain, NEXT])
    else:
        while motion[before, NEXT] != grain:
            before = int(motion[before, NEXT])
        motion[before, NEXT] = motion[grain, NEXT]
    index, count = world.marks[grain, CELL + axis] + 2 * (side & 1) - 1, lattice.counts[axis]
    laps = (index >= count) - (index < 0)
    world.marks[grain, CELL + axis] = index - laps * count
    motion[grain, PLACE + axis] -= laps * world.axes[axis, LENGTH]
    _join_cell(world, lattice, grain)


@inline
def _plan_anew(world: World, grain: int) -> None:
    """Make it the grain's next event to predict its others, at time 0."""
    world.marks[grain, EVENT] = FIRST_PLAN
    enter(world.times, world.winners, grain, -1.0 + grain / len(world.motion))


@inline
def _uncounted(world: World, lattice: Lattice) -> tuple[World, Lattice]:
    """Return views of the same arrays, since counting references would slow every event."""
    motion, diary, marks, times, winners, axes, walls, tallies = world
    grains = borrowed(motion), borrowed(diary), borrowed(marks), borrowed(times), borrowed(winners)
    cells = borrowed(lattice.heads), borrowed(lattice.ring), borrowed(lattice.shifts)
    return (
        World(*grains, borrowed(axes), borrowed(walls), borrowed(tallies)),
        Lattice(lattice.counts, lattice.periodic, *cells),
    )


@entry_point
def advance(
    world: World,
    lattice: Lattice,
    drive: Drive,
    grains: Grains,
    until: float,
    most_events: int,
    random: np.random.Generator,
) -> float:
    """Gives the time that it has reached."""
    world, lattice = _uncounted(world, lattice)
    marks, now = world.marks, until
    for _ in range(most_events):
        grain, now = int(world.winners[1]), max(world.times[1], 0.0)
        if not now <= until:
            return until
        world.tallies[EVENTS] += 1.0
        _move(world, drive, grain, now)
        event, other = int(marks[grain, EVENT]), int(marks[grain, PARTNER])
        side, turned = ALL_AROUND, 1  # how many grains have changed their course
        if event < MEETING:
            _cross(world, lattice, grain, event)
            side, turned = event, 0
        elif event == MEETING and marks[other, VERSION] != marks[grain, PARTNER_VERSION]:
            turned = 0
        elif event == MEETING:
            _move(world, drive, other, now)
            meet(world, drive, grains, grain, other)
            marks[other, VERSION], turned = marks[other, VERSION] + 1, 2
        elif event == BOUNCE:
            turned = int(bounce(world, drive, grains.d, grain, random))
        marks[grain, VERSION] += turned > 0
        for index in range(max(turned, 1)):
            each = other if index else grain
            if turned or event != BOUNCE:
                foresee_meeting(world, lattice, drive, each, side)
            if turned or event == BOUNCE:
                foresee_bounce(world, drive, each)
            schedule(world, drive, each)
    return now


@entry_point
def join_cells(world: World, lattice: Lattice) -> None:
    """Each grain's marks must name its cell. Its first event is to make a plan, at time 0."""
    for grain in range(len(world.motion)):
        _join_cell(world, lattice, grain)
        _plan_anew(world, grain)


@entry_point
def kick_all(
    world: World,
    drive: Drive,
    grains: Grains,
    kicks: Kicks,
    now: float,
    span: float,
    random: np.random.Generator,
) -> None:
    """Give every grain what the bath does in the time `span`. Times then count from `now`."""
    for grain in range(len(world.motion)):
        _move(world, drive, grain, now)
        kick(world, drive, grains, kicks, grain, span, random)
        world.motion[grain, TIME] = 0.0
        world.diary[grain, LAST_HIT] -= now
        _plan_anew(world, grain)


@entry_point
def look(world: World, drive: Drive, time: float, seen: Floats) -> None:
    """Each grain's place, velocity and spin in the container's frame. It changes nothing."""
    shift, speed = sway(drive, time)
    for grain in range(len(world.motion)):
        place, velocity = flown(world.motion, grain, drive.gravity, time)
        for axis in range(3):
            amplitude, length = world.axes[axis, AMPLITUDE], world.axes[axis, LENGTH]
            own = place[axis] - amplitude * shift
            seen[grain, axis] = own % length if world.axes[axis, PERIODIC] else own
            seen[grain, 3 + axis] = velocity[axis] - amplitude * speed
        put(seen, grain, 6, vector(world.diary, grain, SPIN))
