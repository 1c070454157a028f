"""The gas below an open top, and the part of it that is in free flight.

Less than a mean free path from the top, counted in mass, grains hardly collide and the theory says
nothing. That gas is solved for, but counts in no mean, warning or tolerance.
"""

from typing import Any, NamedTuple

import numpy as np

from closure.support.arrays import Flags, Floats
from hydro.kernels.layout import COUNTED
from hydro.model.fields import Fields
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.parallel.ranks import Ranks
from hydro.state_layout import GHOSTS

MOST_ALOFT = 0.5  # of the grains; in a thinner layer the Knudsen warning speaks for the rest
LEAST_SHARE = 1e-3  # that a cell has in a step's error, so that no wild one passes


class Aloft(NamedTuple):
    """Totals of the grains in free flight, in volumes of an even cell."""

    thermal: float
    flow: float
    spin: float
    per_rest: float  # 1 over the share of the other grains


NOTHING_ALOFT = Aloft(0.0, 0.0, 0.0, 1.0)


def share_aloft(problem: Problem) -> float:
    """Of all the grains. Up there the gas is dilute, whatever it is below."""
    assert problem.open_side
    gas = problem.gas
    free_path = gas.mean_free_path * gas.reduced.get("chi", 1.0)
    return float(min(free_path / problem.lengths[problem.open_side.axis], MOST_ALOFT))


class OpenTop:
    def __init__(self, problem: Problem, ranks: Ranks, fields: Fields, metric: Floats) -> None:
        """It keeps the kernels' `metric` table up to date."""
        assert problem.open_side
        self._problem, self._ranks, self._fields = problem, ranks, fields
        self._axis, self._end, _ = problem.open_side
        self._block = block = ranks.block(problem.cells)
        self._own, self._downward = block.in_grid[self._axis], slice(None, None, 1 - 2 * self._end)
        self._others = tuple(a for a in range(problem.dimensions) if a != self._axis)
        self._volumes = problem.grid.weighted(np.ones(block.cells), block.in_grid)
        self._shape = [-1 if a == self._axis else 1 for a in range(problem.dimensions)]
        self._aloft = share_aloft(problem) * problem.grid.count
        self._per_rest = 1 / (1 - share_aloft(problem))
        self._counted = metric[self._axis, COUNTED, GHOSTS : GHOSTS + block.cells[self._axis]]
        # How much each cell of a state counts in a step's error.
        self.shares = block.new_state(1)[0]

    def in_free_flight(self, state: Floats) -> Aloft:
        """From the averages, which is good enough for so few grains."""
        return self._aloft_in(self._layers(state))

    def _layers(self, state: Floats) -> Floats:
        """The grains, the heat, the flow's energy and the spin in each."""
        values, fields = self._block.interior(state), self._fields
        thermal = fields.thermal_energy(values)
        rows = values[fields.density], thermal, values[fields.energy] - thermal
        return self._by_layer(np.array([*rows, values[fields.spin].sum(axis=0)]))

    def _aloft_in(self, layers: Floats) -> Aloft:
        of_heat, of_flow, of_spin = (layers[1:] @ self._flying(layers[0])).tolist()
        return Aloft(of_heat, of_flow, of_spin, self._per_rest)

    def follow(self, state: Floats) -> Aloft:
        """The same, and let the warnings and the tolerance go by this state."""
        masses, *_ = layers = self._layers(state)
        above = (self._mass_above(masses) + masses / 2)[self._own] / self._aloft
        # Where free flight begins the Knudsen number is 1 by definition, so it fades in from there.
        self._counted[:] = 1 - 1 / np.maximum(above, 1)
        self._block.interior(self.shares)[0] = np.clip(above, LEAST_SHARE, 1).reshape(self._shape)
        return self._aloft_in(layers)

    def colliding(self, state: Floats) -> Floats:
        """n without the grains in free flight, scaled up to the same total."""
        shares = (1 - self._flying(self._masses(state)))[self._own] * self._per_rest
        return np.asarray(self._density(state) * shares.reshape(self._shape))

    def counted_layers(self, state: Floats) -> Flags:
        """Which of this block's are not wholly in free flight."""
        return self._flying(self._masses(state))[self._own] < 1

    def below_free_flight(self, values: Floats, state: Floats, fill: float | None = None) -> Floats:
        """Rows of this block's values, with only those layers, or with `fill` in the others."""
        is_kept = self.counted_layers(state)
        if fill is None:
            return values.compress(is_kept, axis=1 + self._axis)
        return np.where(is_kept.reshape(self._shape), values, fill)

    def free_flight_height(self, state: Floats) -> float:
        """Above the floor, in absolute units."""
        axis, masses = self._problem.grid[self._axis], self._masses(state)
        heights = (axis.edges if self._end else 1 - axis.edges)[self._downward]
        above = np.cumsum(masses[self._downward])
        return axis.length * float(np.interp(np.log(self._aloft), np.log(above), heights[1:]))

    def lid_share(self, state: Floats, scales: Scales, heat_capacity: float) -> float:
        """Of the weight, by the pressure in the highest cells."""
        problem, top = self._problem, -self._end
        axis, thermal = (
            problem.grid[self._axis],
            self._fields.thermal_energy(self._block.interior(state)),
        )
        volume = problem.grid.count * axis.widths[top]
        pressure = self._by_layer(thermal[None])[0, top] / (volume * heat_capacity)
        return float(pressure * scales.speed**2 / (abs(problem.gravity[self._axis]) * axis.length))

    def _density(self, state: Floats) -> Any:
        return self._block.interior(state)[self._fields.density]

    def _masses(self, state: Floats) -> Floats:
        return np.asarray(self._by_layer(self._density(state)[None])[0])

    def _by_layer(self, rows: Floats) -> Floats:
        """The totals of each row over each layer of the whole grid."""
        own: Floats = np.add.reduce(rows * self._volumes, tuple(1 + a for a in self._others))
        if self._ranks.count == 1:
            return own
        whole = np.zeros((len(rows), self._problem.cells[self._axis]))
        whole[:, self._own] = own
        return np.reshape(self._ranks.reduce(whole.reshape(1, -1), whole.size), whole.shape)

    def _mass_above(self, masses: Floats) -> Floats:
        return np.cumsum(masses[self._downward])[self._downward] - masses

    def _flying(self, masses: Floats) -> Floats:
        """The share of each layer that is."""
        return np.minimum(np.maximum((self._aloft - self._mass_above(masses)) / masses, 0), 1)
