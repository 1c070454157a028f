"""Find values and derivatives at a wall from the four cells beside it.

In every function, `at` is the offset of a field in the work array.
"""

from typing import NamedTuple

from closure.support.jit import inline
from hydro.kernels.layout import TILT, WIDTHS
from hydro.kernels.records import Scheme
from hydro.kernels.simd.elementary import exp, log
from hydro.kernels.simd.vector_type import Pointer, Vec, gather, scatter, splat
from hydro.kernels.stencils.metric import metric_field

# By this much `difference_at_wall` falls as the wall's value rises by 1.
WALL_WEIGHT = 5.0 - 25 / 12 + 9 / 10 - 5 / 28
# These weights extrapolate the four cells' values to the wall.
CUBIC = 35 / 16, -35 / 16, 21 / 16, -5 / 16


class WallCells(NamedTuple):
    """`WallCells` are cells at a wall that one SIMD vector handles. They need not be neighbours."""

    work: Pointer
    cells: Pointer  # These are the cells in line with them, in the tile's first layer.
    layer: int  # This is the offset from the first layer to the layer at the wall.
    inward: int  # This is the stride away from the wall.


@inline
def read(beside: WallCells, at: int, depth: int) -> Vec:
    values: Vec = gather(beside.work, beside.cells, beside.layer + at + depth * beside.inward)
    return values


@inline
def write(beside: WallCells, at: int, values: Vec) -> None:
    scatter(beside.work, beside.cells, beside.layer + at, values)


@inline
def at_wall(beside: WallCells, at: int) -> Vec:
    total: Vec = splat(0.0)
    for depth in range(4):
        total += CUBIC[depth] * read(beside, at, depth)
    return total


@inline
def positive_at_wall(beside: WallCells, at: int) -> Vec:
    """Extrapolate the logarithm of a field to the wall, so that the result is positive."""
    first, total = read(beside, at, 0), splat(0.0)
    for depth in range(1, 4):
        total += CUBIC[depth] * log(read(beside, at, depth) / first)
    return first * exp(total)


@inline
def difference_at_wall(beside: WallCells, at: int, on_wall: Vec) -> Vec:
    """Return a field's derivative away from the wall, times the spacing, given its value there.

    It is twice the derivative of a quartic fit, less that of a cubic fit. With either fit alone the
    diffusion operator has complex eigenvalues, on which Chebyshev time steps are unstable.
    """
    near = 5.0 * (read(beside, at, 0) - on_wall) - (25 / 12) * (read(beside, at, 1) - on_wall)
    far = (9 / 10) * (read(beside, at, 2) - on_wall)
    return near + far - (5 / 28) * (read(beside, at, 3) - on_wall)


@inline
def difference_along_wall(beside: WallCells, at: int, h: int) -> Vec:
    """Return a field's derivative along the wall, times the spacing. `h` is the index step."""
    near = at_wall(beside, at + h) - at_wall(beside, at - h)
    return (8 / 12) * near - (at_wall(beside, at + 2 * h) - at_wall(beside, at - 2 * h)) / 12


@inline
def per_length_beside(beside: WallCells, scheme: Scheme, which: int, axis: int, depth: int) -> Vec:
    """Return 1 over the grid spacing along `axis`, in the cell `depth` cells from a wall.

    A cell stores the spacing at its lower face, so for an upper wall's own face `depth` is −1.
    """
    per_length: Vec = splat(scheme.inverse_spacing[axis])
    if scheme.is_graded(axis):
        per_length *= read(beside, metric_field(which, axis), depth)
    return per_length


@inline
def average_over_wall(beside: WallCells, scheme: Scheme, at: int, axis: int) -> Vec:
    """Return the mean over each face on the wall, from the values at the faces' centres."""
    average = centre = read(beside, at, 0)
    for other in range(scheme.dimensions):
        if other != axis:
            h = scheme.tile_strides[other]
            below, above = read(beside, at - h, 0), read(beside, at + h, 0)
            average += (below + above - 2.0 * centre) * (1 / 24)
            if scheme.is_graded(other):
                average += read(beside, metric_field(TILT, other), 0) * (above - below)
    return average


@inline
def times_area(beside: WallCells, scheme: Scheme, axis: int, value: Vec) -> Vec:
    for other in range(scheme.dimensions):
        if other != axis and scheme.is_graded(other):
            value *= read(beside, metric_field(WIDTHS, other), 0)
    return value
