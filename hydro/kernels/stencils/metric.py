"""Give the kernels the stretching factors (the metric) of a grid whose cells differ in width."""

from closure.support.arrays import Floats
from closure.support.jit import inline, only_with
from hydro.kernels.layout import FIELD, METRIC, METRIC_ROWS, POINTS, WIDTHS
from hydro.kernels.records import GRADED_SCHEMES, Scheme, Tile
from hydro.kernels.simd.vector_type import Pointer, Vec, load, pointer_to, splat, store


@inline
def metric_field(which: int, axis: int) -> int:
    return METRIC + (METRIC_ROWS * axis + which) * FIELD


@inline
def times_metric(w: Pointer, scheme: Scheme, which: int, axis: int, c: int, value: Vec) -> Vec:
    """Multiply `value` by the cell's stretching factor `which`, if the axis is stretched."""
    if scheme.is_graded(axis):
        value *= load(w, metric_field(which, axis) + c)
    return value


@inline
def per_length_at(w: Pointer, scheme: Scheme, which: int, axis: int, c: int) -> Vec:
    """Return 1 over the local grid spacing, which turns a difference into a derivative.

    `which` selects the spacing at the cell's face, at its centre, or over its whole width.
    """
    return times_metric(w, scheme, which, axis, c, splat(scheme.inverse_spacing[axis]))


@inline
def times_volume(w: Pointer, scheme: Scheme, c: int, value: Vec) -> Vec:
    """Multiply a value by the cell's volume, relative to a cell of the unstretched grid."""
    for axis in range(scheme.dimensions):
        value = times_metric(w, scheme, WIDTHS, axis, c, value)
    return value


@only_with(GRADED_SCHEMES)
def read_metric(tile: Tile, scheme: Scheme, table: Floats, first_cells: Pointer) -> None:
    """Copy the grid's stretching factors for one box of cells from `table` to the work array.

    `first_cells` holds the index of the box's first cell along each axis.
    """
    stride, last = scheme.tile_strides, scheme.dimensions - 1
    for axis in range(scheme.dimensions):
        if not scheme.is_graded(axis):
            continue
        own, length = pointer_to(table[axis]), table.shape[2]
        for c in tile.cell_lists[tile.starts[POINTS] : tile.starts[POINTS + 1]]:
            cell = first_cells[axis] + (c % stride[axis - 1] if axis else c) // stride[axis]
            for row in range(METRIC_ROWS):
                at = row * length + cell
                values = load(own, at) if axis == last else splat(own[at])
                store(tile.work, metric_field(row, axis) + c, values)
