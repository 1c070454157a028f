"""This module defines the interface of a closure: the laws for pressure, fluxes and cooling."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from closure.kinetic.grains import GrainKinetics
from closure.kinetic.reference_scales import UniformState
from closure.support.arrays import Flags, Floats
from closure.two_temperatures.bath import Bath
from closure.two_temperatures.transport import Crowding

# This maps the text of each warning to the flags that say where the warning applies.
Cautions = dict[str, Flags]
# This is a volume fraction, with the words that say why the closure fails beyond it.
ValidityBound = tuple[float, str]


class ClosureModel(ABC):
    """A `ClosureModel` gives the pressure, transport coefficients and cooling rate of grains.

    Reduced coefficients are in units of their values in a dilute gas of smooth, elastic grains. To
    add a closure with one temperature, subclass `OneTemperatureModel` and name the subclass in
    `closure.models.factory`.
    """

    temperatures: ClassVar[int]  # the number of temperature fields

    def __init__(self, grains: GrainKinetics) -> None:
        self.grains = grains

    # The following methods serve arrays of grains.

    @abstractmethod
    def coefficients(self) -> dict[str, Any]:
        """Return the dimensionless coefficients by name, and `valid`, true where they exist."""

    @abstractmethod
    def at(self, phi: Floats) -> dict[str, Any]:
        """Return the reduced coefficients at the volume fraction `phi`.

        They include `chi`, the pair correlation at contact, and `Z` = p/(n T_t).
        """

    @abstractmethod
    def crowding(self, phi: Floats) -> Crowding:
        """Return the volume fraction `phi` with the pair correlation at contact and its slope."""

    def contact(self, phi: Floats) -> tuple[Any, Any]:
        """Return the pair correlation at contact χ, and d ln χ/d ln φ, at the volume fraction φ."""
        crowding = self.crowding(phi)
        return 1 / crowding.per_chi, crowding.D

    @abstractmethod
    def critical_lengths(self) -> tuple[Floats, Floats]:
        """Return the critical lengths of the shear mode and the heat mode, in mean free paths."""

    @abstractmethod
    def cautions(self, with_density: bool = True) -> Cautions:
        """Return each warning about the theory's validity, with flags for where it applies.

        The warning that the gas is too dense is included only if `with_density` is true.
        """

    # The following methods serve one `Gas`.

    @property
    def follows_spin(self) -> bool:
        """Return whether the rotational temperature T_r is a field of its own."""
        return False

    def collision_frequency(self, state: UniformState, tau_t: float) -> float:
        """Return the collision frequency ν of a uniform gas in which T_t is `tau_t` times T."""
        return float(self.contact(self.grains.phi)[0] * state.scales(tau_t).collision_frequency)

    def completed_fields(self, state: UniformState, bath: object) -> dict[str, Any]:
        """Return this closure's defaults for the arguments of `Gas` that the user left out."""
        return {}

    @abstractmethod
    def starting_values(self, state: UniformState, bath: Bath) -> dict[str, float]:
        """Return the reduced coefficients of a gas at its start, which become `Gas.reduced`."""

    @abstractmethod
    def check_valid(self, values: Mapping[str, float]) -> None:
        """Raise an error that says what to change, if the coefficients in `values` are invalid."""

    def valid_fractions(self) -> tuple[ValidityBound, ValidityBound]:
        """Return the ends of the range of volume fractions in which the closure stays valid.

        Each end comes with its cause, such as "eta of these grains turns negative". The cause is
        empty if the range ends at vacuum or at the packing limit.
        """
        return (0.0, ""), (float(self.grains.numbers.get("packing_limit", float("inf"))), "")

    @abstractmethod
    def why_always_unstable(self) -> str:
        """Return a message that explains why waves of every length grow in this gas."""


def always_unstable_message(cause: str, grains: GrainKinetics) -> str:
    """Return the message that says that, for this `cause`, waves of every length grow."""
    text = f"{cause}, so every wavelength is unstable (L_c = 0) and no run converges with the grid"
    return text if grains.overrides else f"{text}; this is likely an artefact of the closure"
