"""Define the view of a state that walls, sources and the closure use to measure or check it."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats
from hydro.model.continuum_region import ContinuumRegion
from hydro.model.diagnostics import Diagnostics
from hydro.model.fields import Fields
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.parallel.block import Block
from hydro.parallel.ranks import Ranks


class Exchanges(NamedTuple):
    """`Exchanges` are the rates at which the gas gains and loses energy and momentum."""

    dissipation: float  # This is the mean loss in collisions, in the solver's units.
    # For each axis and end, these are the mean fluxes of E and of n u into the gas, in those units.
    wall_fluxes: Floats
    source_powers: dict[str, float]  # This has the absolute power of each source without a forcing.


@dataclass
class Snapshot:
    """A `Snapshot` is a view of one state, with its time, its means and its extremes.

    It is valid until the next step. Under MPI every process must make the same calls to it.
    """

    problem: Problem
    scales: Scales
    fields: Fields
    ranks: Ranks
    block: Block
    continuum: ContinuumRegion
    state: Floats
    diagnostics: Diagnostics
    mean: Callable[[Floats], float]  # This averages a field on this rank's cells over the box.
    find_exchanges: Callable[[], Exchanges]
    s: float = 0.0
    scaled_time: float = 0.0
    scalar_halvings: int = 0  # The scalar's row has been halved this often, to keep it in range.

    @property
    def values(self) -> Floats:
        """Return the conserved fields on this process's cells, in the solver's units."""
        return self.block.interior(self.state)

    @property
    def time(self) -> float:
        return self.scales.time_at(self.scaled_time)

    @property
    def speed(self) -> float:
        """Return the solver's current unit of speed, expressed in the user's units."""
        return self.scales.speed * math.exp(-0.5 * self.scales.rescaling * self.scaled_time)

    @functools.cached_property
    def exchanges(self) -> Exchanges:
        """Return the gas's rates of gain and loss of energy and momentum, by walls and otherwise.

        Finding them costs one evaluation of the right-hand side.
        """
        return self.find_exchanges()

    def power_of(self, acceleration: list[float]) -> float:
        """Return the power of a uniform acceleration on the whole gas, in the user's units."""
        pairs = zip(acceleration, self.values[self.fields.momentum], strict=False)
        work = sum(a * self.mean(momentum) for a, momentum in pairs if a)
        return self.problem.total_mass * self.speed * work

    def height(self, n: Floats) -> float:
        """Return the height of the centre of mass of the density `n`, in the user's units."""
        problem, total = self.problem, 0.0
        n = problem.grid.weighted(n, self.block.in_grid)
        for axis, g in enumerate(problem.normal_gravity):
            if g:
                weights = problem.grid[axis].heights(g)[self.block.in_grid[axis]]
                moment = self.ranks.sum(float((np.moveaxis(n, axis, -1) @ weights).sum()))
                total += abs(g) * problem.lengths[axis] * moment / problem.grid.count
        return total / math.hypot(*problem.normal_gravity)
