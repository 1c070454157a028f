"""This module has what the event loop needs for uniform shear, with Lees–Edwards boundaries.

The image of the box above it slides along the flow, and the one below slides the other way. So a
grain in the first or last layer of cells may meet any grain in a whole row of the opposite layer.
Each of those is tested at its nearest image, and again before another image could be in reach.
"""

import numpy as np

from closure.particles.collision import Vector, dot, plus, times, vector
from closure.particles.event_driven.tables import (
    CELL,
    CELL_WIDTH,
    CELLS,
    LENGTH,
    NORMAL_STRESS,
    POSITION,
    SHEAR_STRESS,
    TIME,
    VELOCITY,
    EventParameters,
    SystemArrays,
)
from closure.support.jit import inline


@inline
def unit_vector(axis: int) -> Vector:
    return 1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)


@inline
def mean_flow(arrays: SystemArrays, params: EventParameters, position: Vector) -> Vector:
    """Return the velocity of the shear at a position. It is 0 in the middle of the box."""
    rate, flow, gradient, _ = params.shear
    height = position[gradient] - 0.5 * arrays.axes[gradient, LENGTH]
    return times(rate * height, unit_vector(flow))


@inline
def upper_image(
    arrays: SystemArrays, params: EventParameters, time: float
) -> tuple[Vector, Vector]:
    """Return the displacement and the velocity of the box's image above it."""
    rate, flow, gradient, offset = params.shear
    height, along = arrays.axes[gradient, LENGTH], unit_vector(flow)
    moved = (offset + rate * height * time) % arrays.axes[flow, LENGTH]
    return plus(times(moved, along), height, unit_vector(gradient)), times(rate * height, along)


@inline
def cross_sliding_boundary(
    arrays: SystemArrays, params: EventParameters, grain: int, direction: int
) -> None:
    """Shift a grain along the flow, which has left the box upwards (+1) or downwards (−1)."""
    motion, axes, flow = arrays.motion, arrays.axes, params.shear.flow
    shift, velocity = upper_image(arrays, params, motion[grain, TIME])
    place = (motion[grain, POSITION + flow] - direction * shift[flow]) % axes[flow, LENGTH]
    motion[grain, POSITION + flow] = place
    motion[grain, VELOCITY + flow] -= direction * velocity[flow]
    arrays.indices[grain, CELL + flow] = min(place / axes[flow, CELL_WIDTH], axes[flow, CELLS] - 1)


@inline
def time_within_reach(apart: float, velocity: float, length: float) -> float:
    """Return for how long only the nearest image of a grain can be touched, along the flow.

    That image is `apart` from the other grain, and has this relative `velocity`.
    """
    return float((length - 1.0 - np.sign(velocity) * apart) / abs(velocity))


@inline
def tally_stress(
    tallies: np.ndarray, params: EventParameters, momentum: Vector, distance: Vector
) -> None:
    """Add a `momentum` that was carried over a `distance` to the time integral of the stress."""
    for axis in range(3):
        tallies[NORMAL_STRESS + axis] += momentum[axis] * distance[axis]
    tallies[SHEAR_STRESS] += momentum[params.shear.flow] * distance[params.shear.gradient]


@inline
def tally_flight(
    arrays: SystemArrays, params: EventParameters, grain: int, until: float, tallies: np.ndarray
) -> None:
    """Add the stress of a grain's flight, from its last event `until` a time, to the `tallies`.

    The velocity relative to the mean flow changes linearly in time, so the integral is exact.
    """
    span, velocity = until - arrays.motion[grain, TIME], vector(arrays.motion, grain, VELOCITY)
    midway = plus(vector(arrays.motion, grain, POSITION), 0.5 * span, velocity)
    peculiar = plus(velocity, -1.0, mean_flow(arrays, params, midway))
    tally_stress(tallies, params, peculiar, times(span, peculiar))
    change = params.shear.rate * span * dot(velocity, unit_vector(params.shear.gradient))
    tallies[NORMAL_STRESS + params.shear.flow] += span * change * change / 12.0
