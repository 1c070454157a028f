"""Define the solver's units, which shrink as the gas cools so that its numbers stay near 1.

Density is measured in its mean n̄, temperature in a reference T_ref, velocity in the thermal speed v
at T_ref, and length in v/ν, which does not depend on the temperature. Time is measured by the
scaled time σ, with dσ = ν(n̄, T_ref) dt, where ν is the collision frequency.

In a freely cooling gas T_ref follows Haff's law, T_ref = T_0 exp(−r σ), where r is the cooling rate
ζ* plus any loss at inelastic walls. The homogeneous cooling state is then a fixed point, nothing
underflows, and t is an exact function of σ. In a driven gas T_ref stays at T_0.

The clock s, which users see, counts collisions at the gas's true temperature: ds = √(⟨T⟩/T_ref) dσ.
"""

import dataclasses
import math
import sys

import numpy as np

from closure.gas import theory_of
from closure.support.arrays import Floats
from hydro.mesh.axes import Vector
from hydro.model.fields import Fields
from hydro.model.flow import Flow
from hydro.model.problem import Problem

LARGEST_EXPONENT = math.log(sys.float_info.max)


class Scales:
    """A `Scales` holds the solver's units at the start of a run, expressed in the user's units."""

    def __init__(self, problem: Problem, temperature: float) -> None:
        gas = dataclasses.replace(problem.gas, temperature=temperature)
        self._closure = problem.closure
        self.temperature = temperature
        self.translational_temperature = gas.reduced["tau_t"] * temperature
        self.speed = gas.thermal_speed
        self.frequency = gas.collision_frequency
        self.length = gas.mean_free_path / gas.free_path_ratio
        self.heat_flux = gas.number_density * gas.mass * self.speed**3
        # T_ref falls at this rate, per unit of scaled time.
        self.rescaling = self._cooling_rate(problem) if problem.conservation.is_scale_free else 0.0

    def _cooling_rate(self, problem: Problem) -> float:
        """Return a uniform gas's cooling rate per collision time, with the loss at the walls."""
        reduced = problem.gas.reduced
        losses = sum(
            (1 - wall.restitution) * self.length / problem.lengths[wall.axis]
            for wall in problem.walls
        )
        tau_t = float(theory_of(problem.gas).dilute["tau_t"])
        share = reduced.get("Z", 1.0) * 2 * tau_t / problem.gas.f
        return reduced["zeta"] + math.sqrt(2 / math.pi) * share * losses

    def time_at(self, scaled_time: float) -> float:
        """Return the physical time t at a scaled time, or infinity if t would overflow."""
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

    def reduced_acceleration(self, acceleration: Vector) -> Vector:
        """Convert an acceleration from the user's units to the solver's."""
        x, y, z = (a / self.speed / self.frequency for a in acceleration)
        return x, y, z

    def row_units(self, fields: Fields) -> Floats:
        """Return the factors that convert n, E, any scalar and ρu from solver to user units."""
        gas = self._closure.gas
        units = np.full(len(fields), gas.number_density)
        units[fields.energy] *= gas.mass * self.speed**2
        units[fields.scalars] *= self._closure.temperature_unit(self)
        units[fields.momentum] *= gas.mass * self.speed
        return units

    def flow_of(
        self, fields: Fields, points: Floats, position: tuple[Floats, ...], time: float
    ) -> Flow:
        """Convert point values of n, E and n u to a `Flow` in the user's units.

        The solver's units are taken as they are at the start of the run.
        """
        gas, primitive = self._closure.gas, fields.primitive(points, self._closure.heat_capacity)
        n, T_unit = (
            gas.number_density * primitive[fields.density],
            self._closure.temperature_unit(self),
        )
        u = np.zeros((gas.d, *n.shape))
        u[: fields.components] = self.speed * primitive[fields.momentum]
        energy = self.row_units(fields)[fields.energy] * points[fields.energy]
        T, scalars = T_unit * primitive[fields.energy], T_unit * primitive[fields.scalars]
        return Flow(time, position, n, gas.mass * n, u, T, energy, scalars)
