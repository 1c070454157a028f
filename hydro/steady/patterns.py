"""This module measures patterns: the parts of a state that break a symmetry of its box.

Newton's method readily converges to a steady state with more symmetry than the initial state. That
answer is right only if the initial pattern would die away in a run.
"""

from collections.abc import Iterator

import numpy as np

from closure.support.arrays import Floats
from hydro.discretization.equations import Equations

LEAST_PATTERN = 0.005  # A pattern whose relative rms amplitude is less counts as none.
DECAYED_SHARE = 0.1  # A pattern is gone once less than this share of it is left.
# A pattern has a mirror line if its squared asymmetry about that line is below this share of its
# largest about any line.
ASYMMETRY = 0.1


def pattern_amplitudes(equations: Equations, state: Floats) -> Floats:
    """Return the relative rms of the part of each field that breaks each symmetry."""
    values = equations.without_mean_flow(equations.block.interior(state))
    grid = equations.problem.grid
    sizes = equations.fields.sizes(values, 0.0)
    sizes[equations.fields.momentum] /= np.sqrt(equations.heat_capacity)
    parts = _asymmetric_parts(equations, values)
    return np.sqrt([grid.mean((part / sizes) ** 2) for part in parts])


def lost_amplitude(pattern: Floats, answer: Floats, least: float = LEAST_PATTERN) -> float:
    """Return the largest amplitude in `pattern` that has all but vanished in `answer`.

    Both hold the amplitudes with which a state breaks the box's symmetries. A result below `least`
    counts as 0.
    """
    lost = float(pattern[answer < DECAYED_SHARE * pattern].max(initial=0.0))
    return lost if lost > least else 0.0


def _asymmetric_parts(equations: Equations, values: Floats) -> Iterator[Floats]:
    """Yield the parts of a state that break a symmetry of the box.

    For each axis, one is the state minus its mean along that axis. Between walls, another is the
    part that is odd under reflection.
    """
    grid = equations.problem.grid
    for axis, cells in enumerate(grid):
        yield values - np.expand_dims(grid.mean(values, [axis]), 1 + axis)
        if axis in equations.problem.wall_axes and np.allclose(cells.widths, cells.widths[::-1]):
            yield (values - _mirrored(equations, values, axis, 0)) / 2


def centred(equations: Equations, state: Floats) -> Floats:
    """Return the state shifted so that its lines of mirror symmetry lie on cell faces or centres.

    In any other position, the errors of a coarse grid make the pattern drift slowly.
    """
    from scipy.ndimage import shift

    problem = equations.problem
    values = equations.without_mean_flow(equations.block.interior(state))
    for axis in problem.translation_axes:
        images = (_mirrored(equations, values, axis, at) for at in range(problem.cells[axis]))
        misses = np.array([np.sum((image - values) ** 2) for image in images])
        best = int(misses.argmin())
        if misses[best] < ASYMMETRY * misses.max():
            below, least, above = misses.take([best - 1, best, best + 1], mode="wrap")
            move = np.eye(problem.dimensions)[axis] * (above - below) / (above + below - 2 * least)
            moved = np.array([shift(row, move / 4, order=5, mode="grid-wrap") for row in values])
            values = (moved + _mirrored(equations, moved, axis, best)) / 2
    return equations.state_with(equations.with_mean_flow(values))


def _mirrored(equations: Equations, values: Floats, axis: int, half_cells: int) -> Floats:
    """Return a state's mirror image about a line `half_cells` half-cells from the box's middle."""
    image = np.roll(np.flip(values, 1 + axis), half_cells, 1 + axis)
    image[equations.fields.momentum_row(axis)] *= -1
    if (shear := equations.problem.shear).is_gradient_axis(axis):
        image[equations.fields.momentum_row(shear.flow)] *= -1  # This keeps the shear's sense.
    return image
