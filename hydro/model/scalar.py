"""Define the interface of a scalar field that the flow carries, such as the spin temperature."""

from typing import ClassVar

from closure import Gas
from hydro.model.part import ProblemPart


class Scalar(ProblemPart):
    """A `Scalar` is a quantity per grain that moves with the flow, and is never negative.

    The solver stores and advects n times the scalar, and lets none of it through a wall. The
    closure gives its diffusive flux and its source.
    """

    field: ClassVar[str]  # This is its name in `hydro.model.fields.FIELDS`.
    key: ClassVar[str]  # This key of a case sets its starting value.
    # If its mean exceeds the mean temperature by this factor, its row is given a larger unit.
    overflow_ratio: ClassVar[float] = float("inf")

    @property
    def energy_weight(self) -> float:
        """Return a grain's energy per unit of the scalar: for T_r, half its rotational freedoms."""
        return 0.0

    def starting_value(self, gas: Gas) -> float:
        """Return the scalar's value in a uniform start, in the solver's units."""
        raise NotImplementedError

    def driven_ratio(self, gas: Gas) -> float:
        """Return a guess of the scalar over the temperature, in a gas that is steadily driven."""
        return 1.0
