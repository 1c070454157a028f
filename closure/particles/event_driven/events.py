"""This module has the compiled loop over collisions, and the other loops that Python calls."""

import numpy as np

from closure.particles.collision import Grains, put, vector
from closure.particles.event_driven.cell_list import ALL_AROUND, CellList, cell_number
from closure.particles.event_driven.collisions import collide_pair, collide_with_wall, kick
from closure.particles.event_driven.container import LangevinBath
from closure.particles.event_driven.event_queue import set_event_time
from closure.particles.event_driven.prediction import (
    cell_of,
    container_motion,
    predict_across_shear,
    predict_pair_collision,
    predict_wall_collision,
    schedule,
    state_at,
)
from closure.particles.event_driven.results import Configuration
from closure.particles.event_driven.sliding_images import (
    cross_sliding_boundary,
    mean_flow,
    tally_flight,
)
from closure.particles.event_driven.tables import (
    AMPLITUDE,
    CELL,
    COUNTER,
    EVENT,
    EVENTS,
    LAST_IMPACT,
    LENGTH,
    NEXT,
    PAIR_COLLISION,
    PARTNER,
    PARTNER_COUNTER,
    PERIODIC,
    POSITION,
    PREDICTION,
    SPIN,
    TIME,
    VELOCITY,
    WALL_COLLISION,
    EventParameters,
    SystemArrays,
)
from closure.support.arrays import Floats
from closure.support.jit import entry_point, inline
from closure.support.pointers import borrowed


@inline
def _move(arrays: SystemArrays, params: EventParameters, grain: int, time: float) -> None:
    """Bring a grain's stored position and velocity forward to a time."""
    if params.shear.rate:
        tally_flight(arrays, params, grain, time, arrays.tallies)
    position, velocity = state_at(arrays.motion, grain, params.gravity, time)
    put(arrays.motion, grain, POSITION, position)
    put(arrays.motion, grain, VELOCITY, velocity)
    arrays.motion[grain, TIME] = time


@inline
def _join_cell(arrays: SystemArrays, cell_list: CellList, grain: int) -> None:
    """Add a grain to the linked list of the grains in its cell."""
    x, y, z = cell_of(arrays, grain)
    cell = cell_number(cell_list, x, y, z)
    arrays.motion[grain, NEXT], cell_list.heads[cell] = cell_list.heads[cell], grain


@inline
def _cross_cell_face(
    arrays: SystemArrays, cell_list: CellList, params: EventParameters, grain: int, side: int
) -> int:
    """Pass a grain to the next cell on one side, and wrap its position at a periodic end.

    Return the side on which it has new neighbours, or ALL_AROUND.
    """
    motion, axis, (x, y, z) = arrays.motion, side >> 1, cell_of(arrays, grain)
    cell = cell_number(cell_list, x, y, z)
    before = int(cell_list.heads[cell])
    if before == grain:
        cell_list.heads[cell] = int(motion[grain, NEXT])
    else:
        while motion[before, NEXT] != grain:
            before = int(motion[before, NEXT])
        motion[before, NEXT] = motion[grain, NEXT]
    index, count = arrays.indices[grain, CELL + axis] + 2 * (side & 1) - 1, cell_list.counts[axis]
    wraps = (index >= count) - (index < 0)
    arrays.indices[grain, CELL + axis] = index - wraps * count
    motion[grain, POSITION + axis] -= wraps * arrays.axes[axis, LENGTH]
    if params.shear.rate and wraps and axis == params.shear.gradient:
        cross_sliding_boundary(arrays, params, grain, wraps)
        side = ALL_AROUND
    _join_cell(arrays, cell_list, grain)
    return side


@inline
def _request_prediction(arrays: SystemArrays, grain: int) -> None:
    """Put a grain at the front of the event queue, so that its collisions are predicted anew."""
    arrays.indices[grain, EVENT] = PREDICTION
    set_event_time(arrays.times, arrays.winners, grain, -1.0 + grain / len(arrays.motion))


@inline
def _borrowed_views(arrays: SystemArrays, cell_list: CellList) -> tuple[SystemArrays, CellList]:
    """Return views of the arrays that skip numba's reference counting, which slows each event."""
    motion, extras, indices, times, winners, axes, walls, tallies = arrays
    grains = (
        borrowed(motion),
        borrowed(extras),
        borrowed(indices),
        borrowed(times),
        borrowed(winners),
    )
    cells = borrowed(cell_list.heads), borrowed(cell_list.around), borrowed(cell_list.shifts)
    return (
        SystemArrays(*grains, borrowed(axes), borrowed(walls), borrowed(tallies)),
        CellList(cell_list.counts, cell_list.periodic, *cells),
    )


