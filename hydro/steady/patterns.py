"""Patterns: the parts of a state that break a symmetry of its box.

A state with more symmetry than its start is steady too, and Newton's method readily falls into it.
That is right only if the start's pattern dies away.
"""

from collections.abc import Iterator

import numpy as np

from closure.support.arrays import Floats
from hydro.discretization.equations import Equations

LEAST_PATTERN = 0.005  # rms, of n, the heat or the thermal speed; a fainter one counts as none
LOST = 0.1  # with less than this share left of it, a pattern is gone
# Squared, about the best line over the worst. A pattern with more has no mirror line.
ASYMMETRY = 0.1


def pattern_of(equations: Equations, state: Floats) -> Floats:
    """For each symmetry and each row, the rms of the part that lacks it."""
    values, grid = equations.block.interior(state), equations.problem.grid
    sizes = equations.fields.sizes(values, 0.0)
    sizes[equations.fields.momentum] /= np.sqrt(equations.heat_capacity)
    parts = _asymmetric_parts(equations, values)
    return np.sqrt([grid.mean((part / sizes) ** 2) for part in parts])


def lost_size(pattern: Floats, answer: Floats) -> float:
    """How much of one pattern the other lacks; 0 if that is too faint to count."""
    lost = float(pattern[answer < LOST * pattern].max(initial=0.0))
    return lost if lost > LEAST_PATTERN else 0.0


def _asymmetric_parts(equations: Equations, values: Floats) -> Iterator[Floats]:
    """What varies along each axis, and between walls what differs from its mirror image."""
    grid = equations.problem.grid
    for axis, cells in enumerate(grid):
        yield values - np.expand_dims(grid.mean(values, [axis]), 1 + axis)
        if cells.has_walls and np.allclose(cells.widths, cells.widths[::-1]):
            yield (values - _mirrored(equations, values, axis, 0)) / 2


def centred(equations: Equations, state: Floats) -> Floats:
    """With each mirror line of its pattern on the nearest face or centre of a cell.

    Anywhere else a coarse grid pushes the pattern along, if only very slowly.
    """
    from scipy.ndimage import shift

    problem, values = equations.problem, equations.block.interior(state)
    for axis in problem.homogeneous_axes:
        images = (_mirrored(equations, values, axis, at) for at in range(problem.cells[axis]))
        misses = np.array([np.sum((image - values) ** 2) for image in images])
        best = int(misses.argmin())
        if misses[best] < ASYMMETRY * misses.max():
            below, least, above = misses.take([best - 1, best, best + 1], mode="wrap")
            move = np.eye(problem.dimensions)[axis] * (above - below) / (above + below - 2 * least)
            moved = np.array([shift(row, move / 4, order=5, mode="grid-wrap") for row in values])
            values = (moved + _mirrored(equations, moved, axis, best)) / 2
    return equations.state_with(values)


def _mirrored(equations: Equations, values: Floats, axis: int, half_cells: int) -> Floats:
    """About a line so far from the middle of the box."""
    image = np.roll(np.flip(values, 1 + axis), half_cells, 1 + axis)
    image[equations.fields.momentum_row(axis)] *= -1
    return image
