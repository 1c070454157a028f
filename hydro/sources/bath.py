"""A bath kicks every grain with white noise, and slows it with a linear drag.

A bath changes the ratio of the spin and translational temperatures, so it needs the closure with
two temperatures.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

from closure.gas import bath_of
from hydro.model.conservation import Influence
from hydro.model.flow import Flow
from hydro.model.forcing import Forcing
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.model.snapshot import Snapshot
from hydro.model.source import SourceTerms, UniformSource

SERIES = "energy_input_bath", "energy_input_drag"
FROZEN = 1e-12  # A drag has frozen the gas where T_t is below this share of its starting value.
WEAK_DRAG = 1e-3  # A drag below this share of the starting ν lowers that limit,
COLDEST = 1e-100  # but never below this.
LARGEST_KINETIC_RATIO = 1e5  # Beside a faster stream, the heat is lost in the energy's error.
NOTICEABLE_MISMATCH = 0.05  # A start may be hotter or colder than its bath by this share.
RUNAWAY_THETA = 100.0  # Beyond this θ, the spin is probably heating for ever.


@dataclass(frozen=True)
class BathSource(UniformSource):
    """A `BathSource` heats every grain with random kicks, and slows its motion and spin by drag."""

    power: float  # The noise gives each grain this power,
    spin_share: float  # of which this share goes to its spin.
    drag: float  # The velocity decays at this rate,
    spin_drag: float  # and the spin at this rate.
    spin_freedoms: int

    name = "bath"

    def terms(self, flow: Flow) -> SourceTerms:
        """Return the bath's force, its power, and its effect on the spin temperature T_r:

        force       = −γ ρ u
        power       = (1 − ε) P n − 2 γ E
        ∂(n T_r)/∂t = (2/d_r) ε P n − 2 γ_r n T_r

        P is the noise's power per grain, of which the fraction ε goes to the d_r rotational degrees
        of freedom. γ and γ_r are the drag rates of the velocity and the spin.
        """
        heating = 2 / self.spin_freedoms * self.spin_share * self.power
        return SourceTerms(
            -self.drag * flow.rho * flow.u,
            (1 - self.spin_share) * self.power * flow.n - 2 * self.drag * flow.energy,
            flow.n * (heating - 2 * self.spin_drag * flow.scalars),
        )

    def forcing(self, problem: Problem, scales: Scales, time: float) -> Forcing:
        power = self.power / scales.translational_temperature / scales.frequency
        return Forcing(
            heating=power * (1 - self.spin_share),
            drag=self.drag / scales.frequency,
            scalar_heating=power * self.spin_share / (self.spin_freedoms / 2),
            scalar_drag=self.spin_drag / scales.frequency,
        )

    def permuted(self, order: Sequence[int]) -> Self:
        return self

    def turned(self, angle: float) -> Self:
        return self

    def influence(self, problem: Problem) -> Influence:
        return Influence(
            frame_velocity=dict.fromkeys(range(3), 0.0) if self.drag else {},
            power=self.power * problem.gas.number_density,
            removes_energy=bool(self.drag or self.spin_drag),
            sets_scale=True,
            keeps_uniform=True,
        )

    def provenance(self) -> dict[str, str]:
        # Resuming and the budget know this source by name. A new source must not copy this.
        return {}

    def attributes(self, problem: Problem) -> dict[str, Any]:
        names = "power", "spin_share", "drag", "spin_drag"
        return {f"bath_{name}": getattr(self, name) for name in names}

    def series(self, problem: Problem) -> Iterable[str]:
        return SERIES

    def sample(self, snapshot: Snapshot) -> dict[str, float]:
        problem, fields, values = snapshot.problem, snapshot.fields, snapshot.values
        translation = snapshot.mean(values[fields.energy])
        rotation = self.spin_freedoms / 2 * snapshot.mean(values[fields.scalars].sum(axis=0))
        dragged = 2 * (self.drag * translation + self.spin_drag * rotation)
        of_noise = problem.total_mass / problem.gas.mass * self.power
        of_drag = 0.0 - problem.total_mass * snapshot.speed**2 * dragged
        return dict(zip(SERIES, (of_noise, of_drag), strict=True))

    def steady_advice(self, snapshot: Snapshot) -> str:
        if not (self.spin_share and (theta := snapshot.diagnostics.theta) > RUNAWAY_THETA):
            return ""
        return (
            f"That run has theta = {theta:.2g}: the bath may heat the spin faster than friction "
            "can pass that on. Try a spin_drag, or a lower spin_share"
        )

    def stop_reason(self, snapshot: Snapshot) -> str:
        """Return "frozen" once a drag without noise has taken nearly all of some cell's heat.

        A run does not stop for this while a ramp may yet heat it again.
        """
        if self.power or snapshot.problem.ramps:
            return ""
        now = snapshot.diagnostics
        is_swamped = now.temperature < 1 and now.kinetic_ratio > LARGEST_KINETIC_RATIO
        # A weak drag matters only once collisions have become as rare.
        drag = max(self.drag, self.spin_drag) / snapshot.scales.frequency
        frozen = max(FROZEN * min(drag / WEAK_DRAG, 1.0) ** 2, COLDEST)
        return "frozen" if now.nT_min < frozen * now.n_min or is_swamped else ""


def implied_power_warnings(problem: Problem, temperature: float) -> Iterator[str]:
    """Yield a warning if the bath's default power may not suit the walls or the initial state.

    The default holds a uniform gas at the gas's nominal temperature. `temperature` is the mean
    temperature that the run really starts with.
    """
    gas, power = problem.gas, bath_of(problem.gas).power
    ratio = temperature / gas.temperature
    if problem.is_driven_by_gradients:
        cause = "on top of what the walls or gravity give"
    elif abs(ratio - 1) > NOTICEABLE_MISMATCH:
        cause = f"although the start is {ratio:.3g} times as hot"
    else:
        return
    if power:
        yield (
            f"gas.bath.power: is not given, so it is the {power:.4g} that holds a uniform gas at "
            f"[gas]'s T_t of {gas.reduced['tau_t'] * gas.temperature:.4g}, {cause}; give power or "
            "steady_temperature, where power = 0 is a drag alone"
        )
