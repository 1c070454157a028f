"""An ideal wall imposes the textbook conditions on the gas.

The gas moves with the wall, or else slips along it without stress. The wall holds a temperature,
or else passes a given heat flux. `hydro.kernels.walls.wall_law` has the compiled law.
"""

from dataclasses import dataclass
from typing import Any

from closure import Gas
from hydro.model.boundary import Surface, Wall
from hydro.model.conservation import Influence
from hydro.model.problem import Problem
from hydro.model.scales import Scales


@dataclass(frozen=True)
class IdealWall(Wall):
    """An `IdealWall` is by default at rest, without slip, and insulated."""

    slip: bool = False
    temperature: float = 0.0  # The wall holds the mean temperature at this value, unless it is 0,
    translational_temperature: float = 0.0  # or else it holds T_t at this value, unless it is 0,
    heat_flux: float = 0.0  # or else this heat flux enters the gas.

    imposes_values = True

    @property
    def exerts_shear(self) -> bool:
        return not self.slip

    @property
    def keeps_gas_uniform(self) -> bool:
        return self.slip and not (self.sets_temperature() or self.heat_flux)

    @property
    def description(self) -> str:
        motion = "slip" if self.slip else ", ".join(self._motion()) or "no slip"
        if self.translational_temperature:
            return f"{motion}, T_t = {self.translational_temperature:.3g}"
        if self.temperature:
            return f"{motion}, T = {self.temperature:.3g}"
        heat = f"heat flux {self.heat_flux:.3g}" if self.heat_flux else "insulated"
        return f"{motion}, {heat}"

    def surface_for_grains(self, gas: Gas) -> Surface:
        T_t = self.translational_temperature or gas.reduced["tau_t"] * self.temperature
        return Surface(accommodation=float(self.exerts_shear), emitting_temperature=T_t or None)

    def kernel_constants(self, problem: Problem, scales: Scales) -> dict[str, Any]:
        temperature, scalar_weight = self.held_temperature(problem, scales)
        return super().kernel_constants(problem, scales) | {
            "temperature": temperature,
            "scalar_weight": scalar_weight,
            "heat_flux": self.heat_flux and self.heat_flux / scales.heat_flux,
        }

    def held_temperature(self, problem: Problem, scales: Scales) -> tuple[float, float]:
        T, T_t = self.temperature, self.translational_temperature
        return problem.closure.held_temperature(T, T_t, scales)

    def sets_temperature(self) -> bool:
        return bool(self.temperature or self.translational_temperature)

    def suggested_temperature(self, scales: Scales) -> float:
        return max(
            self.temperature / scales.temperature,
            self.translational_temperature / scales.translational_temperature,
        )

    def influence(self, problem: Problem) -> Influence:
        held = self.temperature or self.translational_temperature / problem.gas.reduced["tau_t"]
        moving = super().influence(problem)
        return moving._replace(
            power=self.heat_flux / problem.lengths[self.axis],
            heats_up_to=held,
            removes_energy=bool(held),
            sets_scale=bool(moving.sets_scale or held or self.heat_flux),
        )
