"""Define the part of the box in which the gas is a continuum.

The solver works on all its cells, but only this part counts in means, warnings and the tolerance.
It is the whole box unless a boundary says otherwise.
"""

from typing import NamedTuple

import numpy as np

from closure.support.arrays import Flags, Floats
from hydro.parallel.block import Block
from hydro.state_layout import DENSITY


class Excluded(NamedTuple):
    """An `Excluded` holds the totals of the gas outside the region, in volumes of an even cell."""

    thermal_energy: float = 0.0
    flow_energy: float = 0.0
    scalar: float = 0.0
    normalisation: float = 1.0  # This is 1 over the share of the grains that are in the region.


NOTHING_EXCLUDED = Excluded()


class ContinuumRegion:
    """A plain `ContinuumRegion` is the whole box. A subclass leaves part of the box out."""

    is_whole_box = True

    def __init__(self, block: Block) -> None:
        self._block = block
        # These are laid out like one row of a state, and are empty if every cell counts fully.
        self.error_weights = np.zeros(0)  # Each cell counts so much in a step's error,
        self.check_weights = np.zeros(0)  # and so much in the checks of a state.

    def excluded(self, state: Floats) -> Excluded:
        """Return the totals of the gas that lies outside the region."""
        return NOTHING_EXCLUDED

    def update(self, state: Floats) -> Excluded:
        """Set the weights of the cells from this state, and return what `excluded` would."""
        return NOTHING_EXCLUDED

    def density(self, state: Floats) -> Floats:
        """Return n of the gas within the region, scaled up to the mass of the whole gas."""
        return np.asarray(self._block.interior(state)[DENSITY])

    def counted_cells(self, state: Floats) -> Flags:
        """Return which of this block's cells lie at least partly within the region."""
        return np.ones(self._block.cells, dtype=bool)

    def within(self, values: Floats, state: Floats) -> Floats:
        """Return rows of values on this block's cells, without the layers outside the region."""
        return values

    def extent(self, state: Floats) -> dict[str, float]:
        """Return the named lengths, in mean free paths, that say where the region ends."""
        return {}
