"""Find the grains that fly freely at the top of an open bed.

With less than a mean free path of gas above them, grains hardly collide, and the theory says
nothing about them. The functions here serve the solver, particles and postprocessing alike. Each
takes the mass in each layer of cells, in order from the top down along the last axis.
"""

import numpy as np

from closure.support.arrays import Flags, Floats
from hydro.model.continuum_region import ContinuumRegion, Excluded
from hydro.model.fields import Fields
from hydro.model.problem import Problem
from hydro.parallel.ranks import Ranks

LARGEST_SHARE = 0.5  # In a thinner bed, the warning about the Knudsen number speaks for the rest.
LEAST_ERROR_WEIGHT = 1e-3  # Every cell counts this much in a step's error, so that none runs wild.
TINY = np.finfo(float).tiny


def share_in_flight(depth: float, chi: float) -> float:
    """Return the fraction of grains in free flight, in a bed `depth` mean free paths deep.

    The top of a bed is dilute, so the mean free path there is longer by the factor `chi`, the pair
    correlation at contact.
    """
    return float(min(chi / depth, LARGEST_SHARE))


def flying_shares(masses: Floats, mass_in_flight: float) -> Floats:
    """Return the fraction of each layer's mass that is among the topmost `mass_in_flight`."""
    masses = np.maximum(masses, TINY)
    above = np.cumsum(masses, axis=-1) - masses
    return np.asarray(np.minimum(np.maximum(mass_in_flight - above, 0), masses) / masses)


def flight_height(masses: Floats, mass_in_flight: float, heights: Floats) -> float:
    """Return the height where free flight begins, given the `heights` of the layers' edges."""
    above = np.cumsum(np.maximum(masses, TINY))
    return float(np.interp(np.log(mass_in_flight), np.log(above), heights[1:]))


class BelowFreeFlight(ContinuumRegion):
    """A `BelowFreeFlight` is the part of a bed that is dense enough to be a continuum.

    It leaves out the fraction `share` of the grains that is nearest to the open `end` of `axis`.
    """

    is_whole_box = False

    def __init__(
        self, problem: Problem, ranks: Ranks, fields: Fields, axis: int, end: int, share: float
    ) -> None:
        super().__init__(block := ranks.block(problem.cells))
        self._problem, self._ranks, self._fields = problem, ranks, fields
        self._axis, self._end, self._own = axis, end, block.in_grid[axis]
        self._top_down = slice(None, None, 1 - 2 * end)
        self._other_axes = tuple(1 + a for a in range(problem.dimensions) if a != axis)
        self._volumes = problem.grid.weighted(np.ones(block.cells), block.in_grid)
        self._shape = [-1 if a == axis else 1 for a in range(problem.dimensions)]
        self._mass_in_flight, self._normalisation = share * problem.grid.count, 1 / (1 - share)
        self.error_weights, self.check_weights = block.new_state(2)

    def excluded(self, state: Floats) -> Excluded:
        return self._totals_in_flight(self._layers(state))

    def update(self, state: Floats) -> Excluded:
        masses, *_ = layers = self._layers(state)
        above = np.cumsum(masses[self._top_down])[self._top_down] - masses
        depth = self._on_cells((above + masses / 2) / self._mass_in_flight)
        # Where free flight begins the Knudsen number is 1 by definition, so it fades in from there.
        self._block.interior(self.check_weights)[0] = 1 - 1 / np.maximum(depth, 1)
        self._block.interior(self.error_weights)[0] = np.clip(depth, LEAST_ERROR_WEIGHT, 1)
        return self._totals_in_flight(layers)

    def density(self, state: Floats) -> Floats:
        shares = (1 - self._flying(self._masses(state))) * self._normalisation
        return np.asarray(super().density(state) * self._on_cells(shares))

    def counted_cells(self, state: Floats) -> Flags:
        is_counted = self._on_cells(self._flying(self._masses(state))) < 1
        return np.broadcast_to(is_counted, self._block.cells)

    def within(self, values: Floats, state: Floats) -> Floats:
        is_counted = self._flying(self._masses(state))[self._own] < 1
        return values.compress(is_counted, axis=1 + self._axis)

    def extent(self, state: Floats) -> dict[str, float]:
        axis, masses = self._problem.grid[self._axis], self._masses(state)[self._top_down]
        heights = (axis.edges if self._end else 1 - axis.edges)[self._top_down]
        height = axis.length * flight_height(masses, self._mass_in_flight, heights)
        return {"free_flight_height": height / self._problem.gas.mean_free_path}

    def layer_totals(self, rows: Floats) -> Floats:
        """Return each field in `rows` summed over each horizontal layer of the whole grid."""
        own: Floats = np.add.reduce(rows * self._volumes, self._other_axes)
        if self._ranks.count == 1:
            return own
        whole = np.zeros((len(rows), self._problem.cells[self._axis]))
        whole[:, self._own] = own
        return np.reshape(self._ranks.reduce(whole.reshape(1, -1), whole.size), whole.shape)

    def _layers(self, state: Floats) -> Floats:
        """Return each layer's mass, thermal energy, flow energy and scalar (such as n T_r)."""
        values, fields = self._block.interior(state), self._fields
        thermal = fields.thermal_energy(values)
        rows = values[fields.density], thermal, values[fields.energy] - thermal
        return self.layer_totals(np.array([*rows, values[fields.scalars].sum(axis=0)]))

    def _totals_in_flight(self, layers: Floats) -> Excluded:
        thermal, flow, scalar = (layers[1:] @ self._flying(layers[0])).tolist()
        return Excluded(thermal, flow, scalar, self._normalisation)

    def _masses(self, state: Floats) -> Floats:
        return np.asarray(self.layer_totals(super().density(state)[None])[0])

    def _flying(self, masses: Floats) -> Floats:
        return flying_shares(masses[self._top_down], self._mass_in_flight)[self._top_down]

    def _on_cells(self, by_layer: Floats) -> Floats:
        """Return one value per layer, shaped to broadcast over this process's cells."""
        return by_layer[self._own].reshape(self._shape)
