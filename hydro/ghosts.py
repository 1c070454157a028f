"""The one place where ghost cells are filled."""

import numpy as np

from hydro.block import Block, Floats
from hydro.kernels import halo
from hydro.kernels.layout import GHOSTS, Law
from hydro.problem import Problem


class Ghosts:
    def __init__(self, problem: Problem, block: Block, law: Law) -> None:
        self._block, self._law = block, law
        self._line = np.zeros((5, halo.BASIS + GHOSTS))
        self.wall_sides = {(axis, side) for axis in problem.walls for side in (0, 1)}

    def fill(self, state: Floats) -> None:
        # Each axis includes the ghosts of those before it, which fills the corners.
        for axis, count in enumerate(self._block.cells):
            view = self._block.around(state, axis)
            if (axis, 0) in self.wall_sides:
                halo.extrapolate(view, GHOSTS, -1, self._law, self._line)
                halo.extrapolate(view, GHOSTS + count - 1, 1, self._law, self._line)
            else:
                halo.wrap(view, count)
