"""Take centred differences and interpolate, on SIMD vectors of neighbouring cells.

In every function `w` points to the work array, `c` is a cell's index, `at` is a field's offset plus
that index, and `h` is the index step along an axis. The face of a cell means its lower face.
"""

from typing import Any

from closure.support.jit import inline
from hydro.kernels.layout import FACE, FIELD, MAX_ROWS, PER_CENTRE, PER_WIDTH, TILT
from hydro.kernels.records import Scheme, Tile
from hydro.kernels.simd.vector_type import Pointer, Vec, lane, lane_numbers, load, prefetch, where
from hydro.kernels.stencils.metric import metric_field, per_length_at
from hydro.state_layout import GHOSTS, WIDTH

PREFETCH_DISTANCE = 24  # This counts vectors.


@inline
def cell_list(tile: Tile, which: int) -> Any:
    """Return the cells that a loop visits, as the first index of each SIMD vector of cells.

    `which` is one of the lists that `hydro.kernels.layout` names.
    """
    return tile.cell_lists[tile.starts[which] : tile.starts[which + 1]]


@inline
def near_tile(tile: Tile, scheme: Scheme, c: int, values: Vec) -> Vec:
    """Return `values` with 0 for cells more than two beyond the current box of cells (`tile`).

    The values in those cells were never computed.
    """
    last = scheme.dimensions - 1
    column = (c % scheme.tile_strides[last - 1] if last else c) - GHOSTS + lane_numbers()
    half = 0.5 * (tile.size[last] - 1)
    kept: Vec = where(half + 2.5 - abs(column - half) > 0.0, values, 0.0)
    return kept


@inline
def prefetch_rows(
    tile: Tile, scheme: Scheme, state: Pointer, in_state: Any, index: int, momentum: int
) -> None:
    """Ask the CPU to load values of the state into its cache before the loop reaches them."""
    if scheme.dimensions > 1:
        at = tile.origin + in_state[min(index + PREFETCH_DISTANCE, len(in_state) - 1)]
        for row in range(MAX_ROWS):
            if row < momentum + 3 and scheme.solves(row - momentum):
                prefetch(state, row * tile.row_size + at)


@inline
def first_lanes(count: int) -> Any:
    """Return a mask that is true for the first `count` elements of a SIMD vector."""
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
        if value > largest or value != value:  # A NaN must stay.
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
    """Return the derivative at the face, times the spacing."""
    near: Vec = load(w, at) - load(w, at - h)
    far: Vec = load(w, at + h) - load(w, at - 2 * h)
    return (27 / 24) * near - (1 / 24) * far


@inline
def centre_difference(w: Pointer, at: int, h: int) -> Vec:
    """Return the derivative at the cell's centre, times the spacing."""
    near: Vec = load(w, at + h) - load(w, at - h)
    far: Vec = load(w, at + 2 * h) - load(w, at - 2 * h)
    return (8 / 12) * near - (1 / 12) * far


@inline
def slope_at(w: Pointer, scheme: Scheme, at: int, c: int, axis: int) -> Vec:
    """Return the derivative of a field along an axis, in line with the centre of the cell `c`."""
    difference = centre_difference(w, at, scheme.tile_strides[axis])
    slope: Vec = per_length_at(w, scheme, PER_CENTRE, axis, c) * difference
    return slope


@inline
def fifth_difference(w: Pointer, at: int, h: int) -> Vec:
    """Return the fifth difference that is centred on the face."""
    near: Vec = load(w, at) - load(w, at - h)
    middle: Vec = load(w, at + h) - load(w, at - 2 * h)
    far: Vec = load(w, at + 2 * h) - load(w, at - 3 * h)
    return far - 5.0 * middle + 10.0 * near


@inline
def _of_curvature(w: Pointer, at: int, stride: tuple[int, int, int], axes: int) -> Vec:
    """Return 1/24 of a field's second differences, summed over the first `axes` of `stride`."""
    total: Vec = load(w, at - stride[0]) + load(w, at + stride[0])
    for axis in range(1, 3):
        if axis < axes:
            total += load(w, at - stride[axis]) + load(w, at + stride[axis])
    excess: Vec = (1 / 24) * (total - 2.0 * axes * load(w, at))
    return excess


@inline
def _with_tilt(w: Pointer, scheme: Scheme, at: int, c: int, excess: Vec, but: int) -> Vec:
    """Correct `excess`, a cell's average minus its centre value, for the stretching of the grid.

    The axis `but` is skipped.
    """
    for axis in range(3):
        if axis < scheme.dimensions and axis != but and scheme.is_graded(axis):
            h = scheme.tile_strides[axis]
            excess += load(w, metric_field(TILT, axis) + c) * (load(w, at + h) - load(w, at - h))
    return excess


@inline
def average_excess(w: Pointer, scheme: Scheme, at: int, c: int) -> Vec:
    """Return the mean over the cell `c`, less the value at its centre."""
    return _with_tilt(
        w, scheme, at, c, _of_curvature(w, at, scheme.tile_strides, scheme.dimensions), -1
    )


@inline
def strides_across(scheme: Scheme, axis: int) -> tuple[int, int, int]:
    """Return the index steps along the two axes other than `axis`, followed by a zero."""
    return scheme.tile_strides[1 if axis == 0 else 0], scheme.tile_strides[1 if axis == 2 else 2], 0


@inline
def face_excess(w: Pointer, scheme: Scheme, at: int, c: int, axis: int) -> Vec:
    """Return the mean over a face, less the value at its centre. The grid must not be 1D."""
    excess = _of_curvature(w, at, strides_across(scheme, axis), scheme.dimensions - 1)
    return _with_tilt(w, scheme, at, c, excess, axis)


@inline
def minus_flux_divergence(w: Pointer, scheme: Scheme, row: int, c: int, source: Vec) -> Vec:
    """Return a field's rate of change in a cell: `source` minus the divergence of its flux."""
    for axis in range(3):
        if axis < scheme.dimensions and scheme.inverse_spacing[axis] > 0.0:
            face = FACE + (MAX_ROWS * axis + row) * FIELD + c
            outflow = load(w, face + scheme.tile_strides[axis]) - load(w, face)
            source -= per_length_at(w, scheme, PER_WIDTH, axis, c) * outflow
    return source
