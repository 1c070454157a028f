"""The interface of a scalar that the flow carries."""

from typing import ClassVar

from hydro.model.part import ProblemPart


class Scalar(ProblemPart):
    """A `Scalar` is a quantity per grain that moves with the flow, and is never negative.

    A state has one row for n times the scalar. The solver advects and limits that row, and lets
    none of it through a wall. The closure gives its diffusive flux and its source.
    """

    field: ClassVar[str]  # This is its name in `hydro.model.fields.FIELDS`.
    # If its mean exceeds the mean temperature by this factor, its row is given a larger unit.
    overflow_ratio: ClassVar[float] = float("inf")

    @property
    def energy_weight(self) -> float:
        """Return the energy that a grain holds for each unit of the scalar."""
        return 0.0
