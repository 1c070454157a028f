"""This module gathers the results of kinetic theory that every closure starts from."""

import functools
from collections.abc import Mapping

import numpy as np

from closure.errors import InputError
from closure.kinetic.cooling_state import CoolingState, cooling_state
from closure.kinetic.friction import Contacts, sliding_state
from closure.kinetic.overrides import overrides_in, with_overrides
from closure.kinetic.shapes import Shape
from closure.kinetic.sonine import reduced_values
from closure.support.arrays import Flags, Floats


class GrainKinetics:
    """A `GrainKinetics` holds a dilute gas's T_r/T_t, cooling rate and transport coefficients.

    `numbers` maps each numerical input, such as "alpha", to a checked array. All the arrays have
    one shape, and so do the results. If `is_driven`, θ = T_r/T_t takes its value in a gas whose
    translation is heated, instead of its value in a freely cooling gas.
    """

    def __init__(self, shape: Shape, numbers: Mapping[str, Floats], is_driven: bool) -> None:
        self.shape, self.numbers, self.is_driven = shape, numbers, is_driven
        self.phi = numbers.get("volume_fraction", np.zeros_like(numbers["alpha"]))
        self.overrides = overrides_in(numbers)

    @property
    def contacts(self) -> Contacts:
        """Return the parameters of a collision. The friction is infinite if the user gave none."""
        numbers = {"friction": np.full_like(self.phi, np.inf), **self.numbers}
        return Contacts(*(numbers[name] for name in Contacts._fields))

    @functools.cached_property
    def state(self) -> CoolingState:
        """Return the uniform state about which the transport coefficients are expanded."""
        return self.state_when(self.is_driven)

    def state_when(self, driven: bool) -> CoolingState:
        """Return the uniform state of a wall-heated gas if `driven`, or else of a cooling gas."""
        numbers, shape = self.numbers, self.shape
        if "friction" in numbers:
            return sliding_state(self.contacts, shape, driven)
        return cooling_state(numbers["alpha"], numbers["beta"], numbers["kappa"], shape, driven)

    @functools.cached_property
    def dilute(self) -> dict[str, Floats]:
        """Return the reduced coefficients of the dilute gas, with the user's overrides applied."""
        values = reduced_values(self.state)
        return with_overrides(values, self.overrides, self.shape) if self.overrides else values

    @property
    def remarks(self) -> dict[str, Flags]:
        """Return, for grains with friction, the flag `decoupled`: T_r/T_t grows without bound."""
        return {"decoupled": np.isinf(self.dilute["theta"])} if "friction" in self.numbers else {}

    def driven_dissipation_gap(self) -> float:
        """Return the relative difference in dissipation between a wall-heated and a cooling gas.

        Both gases have the same T_t, and the difference is divided by the larger dissipation.
        """
        states = map(self.state_when, (False, True))
        low, high = sorted(float(state.zeta / state.share_t) for state in states)
        return 1 - low / high if high else 0.0

    def require_cooling(self, what: str) -> None:
        """Refuse `reference_state="driven"`, since the result `what` needs a freely cooling gas."""
        if self.is_driven:
            raise InputError(
                f'gas.reference_state = "driven": {what} belongs to the freely cooling gas, which '
                "has another theta; leave the key out",
                key="gas.reference_state",
            )
