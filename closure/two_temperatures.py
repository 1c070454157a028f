"""The closure of given grains with two temperatures: at a given θ, or steady in a bath."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from closure.errors import InputError
from closure.kinetic.any_theta import Bath, at_theta, heated_state
from closure.kinetic.cooling import energy_shares
from closure.kinetic.friction import Contacts
from closure.kinetic.sonine import temperature_ratios
from closure.kinetic.two_fluxes import local_values
from closure.support.arrays import Floats
from closure.support.ranges import Range
from closure.theory import Inputs, Options, Theory

THETA = Range(0.0, 1e30, "0 to 1e30", includes_low=True, includes_high=True)
SHARE = Range(0.0, 1.0, "in [0, 1]", includes_low=True, includes_high=True)
DRAG = Range(0.0, 1e30, "0 to 1e30 times nu", includes_low=True, includes_high=True)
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


def two_temperature_values(theory: Theory, given: Mapping[str, Floats]) -> dict[str, Floats]:
    """`given` holds the checked `Temperatures.inputs`."""
    numbers, shape = {"friction": np.full_like(theory.phi, np.inf), **theory.numbers}, theory.shape
    contacts = Contacts(*(numbers[name] for name in Contacts._fields))
    for name in {"theta", "spin_share", "spin_drag"} & given.keys():
        if (idle := contacts.are_smooth & (given[name] > 0)).any():
            raise InputError(f"{name} = {given[name][idle][0]}: smooth grains have no spin; use 0")
    with np.errstate(all="ignore"):
        if is_heated := "drag" in given:
            share, drag, spin_drag = (given[name] for name in _OF_THE_BATH)
            state, bath = heated_state(contacts, share, drag, spin_drag, shape)
            theta = state.theta
        else:
            theta = given["theta"] if "theta" in given else _usual_theta(theory)
            state, bath = at_theta(contacts, theta, shape), Bath()
        values = local_values(
            state, bath, theory.phi * theory.is_dense, *theory.contact(theory.phi)
        )
        # Spins at rest can only warm, and so infinitely fast beside their own energy.
        for name in "zeta_r", "xi_r":
            diverges = (theta == 0) & (values[name] != 0)
            values[name] = np.where(diverges, np.copysign(np.inf, values[name]), values[name])
    return {"theta": theta, **values, **(_sums(values, theta, theory) if is_heated else {})}


def _usual_theta(theory: Theory) -> Floats:
    """That of one temperature, or the driven one where that is infinite."""
    state = theory.state
    if not state.decoupled.any():
        return state.theta
    return np.where(state.decoupled, theory.state_when(driven=True).theta, state.theta)


def _sums(k: Mapping[str, Floats], theta: Floats, theory: Theory) -> dict[str, Floats]:
    """λ* and μ*, which carry the heat if θ is uniform."""
    shape = theory.shape
    tau_t, _ = temperature_ratios(*energy_shares(theta, shape), shape)
    weight = tau_t / shape.conductivity_ratio
    return {
        "lambda": weight * (k["k_tt"] + k["k_tr"] + k["k_rt"] + k["k_rr"]),
        "mu": weight * (k["k_tn"] + k["k_rn"]),
    }
