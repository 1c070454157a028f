"""This module predicts when a grain will next hit another grain, hit a wall or leave its cell.

Each grain keeps only its earliest collision, and predicts again if its partner has changed course
by then (Lubachevsky, J. Comput. Phys. 94, 255, 1991). A grain must have been moved to the present
time before anything is predicted for it.
"""

import math
from typing import Any

import numpy as np

from closure.particles.collision import Vector, dot, plus, vector
from closure.particles.event_driven.cell_list import (
    ALL_AROUND,
    CellIndex,
    CellList,
    cell_number,
    list_neighbours,
    listed,
)
from closure.particles.event_driven.event_queue import set_event_time
from closure.particles.event_driven.sliding_images import (
    time_within_reach,
    unit_vector,
    upper_image,
)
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
from closure.support.bits import choose, lowest_bit
from closure.support.jit import inline

# Grains that approach at less than this share of the thermal speed may have only just parted.
ROUND_OFF = 1e-13
VOID = -1  # No COUNTER has this value. So a collision with it only makes a grain predict again.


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
def _time_to_touch(apart: Vector, velocity: Vector, slowest: float) -> float:
    """Return the time until two grains with this separation and relative velocity touch."""
    closing, gap = dot(apart, velocity), max(dot(apart, apart) - 1.0, 0.0)
    square = closing * closing - dot(velocity, velocity) * gap
    # A miss is as good as random, so the time is found either way.
    time = gap / (math.sqrt(abs(square)) - closing)
    return time if (closing < slowest) & (square > 0.0) else math.inf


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
    occupied = list_neighbours(cell_list, cell_of(arrays, grain), side)
    while occupied:
        other, shift = listed(cell_list, lowest_bit(occupied))
        occupied, origin = occupied & (occupied - 1), plus(own, -1.0, shift)
        while other != NO_GRAIN:
            row: Any = np.uint64(other)  # This spares the test for an index from the end.
            other_position, other_velocity = state_at(motion, row, params.gravity, now)
            apart, g = plus(other_position, -1.0, origin), plus(other_velocity, -1.0, velocity)
            time = now + _time_to_touch(apart, g, slowest)
            partner, soonest = choose(time < soonest, other, partner), min(time, soonest)
            other = int(motion[row, NEXT])
    arrays.extras[grain, PAIR_TIME] = soonest
    if partner != NO_GRAIN:
        arrays.indices[grain, PARTNER] = partner
        arrays.indices[grain, PARTNER_COUNTER] = arrays.indices[partner, COUNTER]


@inline
def predict_across_shear(
    arrays: SystemArrays, cell_list: CellList, params: EventParameters, grain: int
) -> None:
    """Bring a grain's predicted collision forward, if it meets one of a sliding image first."""
    _, flow, gradient, _ = params.shear
    third, counts, cell = 3 - flow - gradient, cell_list.counts, cell_of(arrays, grain)
    shift, sliding = upper_image(arrays, params, arrays.motion[grain, TIME])
    for direction in -1, 1:
        if 0 <= cell[gradient] + direction < counts[gradient]:
            continue
        layer = (cell[gradient] + direction) % counts[gradient]
        own = plus(vector(arrays.motion, grain, POSITION), -direction, shift)
        velocity = plus(vector(arrays.motion, grain, VELOCITY), -direction, sliding)
        reach = cell_list.periodic[third]  # Disks have only one row.
        for row in range(cell[third] - reach, cell[third] + reach + 1):
            laps, wrapped = divmod(row, counts[third])
            origin = plus(own, -laps * arrays.axes[third, LENGTH], unit_vector(third))
            first = layer * _stride(cell_list, gradient) + wrapped * _stride(cell_list, third)
            for column in range(counts[flow]):
                head = cell_list.heads[first + column * _stride(cell_list, flow)]
                _predict_in_sliding_cell(arrays, params, grain, head, origin, velocity)


@inline
def _stride(cell_list: CellList, axis: int) -> int:
    """Return by how much the number of a cell grows with one step along an axis."""
    return cell_number(cell_list, int(axis == 0), int(axis == 1), int(axis == 2))


@inline
def _predict_in_sliding_cell(
    arrays: SystemArrays,
    params: EventParameters,
    grain: int,
    head: int,
    origin: Vector,
    velocity: Vector,
) -> None:
    """Test a grain against those of one cell, in whose frame it has this origin and velocity."""
    motion, flow, other = arrays.motion, params.shear.flow, int(head)
    now, length = motion[grain, TIME], arrays.axes[flow, LENGTH]
    while other != NO_GRAIN:
        other_position, other_velocity = state_at(motion, other, params.gravity, now)
        apart, g = plus(other_position, -1.0, origin), plus(other_velocity, -1.0, velocity)
        apart = plus(apart, -length * np.rint(apart[flow] / length), unit_vector(flow))
        touch = _time_to_touch(apart, g, -ROUND_OFF * params.speed)
        span = min(touch, time_within_reach(apart[flow], g[flow], length))
        if now + span < arrays.extras[grain, PAIR_TIME]:
            arrays.extras[grain, PAIR_TIME], arrays.indices[grain, PARTNER] = now + span, other
            counter = arrays.indices[other, COUNTER] if span == touch else VOID
            arrays.indices[grain, PARTNER_COUNTER] = counter
        other = int(motion[other, NEXT])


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
def _time_to_leave(
    within: float, width: float, velocity: float, g: float, may_go: tuple[bool, bool]
) -> tuple[float, int]:
    """Return when, and through which of the faces allowed by `may_go`, a grain leaves its cell."""
    if g == 0.0:
        # The direction is as good as random, so this is written without a branch.
        end = int(velocity > 0.0)
        span = max((end * width - within) / velocity, 0.0)
        can_leave = (velocity != 0.0) & bool(choose(velocity > 0.0, may_go[1], may_go[0]))
        return span if can_leave else math.inf, end
    down = time_to_close(within, velocity, g) if may_go[0] else math.inf
    up = time_to_close(width - within, -velocity, -g) if may_go[1] else math.inf
    return min(down, up), int(up < down)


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
        may_go = is_periodic | (cell > 0), is_periodic | (cell < arrays.axes[axis, CELLS] - 1)
        span, end = _time_to_leave(within, width, velocity, g, may_go)
        event = choose(now + span < soonest, 2 * axis + end, event)
        soonest = min(soonest, now + span)
    arrays.indices[grain, EVENT] = event
    set_event_time(arrays.times, arrays.winners, grain, soonest)
