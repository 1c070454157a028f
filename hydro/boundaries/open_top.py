"""Define an open top, below which gravity alone holds the gas.

The grid ends at an artificial lid, which is insulated, lets the gas slip, and is so high that the
pressure on it is negligible. `hydro.open_beds` places the cells, and `free_flight` leaves the
thinnest gas out of averages.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from closure import Gas
from hydro.boundaries.free_flight import BelowFreeFlight, share_in_flight
from hydro.model.boundary import FEWEST_FREE_PATHS, LAYER_LIMIT, KnudsenLimit, Wall
from hydro.model.diagnostics import Check
from hydro.model.fields import Fields
from hydro.model.problem import Problem
from hydro.model.snapshot import Snapshot
from hydro.parallel.ranks import Ranks

# The lid may carry these shares of the weight, in a run and in a steady state.
LARGEST_LID_LOAD, LARGEST_STEADY_LID_LOAD = 1e-3, 1e-4
# The mean Knudsen number leaves out the grains in free flight, and so stays small. Over a vibrating
# floor it therefore needs this lower limit, which is from `benchmarks open_beds`.
VIBRATED_LIMIT = KnudsenLimit(0.085)


@dataclass(frozen=True)
class OpenTop(Wall):
    """An `OpenTop` lets grains fly as high as they can. Gravity must point away from it."""

    is_solid = False
    reaches_vacuum = True

    @property
    def exerts_shear(self) -> bool:
        return False

    @property
    def keeps_gas_uniform(self) -> bool:
        return True

    @property
    def description(self) -> str:
        return "open"

    def surface_for_grains(self, gas: Gas) -> None:
        return None

    def share_in_flight(self, problem: Problem) -> float:
        """Return the share of all the grains that is in free flight."""
        gas = problem.gas
        depth = problem.lengths[self.axis] / gas.mean_free_path
        return share_in_flight(depth, gas.reduced.get("chi", 1.0))

    def continuum_region(self, problem: Problem, ranks: Ranks, fields: Fields) -> BelowFreeFlight:
        share = self.share_in_flight(problem)
        return BelowFreeFlight(problem, ranks, fields, self.axis, self.end, share)

    def fewest_diameters(self, problem: Problem) -> float:
        return 0.0

    def fewest_free_paths(self, gas: Gas, is_cooling: bool) -> float:
        return FEWEST_FREE_PATHS

    def knudsen_limit(self, problem: Problem) -> KnudsenLimit:
        surfaces = (wall.surface_for_grains(problem.gas) for wall in problem.walls)
        vibrates = any(surface and surface.vibration_speed for surface in surfaces)
        return VIBRATED_LIMIT if vibrates else LAYER_LIMIT

    def attributes(self, problem: Problem) -> dict[str, Any]:
        return super().attributes(problem) | {"open_side": self.name}

    def series(self, problem: Problem) -> Iterable[str]:
        return *super().series(problem), "free_flight_height", "total_energy", "height_of_all"

    def sample(self, snapshot: Snapshot) -> dict[str, float]:
        problem, values = snapshot.peak_problem, snapshot.values
        energy = np.tensordot(problem.energy_weights(snapshot.fields), values, 1)
        height = snapshot.height(values[snapshot.fields.density], problem.normal_gravity)
        potential = math.hypot(*problem.potential_gravity) * height
        per_mass = snapshot.scales.speed**2 * snapshot.mean(energy) + potential
        return (
            super().sample(snapshot)
            | snapshot.continuum.extent(snapshot.state)
            | {
                "height_of_all": height / problem.gas.mean_free_path,
                "total_energy": problem.total_mass * per_mass,
            }
        )

    def checks(self, snapshot: Snapshot) -> Iterable[Check]:
        yield Check(
            "outgrown",
            self._lid_load(snapshot),
            LARGEST_LID_LOAD,
            "the gas has outgrown its cells",
            "the lid that stands for the open top carries up to {:.2%} of the weight, and the "
            f"limit is {LARGEST_LID_LOAD:.1%}; start a new run from an earlier frame, which places "
            "the cells anew",
        )

    def steady_state_warnings(self, snapshot: Snapshot) -> Iterable[str]:
        if (load := self._lid_load(snapshot)) > LARGEST_STEADY_LID_LOAD:
            yield (
                f"the lid that stands for the open top carries {load:.2g} of the weight, and the "
                f"limit is {LARGEST_STEADY_LID_LOAD:g}. This gas thins too slowly with height for "
                "its cells to hold it, so the result depends on them"
            )

    def steady_advice(self, snapshot: Snapshot) -> str:
        if snapshot.problem.dimensions == 1:
            return ""
        return (
            "On a grid the thin gas below an open top can stall it, even if a run settles. Try a "
            "high, closed lid, or a run with run.stop_steady"
        )

    def _lid_load(self, snapshot: Snapshot) -> float:
        """Return the pressure on the lid that ends the grid, as a fraction of the bed's weight."""
        problem, region, highest = snapshot.problem, snapshot.continuum, -self.end
        assert isinstance(region, BelowFreeFlight)
        axis, thermal = problem.grid[self.axis], snapshot.fields.thermal_energy(snapshot.values)
        volume = problem.grid.count * axis.widths[highest]
        energy = region.layer_totals(thermal[None])[0, highest]
        pressure = energy / (volume * problem.closure.heat_capacity) * snapshot.scales.speed**2
        return float(pressure / (abs(problem.gravity[self.axis]) * axis.length))
