"""Define the interface of a closure, which gives the stress, the heat flux and the cooling."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from closure import Gas
from closure.gas import theory_of
from closure.support.arrays import Floats
from hydro.model.conservation import Influence
from hydro.model.diagnostics import Check, Diagnostics
from hydro.model.fields import Fields
from hydro.model.flow import Flow, Gradient
from hydro.model.part import ProblemPart
from hydro.model.scalar import Scalar

if TYPE_CHECKING:
    from hydro.model.problem import Problem
    from hydro.model.scales import Scales
    from hydro.model.snapshot import Snapshot

ROUND_OFF_IN_XI = 1e-14  # A smaller ξ, in a gas that does not cool, counts as 0.


class ClosureTerms(NamedTuple):
    """`ClosureTerms` are the terms of the balance equations that depend on the closure."""

    pressure_tensor: Floats  # Its first two axes are those of P_ij.
    heat_flux: Floats
    energy_source: Floats  # Collisions add this to ∂E/∂t.
    scalar_fluxes: tuple[Floats, ...] = ()  # Each scalar diffuses with this flux,
    scalar_sources: tuple[Floats, ...] = ()  # and collisions add this to n times that scalar.


@dataclass(frozen=True)
class Closure(ProblemPart):
    """A `Closure` is the constitutive law of a `gas`, and says which fields are solved for."""

    gas: Gas

    @property
    def name(self) -> str:
        """Return the name under which datasets record the closure."""
        return theory_of(self.gas).one_temperature.name

    @property
    def scalars(self) -> tuple[Scalar, ...]:
        """Return the extra fields that the flow carries, such as the rotational temperature."""
        return ()

    @functools.cached_property
    def fields(self) -> Fields:
        """Return the fields that are solved for. A run omits the last velocities if they stay 0."""
        raise NotImplementedError

    @property
    def result_fields(self) -> Fields:
        """Return the fields of a dataset, which may include some that follow from the others."""
        return self.fields

    def result_rows(self, primitives: Floats) -> Floats:
        """Return the fields that a dataset stores, given the fields that are solved for."""
        return primitives

    @property
    def heat_capacity(self) -> float:
        """Return c in E = n u²/2 + c n T, in the solver's units."""
        raise NotImplementedError

    @property
    def phi_over_limit(self) -> float:
        """Return the mean density over the largest that is allowed, or 0 if there is no limit."""
        return self.gas.volume_fraction / (self.gas.packing_limit or math.inf)

    def terms(self, flow: Flow, gradient: Gradient) -> ClosureTerms:
        """Return the stress, heat flux and cooling in plain NumPy, as a check on the kernels."""
        raise NotImplementedError

    def kernel_law(self) -> Any:
        """Return this closure as a `Law`, the form that compiled kernels use. This loads numba."""
        raise NotImplementedError

    def temperature_unit(self, scales: "Scales") -> float:
        """Return the solver's unit of temperature, expressed in the user's units."""
        raise NotImplementedError

    def held_temperature(self, T: float, T_t: float, scales: "Scales") -> tuple[float, float]:
        """Return (T_w, w) that write a wall's fixed temperature as the condition T + w ψ = T_w.

        The wall fixes the mean temperature `T` or the translational `T_t`, and the other argument
        is 0. In the condition, T is the temperature that is solved for, ψ is a scalar such as T_r,
        and the units are the solver's.
        """
        raise NotImplementedError

    def held_temperature_checks(self, wall: str, scalar_share: float) -> Iterable[Check]:
        """Check that a wall can fix the mean T, if the spin makes up `scalar_share` of it."""
        return ()

    def collisions_heat(self, diagnostics: Diagnostics) -> bool:
        """Return whether collisions raise the temperature, as when hot spins feed translation."""
        return False

    def spin_loss(self, diagnostics: Diagnostics) -> float:
        """Return the spin's loss per collision time over the energy of T_t, if it has its own T."""
        return 0.0

    def why_invalid(self, n_min: float, n_max: float) -> str:
        """Return why the closure fails at a density from `n_min` to `n_max`, or an empty string."""
        return ""

    def require_defined(self, snapshot: Callable[[], "Snapshot"]) -> None:
        """Raise `NoAnswer` if a steady state lies where the closure has no values at all."""

    def why_state_is_invalid(self, diagnostics: Diagnostics) -> str:
        """Return why the closure fails in some cell of a state, or else an empty string."""
        return self.why_invalid(diagnostics.n_min, diagnostics.n_max)

    def temperature_series(
        self, snapshot: "Snapshot", log_warming: float, first_theta: float
    ) -> dict[str, float]:
        """Return the time-series values that depend on how translation and spin share the heat.

        The temperature that is solved for has changed by the factor exp(`log_warming`) since the
        start, when T_r/T_t was `first_theta`.
        """
        return {"log_T_mean": log_warming, "kinetic_ratio": snapshot.kinetic_ratio}

    def field_weights(self, name: str, sample: Mapping[str, float]) -> dict[str, float]:
        """Return the weights with which the solved fields add up to the output field `name`.

        Each field is divided by its own mean. `sample` holds the time-series values at that moment.
        """
        return {name: 1.0}

    def initial_attributes(self, attrs: dict[str, Any], theta: float) -> dict[str, Any]:
        """Return a dataset's attributes, corrected for a gas that starts at T_r/T_t = `theta`."""
        return attrs

    def influence(self, problem: "Problem") -> Influence:
        reduced = self.gas.reduced
        if reduced["zeta"] == 0 and abs(reduced.get("xi", 0.0)) > ROUND_OFF_IN_XI:
            # Only the user's own coefficients can be like this. Then ξ both gives and takes.
            return Influence(heats_up_to=math.inf, removes_energy=True, keeps_uniform=True)
        return Influence(removes_energy=reduced["zeta"] > 0, keeps_uniform=True)

    def attributes(self, problem: "Problem") -> dict[str, Any]:
        gas = self.gas
        return {
            "closure": self.name,
            "dense": int(gas.dense),
            **({"packing_limit": gas.packing_limit} if gas.dense else {}),
            **({"contact_value": gas.contact_value} if gas.dense else {}),
            "reference_state": gas.reference_state,
            "temperatures": gas.temperatures,
            "decoupled": int(math.isinf(gas.reduced["theta"])),
            "replaced": " ".join(gas.coefficients or ()),
            **{name: value for name, value in gas.reduced.items() if name != "valid"},
        }

    def warnings(self, problem: "Problem") -> Iterable[tuple[str, str]]:
        yield from ((text, text) for text in theory_of(self.gas).model.cautions(False))
        if self.gas.reference_state == "cooling" and self.gas.critical_length == 0:
            yield "closure", theory_of(self.gas).model.why_always_unstable()

    def checks(self, snapshot: "Snapshot") -> Iterable[Check]:
        theory = theory_of(self.gas)
        limit, why = theory.one_temperature.density_limit(theory.shape)
        yield Check(
            "density",
            snapshot.diagnostics.n_max * self.gas.volume_fraction,
            limit,
            f"the volume fraction exceeds {limit}",
            f"it reaches {{:.3g}}, so somewhere the gas is {why}",
        )
        if cause := self.why_state_is_invalid(snapshot.diagnostics):
            yield Check("invalid", 1.0, 0.0, "the closure is invalid", cause)

    def stop_reason(self, snapshot: "Snapshot") -> str:
        return "closure_invalid" if self.why_state_is_invalid(snapshot.diagnostics) else ""
