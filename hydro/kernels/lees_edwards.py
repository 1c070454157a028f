"""Apply Lees–Edwards boundaries: slide the ghost cells along the flow, and keep the totals.

The ghost cells beyond such a boundary are periodic copies that are shifted along the flow, and
moved to the velocity of the box's image. The shift needs interpolation, so the fluxes through the
two ends differ by a truncation error. Both are therefore corrected to have their mean total.
"""

import math
from typing import NamedTuple

from closure.support.arrays import Floats, Integers
from closure.support.jit import entry_point, inline
from hydro.kernels.layout import MAX_ROWS, MOMENTUM, SCALAR, SIDE_DENSITIES, WALL_FLUXES
from hydro.kernels.simd.vector_type import (
    Pointer,
    Vec,
    gather,
    load,
    pointer_to,
    scatter,
    splat,
    store,
)
from hydro.state_layout import DENSITY, ENERGY, FIRST_SCALAR, WIDTH

# A viscous flux divides the ghosts' error by the spacing squared, so fourth order needs six points.
POINTS = 6
# Beside a jump, the polynomial could make n or T negative. It is blended into linear interpolation
# as their relative difference grows from half of this limit to the whole of it.
LARGEST_DEPARTURE = 0.25


class SlidingGrid(NamedTuple):
    """A `SlidingGrid` tells the kernels how a sheared state lies in memory, in solver units."""

    gradient: int  # The boundaries are at the ends of this axis.
    cells: int  # There are this many cells along the flow,
    stride: int  # which lie this far apart in a row of the state.
    momentum_row: int  # This is the first row of the momentum,
    flow_row: int  # and this is the row of its component along the flow.
    speed: float  # The image above the box moves at this speed.
    inverse_spacing: float  # This is along the gradient.


@inline
def _lagrange_weights(fraction: float, weights: Pointer) -> None:
    """Store the weights that interpolate to a `fraction` of the way from point 2 to point 3."""
    for point in range(POINTS):
        weight = 1.0
        for other in range(POINTS):
            if other != point:
                weight *= (fraction + 2 - other) / (point - other)
        weights[point] = weight


@inline
def _thermal_energy(values: Pointer, rows: int, momentum_row: int) -> Vec:
    squared = splat(0.0)
    for row in range(momentum_row, rows):
        squared += load(values, row * WIDTH) * load(values, row * WIDTH)
    heat: Vec = load(values, ENERGY * WIDTH) - 0.5 * squared / load(values, DENSITY * WIDTH)
    return heat


@inline
def _departure(polynomial: Vec, straight: Vec) -> Vec:
    return abs(polynomial - straight) / (abs(straight) + 1e-300)


@inline
def _trust(polynomial: Pointer, straight: Pointer, rows: int, momentum_row: int) -> Vec:
    """Return the weight, from 0 to 1, of the polynomial's values against the straight line's."""
    worst = _departure(load(polynomial, DENSITY * WIDTH), load(straight, DENSITY * WIDTH))
    for row in range(FIRST_SCALAR, momentum_row):
        worst = max(worst, _departure(load(polynomial, row * WIDTH), load(straight, row * WIDTH)))
    of_heat = _departure(
        _thermal_energy(polynomial, rows, momentum_row),
        _thermal_energy(straight, rows, momentum_row),
    )
    return min(1.0, max(0.0, 2.0 - max(worst, of_heat) * (2 / LARGEST_DEPARTURE)))


