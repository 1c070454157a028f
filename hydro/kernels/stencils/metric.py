"""Keep the widths of graded cells as fields of the work array. Even cells need none of this."""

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
    """Scale a value that holds for even cells by one of the fields of the metric."""
    if scheme.is_graded(axis):
        value *= load(w, metric_field(which, axis) + c)
    return value


@inline
def per_length_at(w: Pointer, scheme: Scheme, which: int, axis: int, c: int) -> Vec:
    """Return what turns a difference into a derivative, for PER_FACE, PER_CENTRE or PER_WIDTH."""
    return times_metric(w, scheme, which, axis, c, splat(scheme.inverse_spacing[axis]))


@inline
def times_volume(w: Pointer, scheme: Scheme, c: int, value: Vec) -> Vec:
    """Multiply a value by the cell's volume, in volumes of an even cell."""
    for axis in range(scheme.dimensions):
        value = times_metric(w, scheme, WIDTHS, axis, c, value)
    return value


@only_with(GRADED_SCHEMES)
def read_metric(tile: Tile, scheme: Scheme, table: Floats, first_cells: Pointer) -> None:
    """Copy the metric of a tile that begins at `first_cells` from a table by axis, row and cell."""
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
