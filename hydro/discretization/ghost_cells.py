"""Fill the ghost cells: the extra layers beyond the grid's edges that the stencils read."""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np

from closure.support.arrays import Floats, Integers
from hydro.discretization.sliding_images import SlidingImages
from hydro.kernels import ghost_cells
from hydro.kernels.laws.law import Law
from hydro.model.problem import Problem
from hydro.parallel.block import Block, flat_indices, pad_to_vectors, strides_of
from hydro.parallel.mpi import MpiRanks
from hydro.parallel.ranks import Ranks
from hydro.state_layout import GHOSTS, WIDTH


class GhostCells:
    """A `GhostCells` fills the ghost cells on each side of the cells that this process holds.

    It copies them at a periodic side, receives them from a neighbouring process, or extrapolates
    them at a wall. In a sheared box, the `images` then slide the copies.
    """

    def __init__(
        self,
        problem: Problem,
        ranks: Ranks,
        rows: int,
        law: Law,
        images: SlidingImages | None = None,
    ) -> None:
        self._law, self._line = law, np.zeros(rows * ghost_cells.LINE)
        layout, rank = ranks.decomposition(problem.cells), ranks.rank
        block = layout.block(rank)
        self.wall_sides = {
            (wall.axis, wall.end)
            for wall in problem.walls
            if layout.at_end(rank, wall.axis, wall.end)
        }
        self._wall_lines = _wall_lines(block, self.wall_sides)
        self._steps: list[Callable[[Floats], None]] = []
        # The images slide first, so that the other axes copy them into the corners.
        for axis in sorted(
            range(problem.dimensions), key=problem.shear.is_gradient_axis, reverse=True
        ):
            sizes = block.cells[axis], block.padded[axis], strides_of(block.padded)[axis]
            if isinstance(ranks, MpiRanks) and layout.pieces[axis] > 1:
                neighbours = [
                    None if (axis, side) in self.wall_sides else layout.neighbour(rank, axis, side)
                    for side in (0, 1)
                ]
                buffers = np.zeros((2, rows * math.prod(block.padded) // sizes[1] * GHOSTS))
                self._steps.append(
                    functools.partial(self._exchange, ranks, sizes, neighbours, buffers)
                )
            elif axis in problem.periodic_axes:
                self._steps.append(functools.partial(ghost_cells.wrap, *sizes))
            if images and axis == images.axis:
                self._steps.append(images.slide)

    def fill(self, state: Floats) -> None:
        # Each axis includes the ghosts of those before it, which fills the corners.
        for step in self._steps:
            step(state)
        if self.wall_sides:
            ghost_cells.extrapolate(state, self._wall_lines, self._law, self._line)

    @staticmethod
    def _exchange(
        ranks: MpiRanks,
        sizes: tuple[int, int, int],
        neighbours: list[int | None],
        buffers: Floats,
        state: Floats,
    ) -> None:
        (cells, along, after), (outgoing, incoming) = sizes, buffers
        for side, sent, received in (0, GHOSTS, GHOSTS + cells), (1, cells, 0):
            target, source = neighbours[side], neighbours[1 - side]
            ghost_cells.copy_layers(state, sent, along, after, outgoing, False)
            ranks.shift(outgoing, target, incoming, source)
            if source is not None:
                ghost_cells.copy_layers(state, received, along, after, incoming, True)


def _wall_lines(block: Block, wall_sides: set[tuple[int, int]]) -> Integers:
    """List the lines of cells along which the fields are extrapolated beyond the walls.

    The box's faces come first, then its edges, then its corners, so that no axis is favoured.
    """
    strides, rows = strides_of(block.padded), [np.zeros((0, WIDTH + 2), dtype=np.int64)]
    choices = [
        [None, *(side for side in (0, 1) if (axis, side) in wall_sides)]
        for axis in range(len(block.cells))
    ]
    for region in sorted(itertools.product(*choices), key=lambda sides: -sides.count(None)):
        box = []
        for axis, (side, count) in enumerate(zip(region, block.cells, strict=True)):
            low, high = (0 if (axis, end) in wall_sides else GHOSTS for end in (0, 1))
            beyond = range(count, count + GHOSTS) if side else range(-GHOSTS, 0)
            box.append(range(-low, count + high) if side is None else beyond)
        walls = [(axis, side) for axis, side in enumerate(region) if side is not None]
        for number, (axis, side) in enumerate(walls, 1):
            edge = side * (block.cells[axis] - 1)
            cells = flat_indices([*box[:axis], range(edge, edge + 1), *box[axis + 1 :]], strides)
            outward = (2 * side - 1) * strides[axis]
            edges = pad_to_vectors(cells).reshape(-1, WIDTH)
            rows.append(np.hstack([edges, np.full((len(edges), 2), (outward, number))]))
    return np.ascontiguousarray(np.concatenate(rows), dtype=np.int64)
