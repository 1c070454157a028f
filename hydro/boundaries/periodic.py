"""At a periodic boundary, whatever leaves the box comes back in at the opposite side."""

from dataclasses import dataclass

from closure import Gas
from hydro.model.boundary import Boundary
from hydro.model.problem import Problem

# These limits were measured with `benchmarks containers`.
FEWEST_DIAMETERS = 4.0  # In a shorter box a grain feels its own images.
SHORTEST_WAVE = 8.0  # The equations fail for waves of fewer mean free paths than this.


@dataclass(frozen=True)
class Periodic(Boundary):
    """The ghost cells of a `Periodic` boundary are copies of the cells at the opposite side."""

    @property
    def keeps_gas_uniform(self) -> bool:
        return True

    def fewest_diameters(self, problem: Problem) -> float:
        # An axis of one cell only stands in for an axis that the grid lacks.
        return FEWEST_DIAMETERS if problem.cells[self.axis] > 1 else 1.0

    def fewest_free_paths(self, gas: Gas, is_cooling: bool) -> float:
        return SHORTEST_WAVE
