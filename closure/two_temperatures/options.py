"""The closure of given grains with two temperatures: at a given θ, or steady in a bath."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from closure.errors import InputError, OutsideTheory
from closure.support.arrays import Floats
from closure.support.ranges import Range
from closure.theory import Inputs, Options, Theory
from closure.two_temperatures.cooling_rates import BathRates, heated_state
from closure.two_temperatures.linear_waves import UniformGas, cooling_gas, heated_gas
from closure.two_temperatures.local_coefficients import (
    contacts_of,
    shares_at,
    usual_theta,
    values_at,
)
from closure.validity import FOLD, NEAR_THE_FOLD, Cautions, cautions_about

THETA = Range(0.0, 1e30, "0 to 1e30", includes_low=True, includes_high=True)
SHARE = Range(0.0, 1.0, "in [0, 1]", includes_low=True, includes_high=True)
DRAG = Range(0.0, 1e30, "0 to 1e30 times nu", includes_low=True, includes_high=True)
NO_STEADY_STATE = "the spin of these grains cannot pass on so much"
INVALID = "a determinant, the viscosity or a diffusivity is not positive"
_OF_THE_BATH = {"spin_share": SHARE, "drag": DRAG, "spin_drag": DRAG}


@dataclass(frozen=True)
class Temperatures:
    """The keyword arguments that choose how many there are, as the user gave them."""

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
        for name in _OF_THE_BATH:
            if getattr(self, name) is not None and not self.heated:
                raise InputError(f"{name}: belongs to a bath, and needs heated")

    @property
    def are_two(self) -> bool:
        return self.heated or self.temperatures == 2

    def inputs(self, options: Options) -> Inputs:
        """The numbers beside the grains' own, with their ranges."""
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
        given = {name: getattr(self, name) for name in _OF_THE_BATH}
        return {n: (0.0 if v is None else v, _OF_THE_BATH[n]) for n, v in given.items()}

    def cautions(self, theory: Theory) -> Cautions:
        found = cautions_about(theory)
        if self.are_two and FOLD in found:
            near = found.pop(FOLD)
            # The fold is that of the cooling θ, which is of no account if another is chosen.
            found |= {} if self.heated or self.theta is not None else {NEAR_THE_FOLD: near}
        return found


def two_temperature_values(theory: Theory, given: Mapping[str, Floats]) -> dict[str, Floats]:
    """`given` holds the checked `Temperatures.inputs`."""
    values = values_at(theory, *uniform_state(theory, given), theory.phi)
    return values | _sums(values, theory) if "drag" in given else values


def uniform_state(theory: Theory, given: Mapping[str, Floats]) -> tuple[Floats, BathRates]:
    """The θ that those inputs ask for, and the bath that holds it."""
    check_can_spin(theory, given)
    if "drag" not in given:
        return given["theta"] if "theta" in given else usual_theta(theory), BathRates()
    share, drag, spin_drag = (given[name] for name in _OF_THE_BATH)
    with np.errstate(all="ignore"):
        state, bath = heated_state(contacts_of(theory), share, drag, spin_drag, theory.shape)
    return state.theta, bath


def uniform_gas(theory: Theory, given: Mapping[str, Floats]) -> UniformGas:
    """Steady in the bath that those inputs give, or else cooling."""
    return heated_gas(theory, *uniform_state(theory, given)) if given else cooling_gas(theory)


def check_valid(theta: float, valid: object, spin_share: object = None) -> None:
    if np.isnan(theta):
        raise OutsideTheory(f"spin_share = {spin_share}: {NO_STEADY_STATE}; lower it")
    if not valid:
        raise OutsideTheory(
            f"theta = {theta:.6g}: the closure with two temperatures is invalid there for these "
            f"grains ({INVALID})"
        )


def check_can_spin(theory: Theory, given: Mapping[str, ArrayLike]) -> None:
    for key, values in given.items():
        is_of_spin = key.removeprefix("bath.") in ("theta", "spin_share", "spin_drag")
        if is_of_spin and (idle := contacts_of(theory).are_smooth & np.greater(values, 0)).any():
            value = np.asarray(values)[idle][0]
            raise InputError(f"{key} = {value}: smooth grains have no spin; use 0")


def _sums(k: Mapping[str, Floats], theory: Theory) -> dict[str, Floats]:
    """λ* and μ*, which carry the heat if θ is uniform."""
    weight = shares_at(k["theta"], theory.shape)[0] / theory.shape.conductivity_ratio
    return {
        "lambda": weight * (k["k_tt"] + k["k_tr"] + k["k_rt"] + k["k_rr"]),
        "mu": weight * (k["k_tn"] + k["k_rn"]),
    }
