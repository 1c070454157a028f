"""This module linearises the equations for waves along axes on which the state is uniform.

A wave exp(i k·x) along such axes is coupled to no other, so its matrix is only as large as the grid
across them. It is found by perturbing the solver's own right-hand side on a narrow strip of cells.
"""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from closure.support.arrays import Complexes, Floats
from hydro.discretization.equations import Equations
from hydro.discretization.jacobian import Stencil, responses, to_conserved
from hydro.state_layout import GHOSTS

STRIP = 2 * GHOSTS + 1
AT_REST = 1e-9  # A slower flow, in thermal speeds, is round-off.


class Strip:
    """A `Strip` repeats the cells of the `narrow` equations along some periodic axes.

    `spacings` gives the width of a cell along each such axis, which `narrow` lacks or has one cell
    on. Along them the unknown i u replaces u, which makes a wave's matrix real if nothing flows.
    """

    def __init__(self, narrow: Equations, spacings: Mapping[int, float]) -> None:
        problem, self._narrow, self.stencil = narrow.problem, narrow, Stencil.of(narrow)
        sides = dict(enumerate(zip(problem.lengths, problem.cells, strict=True)))
        sides |= {axis: (STRIP * spacing, STRIP) for axis, spacing in spacings.items()}
        lengths, cells = zip(*sides.values(), strict=True)
        box = dataclasses.replace(problem, lengths=lengths, cells=cells)
        self._equations = Equations(box, narrow.scales, narrow.fields.components, threads=1)
        self._axes = sorted(spacings)
        self._shape = [1 if axis in spacings else count for axis, count in enumerate(cells)]
        is_middle = (np.indices(cells)[self._axes] == GHOSTS).all(axis=0)
        self._masks = [mask.reshape(self._shape) & is_middle for mask in self.stencil.masks]
        # For each cell of the strip, this has how many cells away the perturbed one is.
        self.offsets = GHOSTS - np.indices([STRIP] * len(spacings)).reshape(len(spacings), -1)
        rows = [narrow.fields.momentum_row(axis) for axis in self._axes]
        self.turn: Complexes = np.where(np.isin(np.arange(narrow.rows), rows), 1j, 1.0)

    def entries(self, values: Floats, weights: Any, time: float = 0.0) -> Complexes:
        """Return a matrix's entries for each row of `weights`, which has one for each offset.

        The weights exp(i k · offset) give the Jacobian of a wave, at a scaled `time`.
        """
        strip, stencil, count = self._equations, self.stencil, len(self._axes)
        strip.set_time(time)
        state = strip.state_with(values.reshape(len(values), *self._shape))
        places = [2 + axis for axis in self._axes], range(-count, 0)
        found = [
            np.moveaxis(response, *places).reshape(len(values), len(values), -1, STRIP**count)
            for response in responses(strip, state, self._masks)
        ]
        conversion = to_conserved(self._narrow, values)
        phases = np.resize(np.outer(self.turn, 1 / self.turn), len(stencil.rows))
        rows = [stencil.entries((each @ row for each in found), conversion) for row in weights]
        return np.asarray(phases * rows)

    def is_at_rest(self, values: Floats) -> bool:
        """Return whether nothing flows along the strip's axes."""
        return bool(np.abs(values / self._narrow.sizes(values))[self.turn != 1].max() < AT_REST)


class LayerStrip(Strip):
    """A `LayerStrip` is for waves exp(i k y) of any length, on a layer that varies along x.

    The equations have at most second derivatives in y, so their matrix is exactly A + k B + k² C.
    """

    def __init__(self, line: Equations) -> None:
        width = line.problem.grid[0].spacing
        super().__init__(line, {1: width})
        distances = self.offsets[0] * width / line.scales.length
        self._powers = [distances**power / math.factorial(power) for power in range(3)]

    def moments(self, values: Floats, time: float = 0.0) -> Any:
        """Return the entries of A, B and C as three rows, for a layer at a scaled time."""
        moments = self.entries(values, self._powers, time) * np.array([[1], [1j], [-1]])
        return moments.real.copy() if self.is_at_rest(values) else moments


def at_wave_number(moments: Any, k: float) -> Any:
    """Return the entries of A + k B + k² C, where the last axis but one holds the three."""
    return np.array([1.0, k, k * k]) @ moments
