"""Values and derivatives at a wall, from the four cells beside it. `at` is a field."""

from typing import NamedTuple

from closure.support.jit import inline
from hydro.kernels.laws.constitutive import bounded, unbounded
from hydro.kernels.layout import (
    TILT,
    WIDTHS,
    Law,
    Scheme,
)
from hydro.kernels.simd.elementary import exp, log
from hydro.kernels.simd.metric import (
    is_graded,
    metric_field,
)
from hydro.kernels.simd.stencils import strides
from hydro.kernels.simd.vector_type import Pointer, Vec, gather, scatter, splat

# By this much `difference_at_wall` falls as the wall's value rises by 1.
WALL_WEIGHT = 5.0 - 25 / 12 + 9 / 10 - 5 / 28
_CUBIC = 35 / 16, -35 / 16, 21 / 16, -5 / 16


class Patch(NamedTuple):
    """A vector of cells that touch a wall. They need not be neighbours in the work array."""

    work: Pointer
    cells: Pointer  # in the tile's first layer
    layer: int  # from there to the one at the wall
    inward: int  # the stride away from the wall


@inline
def read(patch: Patch, at: int, depth: int) -> Vec:
    values: Vec = gather(patch.work, patch.cells, patch.layer + at + depth * patch.inward)
    return values


@inline
def write(patch: Patch, at: int, values: Vec) -> None:
    scatter(patch.work, patch.cells, patch.layer + at, values)


@inline
def at_wall(patch: Patch, at: int) -> Vec:
    total: Vec = splat(0.0)
    for depth in range(4):
        total += _CUBIC[depth] * read(patch, at, depth)
    return total


@inline
def positive_at_wall(patch: Patch, at: int) -> Vec:
    """Its logarithm is what is extrapolated."""
    first, total = read(patch, at, 0), splat(0.0)
    for depth in range(1, 4):
        total += _CUBIC[depth] * log(read(patch, at, depth) / first)
    return first * exp(total)


@inline
def density_at_wall(law: Law, patch: Patch, at: int) -> Vec:
    total = splat(0.0)
    for depth in range(4):
        total += _CUBIC[depth] * unbounded(law, read(patch, at, depth))
    return bounded(law, total)


@inline
def difference_at_wall(patch: Patch, at: int, on_wall: Vec) -> Vec:
    """The inward derivative times the spacing, given the wall's value.

    Twice the quartic's less the cubic's. Either alone, or ghosts of a higher degree, give diffusion
    complex eigenvalues, on which the Chebyshev method is unstable.
    """
    near = 5.0 * (read(patch, at, 0) - on_wall) - (25 / 12) * (read(patch, at, 1) - on_wall)
    far = (9 / 10) * (read(patch, at, 2) - on_wall)
    return near + far - (5 / 28) * (read(patch, at, 3) - on_wall)


@inline
def difference_along_wall(patch: Patch, at: int, h: int) -> Vec:
    """The derivative along the stride `h`, times the spacing."""
    near = at_wall(patch, at + h) - at_wall(patch, at - h)
    return (8 / 12) * near - (at_wall(patch, at + 2 * h) - at_wall(patch, at - 2 * h)) / 12


@inline
def per_length_beside(patch: Patch, scheme: Scheme, which: int, axis: int, depth: int) -> Vec:
    """As `per_length_at`. The face of an upper wall is the lower one of the cell at depth −1."""
    per_length: Vec = splat(scheme.inverse_spacing[axis])
    if is_graded(scheme, axis):
        per_length *= read(patch, metric_field(which, axis), depth)
    return per_length


@inline
def average_over_wall(patch: Patch, scheme: Scheme, at: int, axis: int) -> Vec:
    """Over each cell's face, from the values at their centres."""
    average = centre = read(patch, at, 0)
    for other in range(len(scheme.axes)):
        if other != axis:
            h = strides(scheme)[other]
            below, above = read(patch, at - h, 0), read(patch, at + h, 0)
            average += (below + above - 2.0 * centre) * (1 / 24)
            if is_graded(scheme, other):
                average += read(patch, metric_field(TILT, other), 0) * (above - below)
    return average


@inline
def times_area(patch: Patch, scheme: Scheme, axis: int, value: Vec) -> Vec:
    for other in range(len(scheme.axes)):
        if other != axis and is_graded(scheme, other):
            value *= read(patch, metric_field(WIDTHS, other), 0)
    return value
