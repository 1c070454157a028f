"""Apply a problem's Lees–Edwards boundaries to the cells that one process holds."""

import numpy as np

from closure.support.arrays import Floats, Integers
from hydro.kernels import lees_edwards
from hydro.model.fields import Fields
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.parallel.block import aligned_zeros, flat_indices, pad_to_vectors, strides_of
from hydro.parallel.ranks import Ranks
from hydro.state_layout import GHOSTS, WIDTH


class SlidingImages:
    """`SlidingImages` fill the ghost cells of a sheared box, and make its two ends' fluxes agree.

    Each process must hold whole lines of cells along the flow.
    """

    def __init__(self, problem: Problem, scales: Scales, fields: Fields, ranks: Ranks) -> None:
        self._shear, self._lengths, self._ranks = problem.shear, problem.lengths, ranks
        layout, self.axis = ranks.decomposition(problem.cells), problem.shear.gradient
        self._block, flow = layout.block(ranks.rank), problem.shear.flow
        self._strides, on_the_grid = strides_of(self._block.padded), flow < problem.dimensions
        ends = [side for side in (0, 1) if layout.at_end(ranks.rank, self.axis, side)]
        self.sides = {(self.axis, side) for side in ends}
        self.flow_row = fields.momentum_row(flow)
        self.speed = problem.shear.rate * problem.lengths[self.axis] / scales.speed
        self.mean_flow = self._block.new_state(1)[0]  # This is laid out as a row of a state.
        velocities = problem.shear.velocities(problem.grid, self._block.in_grid)
        self._block.interior(self.mean_flow)[...] = velocities / scales.speed
        # The mean flow varies within a cell, so its average E has this much more than its centre.
        self.energy_within_a_cell = (
            problem.shear.energy_within_cells(problem.grid) / scales.speed**2
        )
        self._grid = lees_edwards.SlidingGrid(
            gradient=self.axis,
            cells=problem.cells[flow] if on_the_grid else 1,
            stride=self._strides[flow] if on_the_grid else 0,
            momentum_row=fields.momentum.start,
            flow_row=self.flow_row,
            speed=self.speed,
            inverse_spacing=scales.length / problem.grid[self.axis].spacing,
        )
        last = self._block.cells[self.axis] - 1
        self._end_cells = [
            self._cells([side * last] if side in ends else [], self._grid.cells) for side in (0, 1)
        ]
        self._lines = self._ghost_lines(ends, problem.cells[self.axis])
        self._work = aligned_zeros(lees_edwards.work_size(self._grid.cells))
        self.set_time(0.0)

    def set_time(self, time: float) -> None:
        """Move the images to where they are at a physical time."""
        self._shift = self._grid.cells * self._shear.offset_at(time, self._lengths)

    def slide(self, state: Floats) -> None:
        """Turn the periodic copies beyond the ends of the gradient's axis into those of images."""
        lees_edwards.slide(state, self._lines, self._grid, self._shift, self._work)

    def match_fluxes(self, state: Floats, rate: Floats, totals: Floats) -> None:
        """Correct a state's `rate` so that it is conservative, given the tiles' `totals`."""
        if self._ranks.count > 1:
            totals = np.array([self._ranks.reduce(totals, totals.shape[1])])
        lower, upper = self._end_cells
        lees_edwards.match_fluxes(state, rate, totals, lower, upper, self._grid)

    def _cells(self, layers: list[int], along_the_flow: int) -> Integers:
        """Return the cells in some `layers` along the gradient, the first few along the flow."""
        box = [range(count) for count in self._block.cells]
        if self._shear.flow < len(box):
            box[self._shear.flow] = range(along_the_flow)
        box[self.axis] = range(1)
        steps = self._strides[self.axis] * np.array(layers, dtype=np.int64)
        return np.sort(np.add.outer(steps, flat_indices(box, self._strides)), axis=None)

    def _ghost_lines(self, ends: list[int], whole: int) -> Integers:
        """Return the table that `slide` takes. The box has `whole` cells along the gradient."""
        start, count = self._block.start[self.axis], self._block.cells[self.axis]
        beyond = range(-GHOSTS, 0), range(count, count + GHOSTS)
        images: dict[int, list[int]] = {}
        for layer in (layer for side in ends for layer in beyond[side]):
            images.setdefault((start + layer) // whole, []).append(layer)
        rows = [np.zeros((0, WIDTH + 1), dtype=np.int64)]
        for image, layers in images.items():
            vectors = pad_to_vectors(self._cells(layers, 1)).reshape(-1, WIDTH)
            rows.append(np.column_stack([vectors, np.full(len(vectors), image)]))
        return np.ascontiguousarray(np.concatenate(rows), dtype=np.int64)
