"""The solver's units, which cool with the gas.

Density is measured in n̄, temperature in a reference T_ref, velocity in its thermal speed v, length
in v/ν, which does not depend on T, and time by the age σ, with dσ = ν(n̄, T_ref) dt. In a freely
cooling gas T_ref follows Haff's law, T_ref = T_0 exp(−ζ* σ). The homogeneous cooling state is then
a fixed point, nothing underflows, and t is an exact function of σ. In a driven gas T_ref is T_0.

With two temperatures the solver's unit is the T_t of the gas at T_ref and its starting θ.
"""

import dataclasses
import math
import sys

from closure.gas import theory_of
from hydro.model.problem import Problem

LARGEST_EXPONENT = math.log(sys.float_info.max)


class Scales:
    """The units at age 0, and how they change."""

    def __init__(self, problem: Problem, temperature: float) -> None:
        gas = dataclasses.replace(problem.gas, temperature=temperature)
        self.temperature = temperature
        self.translational_temperature = gas.reduced["tau_t"] * temperature
        self.speed = gas.thermal_speed
        self.frequency = gas.collision_frequency
        self.length = gas.mean_free_path / gas.free_path_ratio
        self.heat_flux = gas.number_density * gas.mass * self.speed**3
        self.rescaling = (
            self._uniform_cooling(problem) if problem.conservation.cools_freely else 0.0
        )

    def _uniform_cooling(self, problem: Problem) -> float:
        """ζ*, and what inelastic walls would add to it in a uniform gas."""
        reduced = problem.gas.reduced
        losses = sum(
            (1 - wall.surface.restitution) * self.length / problem.lengths[axis]
            for axis, _, wall in problem.sides
            if wall.surface
        )
        tau_t = float(theory_of(problem.gas).dilute["tau_t"])
        share = reduced.get("Z", 1.0) * 2 * tau_t / problem.gas.f
        return reduced["zeta"] + math.sqrt(2 / math.pi) * share * losses

    def time_at(self, scaled_time: float) -> float:
        """t, which is +inf once past a double's range."""
        exponent = 0.5 * self.rescaling * scaled_time
        if exponent == 0:
            return scaled_time / self.frequency
        if exponent < 100:
            return scaled_time / self.frequency * (math.expm1(exponent) / exponent)
        exponent += math.log(2 / self.rescaling) - math.log(self.frequency)
        return math.exp(exponent) if exponent < LARGEST_EXPONENT else math.inf

    def scaled_time_at(self, time: float) -> float:
        if self.rescaling == 0:
            return time * self.frequency
        return 2 / self.rescaling * math.log1p(0.5 * self.rescaling * self.frequency * time)
