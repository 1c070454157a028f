"""This module describes a bath of white noise and drag, and the steady state of a gas in it."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from closure.errors import InputError, OutsideTheory
from closure.kinetic.grains import GrainKinetics
from closure.support.ranges import POSITIVE, Range
from closure.two_temperatures.cooling_rates import SMALLEST_THETA, BathRates, at_theta
from closure.two_temperatures.local_coefficients import temperature_ratios_at
from closure.two_temperatures.options import NO_STEADY_STATE, SHARE, THETA, check_can_spin

_RATE = Range(0.0, math.inf, "0 or more, and finite", includes_low=True)
KEYS = {
    "power": Range(0.0, math.inf, "0 or more, and finite; a bath cools by its drag", True),
    "steady_temperature": POSITIVE,
    "spin_share": SHARE,
    "drag": _RATE,
    "spin_drag": _RATE,
}
LARGEST_RATE = 1e12  # No effect of a bath may be faster than this, in units of ν.
# These are relative to the gas's thermal scales. A weaker power would let T_t underflow.
SMALLEST_RATIOS = {"power": 1e-100, "steady_temperature": 1 / LARGEST_RATE}
# These values bracket the steady θ. They are closest where two roots can lie near each other.
LOG_THETAS = np.log([SMALLEST_THETA, *np.geomspace(1e-2, 1e6, 65), THETA.high])


class Bath(NamedTuple):
    """A `Bath` holds the strengths of the noise and the drags, in the physical units of the gas."""

    power: float = 0.0  # the power that the noise gives one grain
    spin_share: float = 0.0
    drag: float = 0.0
    spin_drag: float = 0.0

    @property
    def acts(self) -> bool:
        """Return whether the bath has any effect on the gas."""
        return bool(self.power or self.drag or self.spin_drag)

    def why_unsteady(self, grains: GrainKinetics) -> str:
        """Return a clause that explains why this bath has no steady state for these grains."""
        if not self.power:
            return "since it has no power, and the gas cools for ever"
        if grains.state.zeta == 0 and not (self.drag or self.spin_drag):
            return "since these grains lose no energy, and warm for ever"
        return f"since {NO_STEADY_STATE} of its power"

    def rates(self, grains: GrainKinetics, nu: Any, T_t: Any, T_r: Any) -> BathRates:
        """Return the bath's heating and drag rates, divided by the collision frequency `nu`."""
        d, d_r, heating = grains.shape.d, grains.shape.d_r, 2 * (self.power / nu)
        return BathRates(
            heating * (1 - self.spin_share) / (d * T_t),
            heating * self.spin_share / (d_r * T_r),
            self.drag / nu,
            self.spin_drag / nu,
        )


class BathSteadyState(NamedTuple):
    """A `BathSteadyState` describes the uniform gas that a bath holds steady."""

    theta: float
    T_t: float
    power: float


def checked_keys(given: object, grains: GrainKinetics) -> dict[str, float]:
    """Check the user's description of a heat bath, and return its values as floats."""
    if not isinstance(given, Mapping):
        raise InputError(f"bath = {given!r}: must map names to values")
    for name in given:
        if name not in KEYS:
            raise InputError(f"bath.{name}: must be one of {', '.join(KEYS)}")
    keys = {n: KEYS[n].scalar(f"bath.{n}", v) for n, v in given.items() if v is not None}
    if {"power", "steady_temperature"} <= keys.keys():
        raise InputError("bath.steady_temperature: cannot be given together with power; keep one")
    check_can_spin(grains, {f"bath.{name}": value for name, value in keys.items()})
    return keys


