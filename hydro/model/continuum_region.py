"""Define the part of the box in which the gas is dense enough to be a continuum.

The solver works on all cells, but only this part counts fully in averages, warnings and the error
of a time step. It is the whole box, except below an open top.
"""

from typing import NamedTuple

import numpy as np

from closure.support.arrays import Flags, Floats
from hydro.parallel.block import Block
from hydro.state_layout import DENSITY


class Excluded(NamedTuple):
    """An `Excluded` holds the energies of the gas that is too thin to be a continuum.

    Each is a sum over cells, weighted by their volume relative to a cell of the unstretched grid.
    """

    thermal_energy: float = 0.0
    flow_energy: float = 0.0
    scalar: float = 0.0
    normalisation: float = 1.0  # This is 1 over the share of the grains that are in the region.


NOTHING_EXCLUDED = Excluded()


class ContinuumRegion:
    """A `ContinuumRegion` says which cells count in averages, warnings and the error of a step.

    This class counts every cell. Below an open top, a subclass leaves out the thinnest gas.
    """

    is_whole_box = True

    def __init__(self, block: Block) -> None:
        self._block = block
        # These are laid out like one row of a state, and are empty if every cell counts fully.
        self.error_weights = np.zeros(0)  # Each cell counts so much in a step's error,
        self.check_weights = np.zeros(0)  # and so much in the checks of a state.

    def excluded(self, state: Floats) -> Excluded:
        """Return the summed energies of the gas that lies outside the continuum region."""
        return NOTHING_EXCLUDED

    def update(self, state: Floats) -> Excluded:
        """Set each cell's weight in errors and checks. Return the energies outside the region."""
        return NOTHING_EXCLUDED

    def density(self, state: Floats) -> Floats:
        """Return the density within the region, and 0 outside, rescaled to keep the total mass."""
        return np.asarray(self._block.interior(state)[DENSITY])

    def counted_cells(self, state: Floats) -> Flags:
        """Return which of this process's cells lie at least partly within the continuum region."""
        return np.ones(self._block.cells, dtype=bool)

    def within(self, values: Floats, state: Floats) -> Floats:
        """Return the fields `values` without the layers of cells outside the continuum region."""
        return values

    def extent(self, state: Floats) -> dict[str, float]:
        """Return the named lengths, in mean free paths, that say where the region ends."""
        return {}
