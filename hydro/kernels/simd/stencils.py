"""Differences and interpolation, on vectors of cells.

`at` is a field plus a cell, and `h` the stride of an axis. A cell's face is its lower one.
"""

from typing import Any

from closure.support.jit import inline
from hydro.kernels.layout import FACE, FIELD, MOST_ROWS, PER_WIDTH, STRIDES, TILT, Scheme, Tile
from hydro.kernels.simd.metric import (
    is_graded,
    metric_field,
    per_length_at,
)
from hydro.kernels.simd.vector_type import (
    Pointer,
    Vec,
    lane,
    lane_numbers,
    load,
    prefetch,
    where,
)
from hydro.state_layout import GHOSTS, WIDTH

LOOK_AHEAD = 24  # vectors


@inline
def places(tile: Tile, which: int) -> Any:
    return tile.places[tile.starts[which] : tile.starts[which + 1]]


@inline
def strides(scheme: Scheme) -> tuple[int, int, int]:
    """Of the work array. The compiler knows them, so each neighbour is at a fixed offset."""
    x, y, z = STRIDES[len(scheme.tiling) - 1]
    return x, y, z


@inline
def moves(scheme: Scheme, j: int) -> bool:
    """Whether that component of the velocity is solved for."""
    return j < len(scheme.axes) or j < scheme.components


@inline
def near_tile(tile: Tile, scheme: Scheme, c: int, values: Vec) -> Vec:
    """0 in the lanes over two cells from the tile along its last axis, which hold rubbish."""
    last = len(scheme.axes) - 1
    column = (c % strides(scheme)[last - 1] if last else c) - GHOSTS + lane_numbers()
    half = 0.5 * (tile.size[last] - 1)
    kept: Vec = where(half + 2.5 - abs(column - half) > 0.0, values, 0.0)
    return kept


@inline
def fetch_ahead(
    tile: Tile, scheme: Scheme, state: Pointer, in_state: Any, index: int, scalars: int
) -> None:
    """A tile's lines are too short for the processor to foresee."""
    if len(scheme.axes) > 1:
        at = tile.origin + in_state[min(index + LOOK_AHEAD, len(in_state) - 1)]
        for row in range(MOST_ROWS):
            if row < scalars + 3 and moves(scheme, row - scalars):
                prefetch(state, row * tile.row_size + at)


@inline
def existing(count: int) -> Any:
    """A mask of the first `count` lanes."""
    return count - lane_numbers() > 0.0


@inline
def lane_sum(vector: Vec) -> float:
    total = 0.0
    for index in range(WIDTH):
        total += lane(vector, index)
    return total


@inline
def lane_max(vector: Vec) -> float:
    largest: float = lane(vector, 0)
    for index in range(1, WIDTH):
        value: float = lane(vector, index)
        if value > largest or value != value:  # a NaN stays
            largest = value
    return largest


@inline
def four_point(far_below: Vec, below: Vec, above: Vec, far_above: Vec) -> Vec:
    return (9 / 16) * (below + above) - (1 / 16) * (far_below + far_above)


@inline
def face_value(w: Pointer, at: int, h: int) -> Vec:
    return four_point(load(w, at - 2 * h), load(w, at - h), load(w, at), load(w, at + h))


@inline
def face_difference(w: Pointer, at: int, h: int) -> Vec:
    """The derivative at the face, times the spacing."""
    near: Vec = load(w, at) - load(w, at - h)
    far: Vec = load(w, at + h) - load(w, at - 2 * h)
    return (27 / 24) * near - (1 / 24) * far


@inline
def centre_difference(w: Pointer, at: int, h: int) -> Vec:
    """The derivative at the cell's centre, times the spacing."""
    near: Vec = load(w, at + h) - load(w, at - h)
    far: Vec = load(w, at + 2 * h) - load(w, at - 2 * h)
    return (8 / 12) * near - (1 / 12) * far


@inline
def fifth_difference(w: Pointer, at: int, h: int) -> Vec:
    """Centred on the face."""
    near: Vec = load(w, at) - load(w, at - h)
    middle: Vec = load(w, at + h) - load(w, at - 2 * h)
    far: Vec = load(w, at + 2 * h) - load(w, at - 3 * h)
    return far - 5.0 * middle + 10.0 * near


@inline
def _of_curvature(w: Pointer, at: int, stride: tuple[int, int, int], axes: int) -> Vec:
    """Over the axes of the first `axes` ≥ 1 strides."""
    total: Vec = load(w, at - stride[0]) + load(w, at + stride[0])
    for axis in range(1, 3):
        if axis < axes:
            total += load(w, at - stride[axis]) + load(w, at + stride[axis])
    excess: Vec = (1 / 24) * (total - 2.0 * axes * load(w, at))
    return excess


@inline
def _with_tilt(w: Pointer, scheme: Scheme, at: int, c: int, excess: Vec, but: int) -> Vec:
    """The wider half of a graded cell weighs more."""
    for axis in range(3):
        if axis < len(scheme.axes) and axis != but and is_graded(scheme, axis):
            h = strides(scheme)[axis]
            excess += load(w, metric_field(TILT, axis) + c) * (load(w, at + h) - load(w, at - h))
    return excess


@inline
def average_excess(w: Pointer, scheme: Scheme, at: int, c: int) -> Vec:
    """The mean over the cell `c`, less the value at its centre."""
    return _with_tilt(w, scheme, at, c, _of_curvature(w, at, strides(scheme), len(scheme.axes)), -1)


@inline
def strides_across(scheme: Scheme, axis: int) -> tuple[int, int, int]:
    """The strides of the other axes, first."""
    return strides(scheme)[1 if axis == 0 else 0], strides(scheme)[1 if axis == 2 else 2], 0


@inline
def face_excess(w: Pointer, scheme: Scheme, at: int, c: int, axis: int) -> Vec:
    """The same over its face across `axis`, on a grid of two axes or more."""
    excess = _of_curvature(w, at, strides_across(scheme, axis), len(scheme.axes) - 1)
    return _with_tilt(w, scheme, at, c, excess, axis)


@inline
def less_outflow(w: Pointer, scheme: Scheme, row: int, c: int, source: Vec) -> Vec:
    for axis in range(3):
        if axis < len(scheme.axes) and scheme.inverse_spacing[axis] > 0.0:
            face = FACE + (MOST_ROWS * axis + row) * FIELD + c
            outflow = load(w, face + strides(scheme)[axis]) - load(w, face)
            source -= per_length_at(w, scheme, PER_WIDTH, axis, c) * outflow
    return source