class EnergyBalance:
    """An `EnergyBalance` weighs a bath's power against the losses of a uniform gas.

    `keys` are the bath's checked values, `T` is the gas's temperature, and `nu` is its collision
    frequency at T_t = T. The private methods measure temperatures in `T` and rates in `nu`.
    """

    def __init__(
        self, grains: GrainKinetics, keys: Mapping[str, float], T: float, nu: float
    ) -> None:
        self._grains, self._keys, self._T, self._nu = grains, keys, T, nu
        self._share = keys.get("spin_share", 0.0)
        units = {"drag": nu, "spin_drag": nu, "power": nu, "steady_temperature": T}
        self._reduced = {name: keys.get(name, 0.0) / unit for name, unit in units.items()}
        self._reduced["power"] /= T  # Dividing by nu * T at once could underflow.

    def check_sizes(self, tau_t: float) -> None:
        """Refuse a bath that is far too strong or weak for a gas that starts at T_t = `tau_t` T."""
        powers = {"drag": 0.5, "spin_drag": 0.5, "power": 1.5, "steady_temperature": 1.0}
        for name, value in self._reduced.items():
            ratio = value / tau_t ** powers[name]
            least = SMALLEST_RATIOS.get(name, 0.0)
            if self._keys.get(name) and not least <= ratio <= LARGEST_RATE:
                raise InputError(
                    f"bath.{name} = {self._keys[name]}: must be {least:g} to {LARGEST_RATE:g} "
                    "times its thermal scale; check its units"
                )

    def steady(self, start_theta: float | None = None) -> BathSteadyState | None:
        """Return the steady state, or None if there is none.

        If the bath gives neither a power nor a steady temperature, T_t keeps its starting value.
        """
        wanted = self._wanted_T_t(start_theta)
        if wanted is None or (theta := self._steady_theta(wanted)) is None:
            return None
        T_t = wanted(theta)
        power = sum(self._losses(theta, T_t)) if self._can_lose() else 0.0
        return BathSteadyState(theta, T_t * self._T, power * self._nu * self._T)

    def power(self, start_theta: float | None) -> float:
        """Return the power that the user gave, or else the power that holds T_t steady."""
        if "power" in self._keys:
            return self._keys["power"]
        if "steady_temperature" in self._keys and not self._can_lose():
            raise OutsideTheory(
                f"bath.steady_temperature = {self._keys['steady_temperature']}: these grains lose "
                "no energy, so no power makes them settle there; add a drag, or give the power"
            )
        if (found := self.steady(start_theta)) is None:
            raise OutsideTheory(
                f"bath.spin_share = {self._share}: {NO_STEADY_STATE}, so no power holds them "
                "steady; lower it, or give the power"
            )
        if self._can_lose() and not np.finfo(float).tiny <= found.power < math.inf:
            raise InputError(
                f"temperature = {self._T}: puts the bath's power out of a double's range; use a "
                "value nearer 1"
            )
        return found.power

    def reduced_bath(self) -> dict[str, float]:
        """Return the bath as the keywords `spin_share`, `drag` and `spin_drag` of `coefficients`.

        The two drag rates are divided by the collision frequency of the steady gas.
        """
        bath, steady = Bath(*(self._keys.get(name, 0.0) for name in Bath._fields)), self.steady()
        if steady is None and (bath.acts or self._grains.state.zeta > 0):
            raise OutsideTheory(
                f"gas.bath: holds no uniform gas steady, {bath.why_unsteady(self._grains)}"
            )
        nu = self._nu * math.sqrt(steady.T_t / self._T if steady else 1.0)
        return {"spin_share": self._share, "drag": bath.drag / nu, "spin_drag": bath.spin_drag / nu}

    def _wanted_T_t(self, start_theta: float | None) -> Callable[[float], float] | None:
        """Return a function that gives the steady T_t from T_r/T_t, or None if no T_t is steady."""
        if "power" in self._keys:
            return self._T_t_at_the_power if self._keys["power"] and self._can_lose() else None
        if "steady_temperature" in self._keys:
            return lambda _: self._reduced["steady_temperature"]
        shape = self._grains.shape
        return lambda theta: float(
            temperature_ratios_at(theta if start_theta is None else start_theta, shape)[0]
        )

    def _can_lose(self) -> bool:
        """Return whether collisions or drag take any energy from the gas."""
        return bool(
            self._grains.state.zeta > 0 or self._keys.get("drag") or self._keys.get("spin_drag")
        )

    def _loss_coefficients(self, theta: float) -> tuple[tuple[float, float], tuple[float, float]]:
        """Return (a, b) for translation and for spin, each of which loses a T_t^(3/2) + b T_t.

        The first term is the power lost to collisions, and the second the power lost to drag.
        """
        shape, reduced = self._grains.shape, self._reduced
        with np.errstate(all="ignore"):
            state = at_theta(self._grains.contacts, np.array(theta), shape)
        return (
            (0.5 * shape.d * float(state.zeta_t), shape.d * reduced["drag"]),
            (
                0.5 * shape.d_r * theta * float(state.zeta_r),
                shape.d_r * theta * reduced["spin_drag"],
            ),
        )

    def _losses(self, theta: float, T_t: float) -> list[float]:
        """Return the powers that a grain loses from its translation and from its spin."""
        return [
            T_t * (collisions * math.sqrt(T_t) + drag)
            for collisions, drag in self._loss_coefficients(theta)
        ]

    def _T_t_at_the_power(self, theta: float) -> float:
        """Return the T_t at which the losses equal the bath's power, if T_r/T_t = `theta`."""
        from scipy.optimize import brentq

        collisions, drag = np.maximum(np.sum(self._loss_coefficients(theta), axis=0), 1e-200)
        power = self._reduced["power"]
        # Each loss alone would allow a hotter gas.
        most = min((power / collisions) ** (2 / 3), power / drag)

        def excess(share: float) -> float:
            T_t = share * most
            return float(T_t * (collisions * math.sqrt(T_t) + drag) / power - 1)

        return float(most * brentq(excess, 0.4, 1.01, xtol=1e-15))

    def _steady_theta(self, wanted: Callable[[float], float]) -> float | None:
        """Return the least T_r/T_t at which the spin loses what the bath gives it, or None."""
        from scipy.optimize import brentq

        if self._grains.contacts.are_smooth:
            return 0.0
        share = self._share if self._can_lose() else 0.0

        def excess(log_theta: float) -> float:
            of_t, of_r = self._losses(theta := math.exp(log_theta), T_t := wanted(theta))
            return math.asinh(((1 - share) * of_r - share * of_t) / T_t**1.5)

        low = LOG_THETAS[0]
        if not excess(low) < 0:
            return 0.0
        # Beyond a second root, weak friction lets a drag freeze the translation.
        ends = LOG_THETAS[-1:] if excess(LOG_THETAS[-1]) > 0 else LOG_THETAS[1:]
        high = next((end for end in ends if excess(end) > 0), None)
        return None if high is None else math.exp(brentq(excess, low, high, xtol=1e-15))
