"""The corrected wall is a kinetic wall whose energy flux Q allows for two more effects.

1. The grains that strike the wall come from a mean free path away, where the gas is colder if the
   wall heats it. So Q is taken at T_in = T_t exp(−Q(T_t)/(2 p v)), with v = √(T_t/m).
2. A grain beside the wall has no partners beyond it. So a dense gas is spared the dissipation of a
   layer that is σ/4 thick for spheres, and σ/π for disks.

docs/theory/walls.md explains both, and `hydro.kernels.walls.wall_law` has the compiled law.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from closure import Gas
from hydro.boundaries.kinetic_wall import KineticWall
from hydro.model.boundary import KnudsenLimit
from hydro.model.diagnostics import Check
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.model.snapshot import Snapshot

INCOMING_COOLING = 0.5  # This factor of Q/(p v) was fitted to simulations of particles.
VIBRATED_LIMIT = KnudsenLimit(0.5, error=0.1)  # This is from `benchmarks wall_laws`.
LARGEST_SPARED_SHARE = 0.25  # The spared layer may hold this share of the grains.
LARGEST_SPIN_GAIN = 0.3  # Near this limit, T_t beside the wall is about 10% off.


def spared_depth(gas: Gas) -> float:
    """Return the thickness of the layer whose dissipation a wall prevents, or 0 if it has none."""
    if not (gas.dense and gas.reduced["zeta"] > 0):
        return 0.0
    return gas.diameter / (4 if gas.d == 3 else math.pi)


@dataclass(frozen=True)
class CorrectedWall(KineticWall):
    spared_depth: float = 0.0

    law = "corrected"

    @property
    def keeps_gas_uniform(self) -> bool:
        return super().keeps_gas_uniform and not self.spared_depth

    def kernel_constants(self, problem: Problem, scales: Scales) -> dict[str, Any]:
        return super().kernel_constants(problem, scales) | {
            "incoming_cooling": INCOMING_COOLING,
            "spared_depth": self.spared_depth / scales.length,
        }

    def knudsen_limit(self, problem: Problem) -> KnudsenLimit:
        # The correction helps neither a gas that flows, nor one whose container is shaken.
        flows = any(any(wall.velocity) for wall in problem.walls) or any(problem.tangential_gravity)
        return super().knudsen_limit(problem) if flows or problem.frequency else VIBRATED_LIMIT

    def advice_on_accuracy(self) -> str:
        return ""

    def surface_checks(self, snapshot: Snapshot, log_n: float, log_T: float) -> Iterable[Check]:
        """Check also that the spared dissipation is a small correction."""
        yield from super().surface_checks(snapshot, log_n, log_T)
        problem, advice = snapshot.problem, 'use domain.wall_law = "maxwellian", or particles'
        yield Check(
            f"spared {self.name}",
            math.exp(log_n) * self.spared_depth / problem.lengths[self.axis],
            LARGEST_SPARED_SHARE,
            f"the gas beside the wall {self.name} is too thin a layer for the corrected law",
            f"the law spares {{:.0%}} of the grains their dissipation, and the limit is "
            f"{LARGEST_SPARED_SHARE:.0%}. From about 50% on it creates energy; {advice}",
        )
        spin_loss = problem.closure.spin_loss(snapshot.diagnostics)
        yield Check(
            "spared spin",
            abs(spin_loss) * self.spared_depth / problem.gas.mean_free_path,
            LARGEST_SPIN_GAIN,
            "the spin is too far from its driven temperature for the corrected wall",
            "the law gives the spin's spared loss to the translation, whose energy within a mean "
            "free path of a wall thereby changes by up to {:.0%} in a collision time. The limit is "
            f"{LARGEST_SPIN_GAIN:.0%}; {advice}",
        )
