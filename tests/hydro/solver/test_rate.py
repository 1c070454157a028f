"""The kernels' right-hand side against a plain NumPy one."""

import numpy as np
import pytest

from hydro.discretization.tiling import tile_block
from hydro.parallel.block import Block
from tests.hydro.reference_rate import cell_averages, conserved, reference_rate
from tests.hydro.setups import centres, equations_of, rate_of, smooth_flow
from tests.hydro.theory import DISKS, LOSSY_SPHERES, SMOOTH_SPHERES, SPHERES

SPECTRAL_POINTS = 32


def errors(grains, lengths, grids, components):
    """The largest error in each row, over that row's largest rate, on each grid."""
    fields = smooth_flow(components, *centres([SPECTRAL_POINTS] * len(lengths)))
    state = conserved(grains, fields)
    rate = reference_rate(grains, lengths, state)
    # The solver's unit of energy falls as exp(−ζ* ν t), and its unit of speed as the root of that.
    rate[1] += grains.zeta * state[1]
    rate[2:] += grains.zeta / 2 * state[2:]

    def error(cells):
        equations = equations_of(grains, lengths, cells, components)
        expected = cell_averages(rate, cells)
        miss = rate_of(equations, cell_averages(state, cells)) - expected
        axes = tuple(range(1, miss.ndim))
        return np.abs(miss).max(axes) / np.abs(expected).max(axes)

    return [error(cells) for cells in grids]


@pytest.mark.parametrize(
    ("grains", "lengths", "cells", "components"),
    [
        (SPHERES, [17], [135], 1),
        (SPHERES, [17], [135], 2),
        (SPHERES, [17], [135], 3),
        (DISKS, [12], [150], 2),
        (SPHERES, [17, 23], [105, 86], 2),
        (LOSSY_SPHERES, [25, 11], [87, 111], 3),
        (SMOOTH_SPHERES, [9, 14], [122, 105], 3),
        (DISKS, [14, 19], [99, 117], 2),
        (SPHERES, [13, 21, 17], [34, 27, 37], 3),
    ],
    ids=str,
)
def test_difference_falls_at_fourth_order(grains, lengths, cells, components):
    """The grids are fine, since the order nears 4 from below. Most have several tiles."""
    coarse, fine = errors(grains, lengths, [cells, [2 * count for count in cells]], components)
    assert np.log2(coarse / fine).min() >= 3.8
    assert fine.max() < 1e-4


@pytest.mark.parametrize("cells", [(1301,), (71, 135), (19, 35, 67), (19, 35, 127)], ids=str)
def test_seams_between_tiles_leave_no_trace(cells):
    """Moving the gas across the tiles moves its rate and changes it in no other way."""
    assert len(tile_block(Block((0,) * len(cells), cells), set()).tiles) >= 2 ** len(cells)
    equations = equations_of(SPHERES, cells, cells)
    fields = smooth_flow(3, *centres(cells))
    fields[0, : cells[0] // 2] *= 3  # a jump, so that the robust flux is tested too
    state = conserved(SPHERES, fields)

    def moved(rows):
        return np.roll(rows, 7, axis=tuple(range(1, rows.ndim)))

    np.testing.assert_allclose(
        rate_of(equations, moved(state)), moved(rate_of(equations, state)), rtol=0, atol=1e-12
    )
