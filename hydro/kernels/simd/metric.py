"""The widths of graded cells, as fields of the work array. Even cells are compiled without them."""

from closure.support.arrays import Floats
from closure.support.jit import inline, only_with
from hydro.kernels.layout import (
    COUNTED,
    FIELD,
    METRIC,
    METRIC_ROWS,
    POINTS,
    STRIDES,
    WIDTHS,
    GradedScheme,
    Scheme,
    Tile,
)
from hydro.kernels.simd.vector_type import Pointer, Vec, load, pointer_to, splat, store


@only_with(GradedScheme)
def has_grading(scheme: Scheme) -> bool:
    """The compiler knows the answer."""
    return True


@inline
def is_graded(scheme: Scheme, axis: int) -> bool:
    return has_grading(scheme) and scheme.graded[axis]


@inline
def metric_field(which: int, axis: int) -> int:
    return METRIC + (METRIC_ROWS * axis + which) * FIELD


@inline
def times_metric(w: Pointer, scheme: Scheme, which: int, axis: int, c: int, value: Vec) -> Vec:
    """`value` holds for even cells."""
    if is_graded(scheme, axis):
        value *= load(w, metric_field(which, axis) + c)
    return value


@inline
def per_length_at(w: Pointer, scheme: Scheme, which: int, axis: int, c: int) -> Vec:
    """What turns a difference into a derivative: PER_FACE, PER_CENTRE or PER_WIDTH."""
    return times_metric(w, scheme, which, axis, c, splat(scheme.inverse_spacing[axis]))


@inline
def times_volume(w: Pointer, scheme: Scheme, c: int, value: Vec) -> Vec:
    for axis in range(len(scheme.axes)):
        value = times_metric(w, scheme, WIDTHS, axis, c, value)
    return value


@inline
def times_counted(w: Pointer, scheme: Scheme, c: int, value: Vec) -> Vec:
    """0 for gas in free flight."""
    if has_grading(scheme) and scheme.open_axis >= 0:
        value *= load(w, metric_field(COUNTED, scheme.open_axis) + c)
    return value


@only_with(GradedScheme)
def read_metric(tile: Tile, scheme: Scheme, table: Floats, first_cells: Pointer) -> None:
    """`table` is by axis, row and the block's cell, and the tile begins at `first_cells`."""
    stride, last = STRIDES[len(scheme.tiling) - 1], len(scheme.axes) - 1
    for axis in range(len(scheme.axes)):
        if not is_graded(scheme, axis):
            continue
        own, length = pointer_to(table[axis]), table.shape[2]
        rows = COUNTED + (axis == scheme.open_axis)
        for c in tile.places[tile.starts[POINTS] : tile.starts[POINTS + 1]]:
            cell = first_cells[axis] + (c % stride[axis - 1] if axis else c) // stride[axis]
            for row in range(rows):
                at = row * length + cell
                values = load(own, at) if axis == last else splat(own[at])
                store(tile.work, metric_field(row, axis) + c, values)
