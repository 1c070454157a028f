"""A kinetic wall acts on the gas through its collisions with the grains.

It may be inelastic, bumpy or vibrating, or may emit grains at a temperature. The gas slips along
it, and does not take its temperature. `hydro.kernels.walls.wall_law` has the compiled law.
"""

import dataclasses
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np

from closure import Gas
from closure.gas import theory_of
from hydro.model.boundary import Surface, Wall
from hydro.model.conservation import Influence
from hydro.model.diagnostics import Check
from hydro.model.part import Setting
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.model.snapshot import Snapshot

LEAST_VIBRATING_RESTITUTION = (
    0.8  # Below this, the law of a vibrating wall gives too little energy.
)
LARGEST_AMPLITUDE = 0.25  # The wall may vibrate by this share of the mean free path beside it.


@dataclass(frozen=True)
class KineticWall(Wall):
    """A `KineticWall` takes its stress and its heat flux from the properties of its `surface`."""

    surface: Surface = field(default_factory=Surface)

    law: ClassVar[str] = "maxwellian"  # Cases and datasets call the wall's law by this name.

    @property
    def exerts_shear(self) -> bool:
        return self.surface.accommodation > 0

    @property
    def keeps_gas_uniform(self) -> bool:
        return self.surface == Surface()

    @property
    def restitution(self) -> float:
        return self.surface.restitution

    @property
    def description(self) -> str:
        surface = self.surface
        if surface.emitting_temperature:
            words = [f"emits at T_t = {surface.emitting_temperature:.3g}"]
        else:
            words = [f"e = {surface.restitution:.3g}", f"a = {surface.accommodation:.3g}"]
        if surface.vibration_speed:
            words.append(f"vibrates at {surface.vibration_speed:.3g}")
        return ", ".join([*self._motion(), *words])

    def surface_for_grains(self, gas: Gas) -> Surface:
        return self.surface

    def with_setting(self, setting: Setting) -> Self:
        surface, name, value = self.surface, setting.parameter, setting.value
        if name == "velocity":
            return super().with_setting(setting) if self.exerts_shear else self
        changes, frequency = {name: value}, surface.vibration_frequency or 0.0
        # The surface keeps the speed, which is the amplitude times 2π times the frequency.
        if name == "vibration_amplitude":
            changes = {"vibration_speed": math.tau * frequency * value}
        if name == "vibration_frequency":
            changes["vibration_speed"] = surface.vibration_speed * value / frequency
        return dataclasses.replace(self, surface=surface._replace(**changes))

    def kernel_constants(self, problem: Problem, scales: Scales) -> dict[str, Any]:
        surface, emitted = self.surface, self.surface.emitting_temperature or 0.0
        return super().kernel_constants(problem, scales) | {
            "is_kinetic": True,
            "restitution": surface.restitution,
            "slip_drag": 2 * surface.accommodation / (2 - surface.accommodation),
            "mean_square_speed": (surface.vibration_speed / scales.speed) ** 2 / 2,
            "emitted_temperature": emitted / scales.translational_temperature,
            "emission_factor": problem.gas.d + 1 if emitted else 0.0,
        }

    def sets_temperature(self) -> bool:
        return not self.keeps_gas_uniform

    def suggested_temperature(self, scales: Scales) -> float:
        return max(
            (self.surface.emitting_temperature or 0.0) / scales.translational_temperature,
            (self.surface.vibration_speed / scales.speed) ** 2,
        )

    def influence(self, problem: Problem) -> Influence:
        emitted = (self.surface.emitting_temperature or 0.0) / problem.gas.reduced["tau_t"]
        hottest = math.inf if self.surface.vibration_speed else emitted
        moving = super().influence(problem)
        return moving._replace(
            heats_up_to=hottest,
            removes_energy=bool(emitted) or self.restitution < 1,
            sets_scale=bool(moving.sets_scale or hottest),
        )

    def attributes(self, problem: Problem) -> dict[str, Any]:
        own = {} if self.surface.emitting_temperature else {"wall_law": self.law}
        return super().attributes(problem) | own

    def advice_on_accuracy(self) -> str:
        advice = 'Over a vibrating wall, domain.wall_law = "corrected" is usually much closer'
        return advice * bool(self.surface.vibration_speed)

    def warnings(self, problem: Problem) -> Iterable[tuple[str, str]]:
        if self.surface.vibration_speed and self.restitution < LEAST_VIBRATING_RESTITUTION:
            yield (
                f"restitution {self.name}",
                f"domain.walls.{self.name}.restitution is below {LEAST_VIBRATING_RESTITUTION}: it "
                f"is {self.restitution:g}, and the law of a vibrating wall then gives too little "
                "energy, by up to 30% at 0.5",
            )

    def surface_checks(self, snapshot: Snapshot, log_n: float, log_T: float) -> Iterable[Check]:
        """Check that the wall's vibration is small and fast, as its boundary condition assumes."""
        if not (self.surface.vibration_frequency and self.surface.vibration_speed):
            return
        gas, rate = snapshot.problem.gas, 2 * math.pi * self.surface.vibration_frequency
        n, T = math.exp(log_n), math.exp(log_T)
        phi = np.asarray(min(n * gas.volume_fraction, 0.9999 * (gas.packing_limit or math.inf)))
        crowding = n * float(theory_of(gas).contact(phi)[0]) / gas.reduced.get("chi", 1.0)
        yield Check(
            f"amplitude {self.name}",
            self.surface.vibration_speed / rate * crowding / gas.mean_free_path,
            LARGEST_AMPLITUDE,
            f"the vibration_amplitude of the wall {self.name} is too large",
            f"it reaches {{:.3g}} mean free paths there, and the limit is {LARGEST_AMPLITUDE}. The "
            "wall's law takes the wall to stay in place; move the container with [domain.shaking] "
            "instead",
        )
        yield Check(
            f"frequency {self.name}",
            snapshot.scales.frequency * crowding * math.sqrt(T) / rate,
            1.0,
            f"the vibration_frequency of the wall {self.name} is too low",
            "the collision frequency there reaches {:.3g} times 2 pi f, and the limit is 1. A real "
            "gas would follow the wall in waves, which its law leaves out; move the container with "
            "[domain.shaking] instead",
        )