@entry_point
def advance(
    arrays: SystemArrays,
    cell_list: CellList,
    params: EventParameters,
    grains: Grains,
    until: float,
    most_events: int,
    random: np.random.Generator,
) -> float:
    """Process collisions and cell crossings up to the time `until`, and return the time reached.

    The loop stops early after `most_events` of these events.
    """
    arrays, cell_list = _borrowed_views(arrays, cell_list)
    indices, now = arrays.indices, until
    for _ in range(most_events):
        grain, now = int(arrays.winners[1]), max(arrays.times[1], 0.0)
        if not now <= until:
            return until
        arrays.tallies[EVENTS] += 1.0
        _move(arrays, params, grain, now)
        event, other = int(indices[grain, EVENT]), int(indices[grain, PARTNER])
        side, turned = ALL_AROUND, 1  # `turned` counts the grains that have changed course.
        if event < PAIR_COLLISION:
            side, turned = _cross_cell_face(arrays, cell_list, params, grain, event), 0
        elif event == PAIR_COLLISION and indices[other, COUNTER] != indices[grain, PARTNER_COUNTER]:
            turned = 0
        elif event == PAIR_COLLISION:
            _move(arrays, params, other, now)
            collide_pair(arrays, params, grains, grain, other)
            indices[other, COUNTER], turned = indices[other, COUNTER] + 1, 2
        elif event == WALL_COLLISION:
            turned = int(collide_with_wall(arrays, params, grains.d, grain, random))
        indices[grain, COUNTER] += turned > 0
        for index in range(max(turned, 1)):
            each = other if index else grain
            if turned or event != WALL_COLLISION:
                predict_pair_collision(arrays, cell_list, params, each, side)
            if params.shear.rate:
                predict_across_shear(arrays, cell_list, params, each)
            if turned or event == WALL_COLLISION:
                predict_wall_collision(arrays, params, each)
            schedule(arrays, params, each)
    return now


@entry_point
def join_cells(arrays: SystemArrays, cell_list: CellList) -> None:
    """Add every grain to an empty cell list, and mark its collisions as yet to be predicted.

    Each grain's cell indices must be set, and its stored position must be for time 0.
    """
    for grain in range(len(arrays.motion)):
        _join_cell(arrays, cell_list, grain)
        _request_prediction(arrays, grain)


@entry_point
def kick_all(
    arrays: SystemArrays,
    params: EventParameters,
    grains: Grains,
    bath: LangevinBath,
    now: float,
    span: float,
    random: np.random.Generator,
) -> None:
    """Apply the bath's noise and drag to every grain for the time `span`.

    The time `now` becomes the new time 0, so the caller must shift the phase of the shaking.
    """
    for grain in range(len(arrays.motion)):
        _move(arrays, params, grain, now)
        kick(arrays, params, grains, bath, grain, span, random)
        arrays.motion[grain, TIME] = 0.0
        arrays.extras[grain, LAST_IMPACT] -= now
        _request_prediction(arrays, grain)


@entry_point
def tally_flights(arrays: SystemArrays, params: EventParameters, time: float, out: Floats) -> None:
    """Add the stress of every grain's present flight, up to a time, to the tallies `out`."""
    for grain in range(len(arrays.motion)):
        tally_flight(arrays, params, grain, time, out)


@entry_point
def observe(arrays: SystemArrays, params: EventParameters, time: float, out: Configuration) -> None:
    """Write the grains' states at a time into `out`, in the container's frame.

    Velocities are relative to the mean flow of any shear. The time must not be later than the next
    event. The simulation itself is not changed.
    """
    shift, speed = container_motion(params, time)
    for grain in range(len(arrays.motion)):
        position, velocity = state_at(arrays.motion, grain, params.gravity, time)
        flow = mean_flow(arrays, params, position)
        for axis in range(3):
            amplitude, length = arrays.axes[axis, AMPLITUDE], arrays.axes[axis, LENGTH]
            own = position[axis] - amplitude * shift
            if arrays.axes[axis, PERIODIC] and not 0.0 <= own < length:
                # Round-off must not carry a grain across the sliding boundary.
                is_sliding = params.shear.rate and axis == params.shear.gradient
                own = min(max(own, 0.0), length * (1 - 1e-15)) if is_sliding else own % length
            out.positions[grain, axis] = own
            out.velocities[grain, axis] = velocity[axis] - amplitude * speed - flow[axis]
        put(out.spins, grain, 0, vector(arrays.extras, grain, SPIN))
