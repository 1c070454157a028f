"""When a grain will next meet another, reach a wall or leave its cell.

Each grain keeps only its earliest meeting, and looks again if its partner has changed course by
then (Lubachevsky, J. Comput. Phys. 94, 255, 1991).
"""

import math

import numpy as np

from closure.particles.collision import Vector, dot, plus
from closure.particles.event_driven.event_queue import enter
from closure.particles.event_driven.neighbours import (
    ALL_AROUND,
    Lattice,
    Place,
    queue_cells,
    queue_next,
    queued,
)
from closure.particles.event_driven.tables import (
    AMPLITUDE,
    BOUNCE,
    CELL,
    CELL_START,
    CELL_WIDTH,
    CELLS,
    EVENT,
    EXISTS,
    LENGTH,
    MEETING,
    NEXT,
    NOBODY,
    PAIR_TIME,
    PARTNER,
    PARTNER_VERSION,
    PERIODIC,
    PLACE,
    TIME,
    VELOCITY,
    VERSION,
    WALL,
    WALL_TIME,
    Drive,
    World,
)
from closure.support.arrays import Floats
from closure.support.jit import inline

ROUND_OFF = 1e-13  # of the thermal speed: a slower approach may be that of grains which just parted


@inline
def vector(table: Floats, row: int, column: int) -> Vector:
    return table[row, column], table[row, column + 1], table[row, column + 2]


@inline
def put(table: Floats, row: int, column: int, values: Vector) -> None:
    table[row, column], table[row, column + 1], table[row, column + 2] = values


@inline
def cell_of(world: World, grain: int) -> Place:
    marks = world.marks
    return int(marks[grain, CELL]), int(marks[grain, CELL + 1]), int(marks[grain, CELL + 2])


@inline
def flown(motion: Floats, grain: int, gravity: Vector, time: float) -> tuple[Vector, Vector]:
    """Its place and velocity at that time."""
    span, before = time - motion[grain, TIME], vector(motion, grain, VELOCITY)
    place = plus(vector(motion, grain, PLACE), span, plus(before, 0.5 * span, gravity))
    return place, plus(before, span, gravity)


@inline
def time_to_close(gap: float, rate: float, acceleration: float) -> float:
    """A gap that round-off has made negative counts as 0."""
    gap = max(gap, 0.0)
    square = rate * rate - 2.0 * acceleration * gap
    if rate < 0.0:
        return 2.0 * gap / (math.sqrt(square) - rate) if square >= 0.0 else math.inf
    return (rate + math.sqrt(square)) / -acceleration if acceleration < 0.0 else math.inf


@inline
def foresee_meeting(world: World, lattice: Lattice, drive: Drive, grain: int, side: int) -> None:
    """A grain that has only changed its cell keeps its plan, and looks at its new neighbours."""
    motion, now, slowest = world.motion, world.motion[grain, TIME], -ROUND_OFF * drive.speed
    own, velocity = vector(motion, grain, PLACE), vector(motion, grain, VELOCITY)
    soonest, partner = math.inf if side == ALL_AROUND else world.diary[grain, PAIR_TIME], NOBODY
    index, end = 0, queue_cells(lattice, cell_of(world, grain), side)
    while index < end:
        other, shift = queued(lattice, index)
        index, end = index + 1, queue_next(lattice, index, end, int(motion[other, NEXT]))
        its_place, its_velocity = flown(motion, other, drive.gravity, now)
        apart, g = plus(its_place, 1.0, plus(shift, -1.0, own)), plus(its_velocity, -1.0, velocity)
        closing, gap = dot(apart, g), max(dot(apart, apart) - 1.0, 0.0)
        square = closing * closing - dot(g, g) * gap
        if (closing < slowest) & (square > 0.0):
            time = now + gap / (math.sqrt(square) - closing)
            if time < soonest:
                soonest, partner = time, int(np.int64(other))
    world.diary[grain, PAIR_TIME] = soonest
    if partner != NOBODY:
        world.marks[grain, PARTNER] = partner
        world.marks[grain, PARTNER_VERSION] = world.marks[partner, VERSION]


@inline
def sway(drive: Drive, time: float) -> tuple[float, float]:
    """The container's shift and velocity, over its amplitude."""
    if drive.angular_frequency == 0.0:
        return 0.0, 0.0
    phase = drive.phase + drive.angular_frequency * time
    return math.sin(phase), drive.angular_frequency * math.cos(phase)


@inline
def clearance(
    world: World, grain: int, side: int, shift: float, speed: float
) -> tuple[float, float]:
    """Its distance from that wall, and how fast that grows. The rest is the `sway`."""
    axis, inward = side >> 1, 1.0 - 2.0 * (side & 1)
    amplitude, place = world.axes[axis, AMPLITUDE], (side & 1) * world.axes[axis, LENGTH]
    gap = inward * (world.motion[grain, PLACE + axis] - place - amplitude * shift)
    return gap, inward * (world.motion[grain, VELOCITY + axis] - amplitude * speed)


@inline
def foresee_bounce(world: World, drive: Drive, grain: int) -> None:
    """A shaken wall is taken to come on at its peak acceleration, so this is never too late.

    If it is too early the grain looks again, and a few such steps converge on the contact.
    """
    now, soonest = world.motion[grain, TIME], math.inf
    shift, speed = sway(drive, now)
    for side in range(6):
        if world.walls[side, EXISTS]:
            gap, rate = clearance(world, grain, side, shift, speed)
            peak = abs(world.axes[side >> 1, AMPLITUDE]) * drive.angular_frequency**2
            span = time_to_close(gap, rate, (1 - 2 * (side & 1)) * drive.gravity[side >> 1] - peak)
            if span < soonest:
                soonest, world.marks[grain, WALL] = span, side
    world.diary[grain, WALL_TIME] = now + soonest


@inline
def schedule(world: World, drive: Drive, grain: int) -> None:
    """Enter the first of its events in the calendar."""
    soonest, event = world.diary[grain, PAIR_TIME], MEETING
    if world.diary[grain, WALL_TIME] < soonest:
        soonest, event = world.diary[grain, WALL_TIME], BOUNCE
    now = world.motion[grain, TIME]
    for axis in range(3):
        cell, width = world.marks[grain, CELL + axis], world.axes[axis, CELL_WIDTH]
        within = world.motion[grain, PLACE + axis] - world.axes[axis, CELL_START] - cell * width
        velocity, g = world.motion[grain, VELOCITY + axis], drive.gravity[axis]
        is_periodic = world.axes[axis, PERIODIC] > 0.0
        down = now + time_to_close(within, velocity, g)
        if down < soonest and (is_periodic or cell > 0):
            soonest, event = down, 2 * axis
        up = now + time_to_close(width - within, -velocity, -g)
        if up < soonest and (is_periodic or cell < world.axes[axis, CELLS] - 1):
            soonest, event = up, 2 * axis + 1
    world.marks[grain, EVENT] = event
    enter(world.times, world.winners, grain, soonest)
