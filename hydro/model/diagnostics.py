"""This module holds the means and extremes of a state, and the checks that lead to warnings."""

import math
from typing import NamedTuple

KNUDSEN_LIMIT = 1.0  # Beyond this, gradients are too steep for a continuum.


class Diagnostics(NamedTuple):
    """A `Diagnostics` holds the means and extremes of one state, in the solver's units.

    Temperatures and energies are means over the `ContinuumRegion`. With two temperatures, the
    energies leave out the spin.
    """

    temperature: float  # This is the mean of the temperature that is solved for, T or T_t.
    kinetic_ratio: float  # This is the flow's energy over the thermal energy.
    energy: float
    mass: float
    limited_fraction: float  # This is the mean over the cells of the limiter's weight.
    limiter_max: float  # This is the limiter's largest weight in any cell.
    n_min: float
    n_max: float
    nT_min: float
    knudsen_max: float
    knudsen_mean: float  # This mean is weighted by mass.
    stiffness: float  # This bounds the rates of decay, per unit of scaled time.
    oscillation: float  # This bounds the angular frequencies likewise.
    packing_margin: float  # This is 1 less the largest density over the packing limit.
    # The next three are 0 unless the closure carries a scalar.
    scalar_mean: float
    scalar_min: float
    invalidity: float  # This is positive if the closure fails in some cell.
    # With a scalar or a general source, the mean E and scalar change this fast per collision time.
    relaxation: float

    @property
    def theta(self) -> float:
        """Return the mean of the carried scalar over the mean temperature: for spin, T_r/T_t."""
        return self.scalar_mean / self.temperature

    @property
    def is_limited(self) -> bool:
        """Return whether some cell is so poorly resolved that it uses the shock-capturing flux."""
        return self.limiter_max > 0

    @property
    def is_physical(self) -> bool:
        bounds = self.n_min, self.nT_min, self.temperature, self.packing_margin
        return min(bounds) > 0 and self.scalar_min >= 0 and math.isfinite(sum(self))


class Check(NamedTuple):
    """A `Check` compares a measured value with a limit, and holds the warning for exceeding it."""

    kind: str  # Checks of one kind at different times make one warning. Checkpoints store this.
    value: float
    limit: float
    what: str
    why: str  # This is a format string, with a place for the value.

    @property
    def is_exceeded(self) -> bool:
        """Return whether the value is above the limit, so that the warning applies."""
        return self.value > self.limit

    def text(self, when: str) -> str:
        return f"{self.what} {when}: {self.why.format(self.value)}"