@entry_point
def slide(state: Floats, lines: Integers, grid: SlidingGrid, shift: float, work: Floats) -> None:
    """Turn the periodic copies beyond the two ends into the cells of the sliding images.

    The image above the box has moved by `shift` cells along the flow. Each entry of `lines` holds a
    SIMD vector of cells that start lines along the flow, and then how many boxes above this one
    their image lies. `work` holds `work_size` numbers.
    """
    (rows, row_size), data, count = state.shape, pointer_to(state), grid.cells
    polynomial, straight = pointer_to(work), pointer_to(work[MAX_ROWS * WIDTH :])
    weights, line = pointer_to(work[2 * MAX_ROWS * WIDTH :]), pointer_to(work[_HEADER:])
    length = count + POINTS - 1
    for index in range(len(lines)):
        starts, image = pointer_to(lines[index]), lines[index, WIDTH]
        whole, speed = math.floor(-image * shift), image * grid.speed
        fraction = -image * shift - whole
        if index == 0 or image != lines[index - 1, WIDTH]:
            _lagrange_weights(fraction, weights)
        for row in range(rows):
            source = (whole - 2) % count
            for at in range(row * length, (row + 1) * length):
                store(line, at * WIDTH, gather(data, starts, row * row_size + source * grid.stride))
                source = source + 1 if source + 1 < count else 0
        for cell in range(count):
            for row in range(rows):
                at = (row * length + cell) * WIDTH
                # Differences from one point keep a uniform line exactly uniform.
                nearest, change = load(line, at + 2 * WIDTH), splat(0.0)
                for point in range(POINTS):
                    change += weights[point] * (load(line, at + point * WIDTH) - nearest)
                store(polynomial, row * WIDTH, nearest + change)
                rise = load(line, at + 3 * WIDTH) - nearest
                store(straight, row * WIDTH, nearest + fraction * rise)
            trust = _trust(polynomial, straight, rows, grid.momentum_row)
            for at in range(0, rows * WIDTH, WIDTH):
                linear = load(straight, at)
                store(polynomial, at, linear + trust * (load(polynomial, at) - linear))
            n, along = load(polynomial, DENSITY * WIDTH), load(polynomial, grid.flow_row * WIDTH)
            energy = load(polynomial, ENERGY * WIDTH) + speed * (along + 0.5 * speed * n)
            store(polynomial, ENERGY * WIDTH, energy)
            store(polynomial, grid.flow_row * WIDTH, along + speed * n)
            for row in range(rows):
                place = row * row_size + cell * grid.stride
                scatter(data, starts, place, load(polynomial, row * WIDTH))


_HEADER = (2 * MAX_ROWS + POINTS) * WIDTH


def work_size(count: int) -> int:
    """Return how many numbers `slide` needs to work in, with `count` cells along the flow."""
    return _HEADER + MAX_ROWS * (count + POINTS) * WIDTH


@inline
def _total(totals: Floats, column: int) -> float:
    total = 0.0
    for tile in range(len(totals)):
        total += totals[tile, column]
    return total


@inline
def _upward_flux(totals: Floats, grid: SlidingGrid, side: int, row: int) -> float:
    """Return the total flux of a state's `row` through one end, in the direction of the axis."""
    own = MOMENTUM + row - grid.momentum_row if row >= grid.momentum_row else row
    own = SCALAR if FIRST_SCALAR <= row < grid.momentum_row else own
    inward = _total(totals, WALL_FLUXES + MAX_ROWS * (2 * grid.gradient + side) + own)
    return (1 - 2 * side) * inward


@entry_point
def match_fluxes(
    state: Floats, rate: Floats, totals: Floats, lower: Integers, upper: Integers, grid: SlidingGrid
) -> None:
    """Correct the `rate` of the cells at the two ends, so that what leaves one enters the other.

    `totals` holds each tile's sums over the ends, and `lower` and `upper` list this process's cells
    there. Each cell takes a share of the correction in proportion to its density.
    """
    for side in range(2):
        cells, speed = upper if side else lower, (2 * side - 1) * grid.speed
        density = _total(totals, SIDE_DENSITIES + side)
        of_mass = _upward_flux(totals, grid, 1 - side, DENSITY)
        of_flow = _upward_flux(totals, grid, 1 - side, grid.flow_row)
        for row in range(len(rate)):
            # This is the other end's flux, as the image at this end has it.
            other = _upward_flux(totals, grid, 1 - side, row)
            other += speed * of_mass if row == grid.flow_row else 0.0
            other += speed * (of_flow + 0.5 * speed * of_mass) if row == ENERGY else 0.0
            change = 0.5 * (other - _upward_flux(totals, grid, side, row))
            gain = (1 - 2 * side) * change * grid.inverse_spacing / density
            for cell in cells:
                rate[row, cell] += gain * state[DENSITY, cell]
