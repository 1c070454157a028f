"""Describe a problem's cells and walls in the records and tables that the kernels take."""

from typing import Any

import numpy as np

from closure.support.arrays import Floats
from hydro.discretization.tiling import tile_shape_for
from hydro.kernels.layout import METRIC_ROWS
from hydro.kernels.records import EVEN_SCHEMES, GRADED_SCHEMES, WALL, Scheme
from hydro.mesh.cells import Cells
from hydro.model.boundary import Wall
from hydro.model.forcing import Forcing
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.parallel.block import Block
from hydro.state_layout import GHOSTS


def scheme_for(problem: Problem, scales: Scales, block: Block, components: int) -> Scheme:
    """Return the grid constants that the kernels need for one process's cells, without sources."""
    per_length = [0.0, 0.0, 0.0]
    for axis, cells in enumerate(problem.grid):
        # Nothing can vary across a single periodic cell, so its width must not limit the step.
        can_vary = cells.count > 1 or cells.has_ends
        per_length[axis] = can_vary * cells.count * scales.length / cells.length
    x, y, z = per_length
    graded = 0 in problem.gradings, 1 in problem.gradings, 2 in problem.gradings
    kind = (GRADED_SCHEMES if any(graded) else EVEN_SCHEMES)[tile_shape_for(block.cells)]
    shear, scheme = problem.shear, kind(components, (x, y, z), graded, scales.rescaling, Forcing())
    rise = shear.rate * problem.grid[shear.gradient].spacing / scales.speed
    a, b, c = (rise * (axis == shear.gradient) for axis in range(3))
    return scheme._replace(shear_rise=(a, b, c), flow_axis=shear.flow)


def metric_table(grid: Cells, block: Block) -> Floats:
    """Return the stretching factors of a non-uniform grid, indexed by axis, factor and cell.

    `hydro.kernels.layout` names the factors. Ghost cells are included.
    """
    table = np.ones((3, METRIC_ROWS, max(block.padded) if grid.is_graded else 0))
    for rows, axis, own in zip(table, grid, block.in_grid, strict=False):
        if axis.grading:
            face, centre, width, tilt = axis.grading.metric(axis.count, GHOSTS)
            values = np.array([1 / face, 1 / centre, 1 / width, width, tilt])
            values = values[:, own.start : own.stop + 2 * GHOSTS]
            rows[:, : values.shape[1]] = values
    return table


def wall_table(problem: Problem, scales: Scales) -> Any:
    """Return the walls' constants for the kernels, by axis and end, or None without walls."""
    table = np.zeros((3, 2), WALL)
    for wall in problem.walls:
        write_wall(table, wall, problem, scales)
    return table if problem.walls else None


def write_wall(table: Any, wall: Wall, problem: Problem, scales: Scales) -> None:
    """Put one wall's constants into a `wall_table`."""
    for name, value in wall.kernel_constants(problem, scales).items():
        table[name][wall.axis, wall.end] = value
