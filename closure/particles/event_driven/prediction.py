"""This module predicts when a grain will next hit another grain, hit a wall or leave its cell.

Each grain keeps only its earliest collision, and predicts again if its partner has changed course
by then (Lubachevsky, J. Comput. Phys. 94, 255, 1991). A grain must have been moved to the present
time before anything is predicted for it.
"""

import math

import numpy as np

from closure.particles.collision import Vector, dot, plus
from closure.particles.event_driven.cell_list import (
    ALL_AROUND,
    CellIndex,
    CellList,
    queue_cells,
    queue_next,
    queued,
)
from closure.particles.event_driven.event_queue import set_event_time
from closure.particles.event_driven.tables import (
    AMPLITUDE,
    CELL,
    CELL_START,
    CELL_WIDTH,
    CELLS,
    COUNTER,
    EVENT,
    EXISTS,
    LENGTH,
    NEXT,
    NO_GRAIN,
    PAIR_COLLISION,
    PAIR_TIME,
    PARTNER,
    PARTNER_COUNTER,
    PERIODIC,
    POSITION,
    TIME,
    VELOCITY,
    WALL,
    WALL_COLLISION,
    WALL_TIME,
    EventParameters,
    SystemArrays,
)
from closure.support.arrays import Floats
from closure.support.jit import inline

# Grains that approach at less than this share of the thermal speed may have only just parted.
ROUND_OFF = 1e-13


@inline
def vector(table: Floats, row: int, column: int) -> Vector:
    """Return three consecutive entries of a table's `row`, from `column` on, as a vector."""
    return table[row, column], table[row, column + 1], table[row, column + 2]


@inline
def put(table: Floats, row: int, column: int, values: Vector) -> None:
    """Write a vector into three columns of a table."""
    table[row, column], table[row, column + 1], table[row, column + 2] = values


@inline
def cell_of(arrays: SystemArrays, grain: int) -> CellIndex:
    indices = arrays.indices
    return int(indices[grain, CELL]), int(indices[grain, CELL + 1]), int(indices[grain, CELL + 2])


@inline
def state_at(motion: Floats, grain: int, gravity: Vector, time: float) -> tuple[Vector, Vector]:
    """Return the position and the velocity that free flight gives a grain at a time."""
    span, before = time - motion[grain, TIME], vector(motion, grain, VELOCITY)
    position = plus(vector(motion, grain, POSITION), span, plus(before, 0.5 * span, gravity))
    return position, plus(before, span, gravity)


@inline
def time_to_close(gap: float, rate: float, acceleration: float) -> float:
    """Return the time until a gap closes, or infinity if it never does.

    `rate` and `acceleration` are the gap's derivatives. A gap that round-off made negative counts
    as 0.
    """
    gap = max(gap, 0.0)
    square = rate * rate - 2.0 * acceleration * gap
    if rate < 0.0:
        return 2.0 * gap / (math.sqrt(square) - rate) if square >= 0.0 else math.inf
    return (rate + math.sqrt(square)) / -acceleration if acceleration < 0.0 else math.inf


@inline
def predict_pair_collision(
    arrays: SystemArrays, cell_list: CellList, params: EventParameters, grain: int, side: int
) -> None:
    """Store the time and the partner of a grain's earliest collision with a neighbour.

    If `side` names the face by which the grain has just left a cell, only its new neighbours are
    tested against the old prediction. Otherwise all neighbours are searched afresh.
    """
    motion, now, slowest = arrays.motion, arrays.motion[grain, TIME], -ROUND_OFF * params.speed
    own, velocity = vector(motion, grain, POSITION), vector(motion, grain, VELOCITY)
    soonest, partner = math.inf if side == ALL_AROUND else arrays.extras[grain, PAIR_TIME], NO_GRAIN
    index, end = 0, queue_cells(cell_list, cell_of(arrays, grain), side)
    while index < end:
        other, shift = queued(cell_list, index)
        index, end = index + 1, queue_next(cell_list, index, end, int(motion[other, NEXT]))
        other_position, other_velocity = state_at(motion, other, params.gravity, now)
        apart, g = (
            plus(other_position, 1.0, plus(shift, -1.0, own)),
            plus(other_velocity, -1.0, velocity),
        )
        closing, gap = dot(apart, g), max(dot(apart, apart) - 1.0, 0.0)
        square = closing * closing - dot(g, g) * gap
        if (closing < slowest) & (square > 0.0):
            time = now + gap / (math.sqrt(square) - closing)
            if time < soonest:
                soonest, partner = time, int(np.int64(other))
    arrays.extras[grain, PAIR_TIME] = soonest
    if partner != NO_GRAIN:
        arrays.indices[grain, PARTNER] = partner
        arrays.indices[grain, PARTNER_COUNTER] = arrays.indices[partner, COUNTER]


