"""This module checks the keywords that ask for two temperatures, their ratio, or a heat bath."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from closure.errors import InputError, OutsideTheory
from closure.kinetic.grains import GrainKinetics
from closure.options import Inputs, Options
from closure.support.ranges import Range

THETA = Range(0.0, 1e30, "0 to 1e30", includes_low=True, includes_high=True)
SHARE = Range(0.0, 1.0, "in [0, 1]", includes_low=True, includes_high=True)
DRAG = Range(0.0, 1e30, "0 to 1e30 times nu", includes_low=True, includes_high=True)
NO_STEADY_STATE = "the spin of these grains cannot pass on so much"
INVALID = "a determinant, the viscosity or a diffusivity is not positive"
BATH_RANGES = {"spin_share": SHARE, "drag": DRAG, "spin_drag": DRAG}


@dataclass(frozen=True)
class Temperatures:
    """A `Temperatures` holds the user's choice of one or two temperatures, T_r/T_t and the bath."""

    temperatures: int | None = None
    theta: ArrayLike | None = None
    heated: bool = False
    spin_share: ArrayLike | None = None
    drag: ArrayLike | None = None
    spin_drag: ArrayLike | None = None

    def __post_init__(self) -> None:
        count = self.temperatures
        if isinstance(count, bool | np.ndarray) or count not in (None, 1, 2):
            raise InputError(f"temperatures = {count!r}: must be 1 or 2")
        if not isinstance(self.heated, bool | np.bool_):
            raise InputError(f"heated = {self.heated!r}: must be true or false")
        if self.heated and count == 1:
            raise InputError("temperatures = 1: a heated gas has two; leave it out")
        if self.theta is not None and self.heated:
            raise InputError("theta: cannot go with heated, since the bath sets it")
        if self.theta is not None and count != 2:
            raise InputError("theta: needs temperatures = 2; with one, the closure sets it")
        for name in BATH_RANGES:
            if getattr(self, name) is not None and not self.heated:
                raise InputError(f"{name}: belongs to a bath, and needs heated", key=name)

    @property
    def are_two(self) -> bool:
        """Return whether T_t and T_r are separate fields."""
        return self.heated or self.temperatures == 2

    def inputs(self, options: Options) -> Inputs:
        """Return the numerical inputs that two temperatures add, each with its allowed range."""
        if not self.are_two:
            return {}
        if options.coefficients:
            raise InputError(
                "coefficients: cannot go with two temperatures, whose own vary with theta"
            )
        if options.reference_state != "cooling" and (self.heated or self.theta is not None):
            other = "heated" if self.heated else "theta"
            raise InputError(f"reference_state: only chooses a theta, as {other} does; keep one")
        if not self.heated:
            return {} if self.theta is None else {"theta": (self.theta, THETA)}
        given = {name: getattr(self, name) for name in BATH_RANGES}
        return {n: (0.0 if v is None else v, BATH_RANGES[n]) for n, v in given.items()}


ONE_TEMPERATURE = Temperatures()


def check_valid(theta: float, valid: object, spin_share: object = None) -> None:
    """Raise an error if the steady T_r/T_t, `theta`, is NaN, or if the theory is not `valid`."""
    if np.isnan(theta):
        raise OutsideTheory(
            f"spin_share = {spin_share}: {NO_STEADY_STATE}; lower it", key="spin_share"
        )
    if not valid:
        raise OutsideTheory(
            f"theta = {theta:.6g}: the closure with two temperatures is invalid there for these "
            f"grains ({INVALID})"
        )


def check_can_spin(grains: GrainKinetics, given: Mapping[str, ArrayLike]) -> None:
    """Refuse a rotational temperature, or a bath that acts on the spin, for smooth grains."""
    for key, values in given.items():
        is_of_spin = key.removeprefix("bath.") in ("theta", "spin_share", "spin_drag")
        if is_of_spin and (idle := grains.contacts.are_smooth & np.greater(values, 0)).any():
            value = np.asarray(values)[idle][0]
            raise InputError(f"{key} = {value}: smooth grains have no spin; use 0", key=key)