@inline
def container_motion(params: EventParameters, time: float) -> tuple[float, float]:
    """Return the container's displacement and velocity, both divided by its amplitude."""
    if params.angular_frequency == 0.0:
        return 0.0, 0.0
    phase = params.phase + params.angular_frequency * time
    return math.sin(phase), params.angular_frequency * math.cos(phase)


@inline
def wall_gap(
    arrays: SystemArrays, grain: int, side: int, shift: float, speed: float
) -> tuple[float, float]:
    """Return a grain's distance from a wall, and the rate at which that distance grows.

    `shift` and `speed` are the shaken box's displacement and velocity, divided by its amplitude.
    """
    axis, inward = side >> 1, 1.0 - 2.0 * (side & 1)
    amplitude, position = arrays.axes[axis, AMPLITUDE], (side & 1) * arrays.axes[axis, LENGTH]
    gap = inward * (arrays.motion[grain, POSITION + axis] - position - amplitude * shift)
    return gap, inward * (arrays.motion[grain, VELOCITY + axis] - amplitude * speed)


@inline
def predict_wall_collision(arrays: SystemArrays, params: EventParameters, grain: int) -> None:
    """Store the wall that a grain will reach first, and a lower bound on the time of the impact.

    A shaken wall is taken to approach at its peak acceleration. If the time proves too early the
    grain predicts again, and a few such steps converge on the contact.
    """
    now, soonest = arrays.motion[grain, TIME], math.inf
    shift, speed = container_motion(params, now)
    for side in range(6):
        if arrays.walls[side, EXISTS]:
            gap, rate = wall_gap(arrays, grain, side, shift, speed)
            peak = abs(arrays.axes[side >> 1, AMPLITUDE]) * params.angular_frequency**2
            span = time_to_close(gap, rate, (1 - 2 * (side & 1)) * params.gravity[side >> 1] - peak)
            if span < soonest:
                soonest, arrays.indices[grain, WALL] = span, side
    arrays.extras[grain, WALL_TIME] = now + soonest


@inline
def schedule(arrays: SystemArrays, params: EventParameters, grain: int) -> None:
    """Queue a grain's next event: a predicted collision, or the crossing of a cell's face."""
    soonest, event = arrays.extras[grain, PAIR_TIME], PAIR_COLLISION
    if arrays.extras[grain, WALL_TIME] < soonest:
        soonest, event = arrays.extras[grain, WALL_TIME], WALL_COLLISION
    now = arrays.motion[grain, TIME]
    for axis in range(3):
        cell, width = arrays.indices[grain, CELL + axis], arrays.axes[axis, CELL_WIDTH]
        within = (
            arrays.motion[grain, POSITION + axis] - arrays.axes[axis, CELL_START] - cell * width
        )
        velocity, g = arrays.motion[grain, VELOCITY + axis], params.gravity[axis]
        is_periodic = arrays.axes[axis, PERIODIC] > 0.0
        down = now + time_to_close(within, velocity, g)
        if down < soonest and (is_periodic or cell > 0):
            soonest, event = down, 2 * axis
        up = now + time_to_close(width - within, -velocity, -g)
        if up < soonest and (is_periodic or cell < arrays.axes[axis, CELLS] - 1):
            soonest, event = up, 2 * axis + 1
    arrays.indices[grain, EVENT] = event
    set_event_time(arrays.times, arrays.winners, grain, soonest)
