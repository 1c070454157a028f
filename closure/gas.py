"""This module defines `Gas`, which describes the grains and their uniform starting state."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from closure.errors import InputError
from closure.kinetic.reference_scales import ReferenceScales, UniformState
from closure.kinetic.shapes import shape_named
from closure.models.two_temperature import TwoTemperatureModel
from closure.options import DEFAULT_CONTACT_VALUE, Columns, Options
from closure.support.ranges import POSITIVE
from closure.theory import Theory, numerical_inputs, scalar_theory
from closure.two_temperatures.bath import Bath, EnergyBalance
from closure.two_temperatures.local_coefficients import temperature_ratios_at
from closure.two_temperatures.options import (
    BATH_RANGES,
    ONE_TEMPERATURE,
    Temperatures,
    check_valid,
)

GRAIN_KEYWORDS = "alpha", "beta", "kappa", "shape"
OPTION_KEYWORDS = tuple(field.name for field in dataclasses.fields(Options))


@dataclass(frozen=True)
class Gas:
    """A `Gas` is a uniform gas of identical grains, in any consistent units, with a valid closure.

    `alpha` and `beta` are the coefficients of normal and tangential restitution. `kappa` is the
    reduced moment of inertia 4I/(mσ²), which by default has its value for a uniform grain.
    `temperature` is T, the mean over all degrees of freedom, as an energy. `dense` chooses the
    Enskog closure, which holds up to the volume fraction `packing_limit`. The function
    `coefficients` explains `friction`, `coefficients`, `reference_state`, `closure`,
    `contact_value` and `closure_table`. A bad value raises `InputError`.

    With `temperatures=2`, the translational T_t and the rotational T_r are separate fields, and
    `theta` is the ratio T_r/T_t at the start. `bath` maps "power" or "steady_temperature",
    "spin_share", "drag" and "spin_drag" to values in the gas's physical units. It describes heating
    by random kicks with a drag, and implies two temperatures. If you leave out `theta` or the
    bath's power, the gas computes and stores them.
    """

    alpha: float
    beta: float
    kappa: float | None = None
    shape: str = "spheres"
    volume_fraction: float = 0.001
    temperature: float = 1.0
    mass: float = 1.0
    diameter: float = 1.0
    _: KW_ONLY
    dense: bool = False
    packing_limit: float | None = None
    friction: float | None = None
    coefficients: Mapping[str, float] | None = dataclasses.field(default=None, hash=False)
    reference_state: str = "cooling"
    temperatures: int | None = None
    theta: float | None = None
    bath: Mapping[str, float] | None = dataclasses.field(default=None, hash=False)
    closure: str | None = None
    contact_value: str = DEFAULT_CONTACT_VALUE
    closure_table: Columns | None = dataclasses.field(default=None, hash=False, repr=False)

    def __post_init__(self) -> None:
        vars(self).update(self._resolved_fields())
        self._theory.model.check_valid(self._reduced)
        self._state.check_representable(self._reduced["tau_t"])

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @property
    def d(self) -> int:
        """Return the translational degrees of freedom: 3 for spheres, 2 for disks, on any grid."""
        return self._state.shape.d

    @property
    def f(self) -> int:
        """Return a grain's number of degrees of freedom, translational and rotational."""
        return self._state.shape.f

    @property
    def close_packing(self) -> float:
        """Return the volume fraction of random close packing."""
        return self._state.shape.close_packing

    @property
    def conductivity_ratio(self) -> float:
        """Return m λ0/η0, the ratio of conductivity to viscosity for smooth, elastic grains."""
        return self._state.shape.conductivity_ratio

    @property
    def free_path_ratio(self) -> float:
        """Return ν ℓ/v: the collision frequency times the mean free path over the thermal speed."""
        return self._state.shape.free_path_ratio

    @cached_property
    def grain_volume(self) -> float:
        """Return the volume of a sphere, or the area of a disk."""
        return self._state.grain_volume

    @cached_property
    def number_density(self) -> float:
        """Return n, the number of grains per unit volume."""
        return self._state.number_density

    @cached_property
    def mean_free_path(self) -> float:
        """Return the mean free path ℓ.

        In a dense gas it is the dilute value divided by χ, the pair correlation at contact.
        """
        return float(self._scales.mean_free_path) / self._reduced.get("chi", 1.0)

    @cached_property
    def collision_frequency(self) -> float:
        """Return the collision frequency ν, which defines the dimensionless time s = ∫ν dt."""
        return float(self._scales.collision_frequency) * self._reduced.get("chi", 1.0)

    @cached_property
    def thermal_speed(self) -> float:
        """Return the thermal speed v = √(T_t/m)."""
        return float(self._scales.thermal_speed)

    @property
    def reduced(self) -> dict[str, float]:
        """Return the dimensionless transport coefficients as a new dict of floats.

        The keys are the variables of `coefficients`, and the flag `valid` is 1.0. With two
        temperatures the dict also has `tau_t` = T_t/T, `tau_r` = T_r/T, and the cooling state's
        rate `zeta`.
        """
        return dict(self._reduced)

    @cached_property
    def critical_length(self) -> float:
        """Return the box length L_c above which the cooling gas is unstable, in mean free paths.

        The length is NaN in a bath, or if the closure is invalid in the cooling state.
        """
        if bath_of(self).acts:
            return math.nan
        return float(np.minimum(*self._theory.model.critical_lengths()))

    @cached_property
    def _theory(self) -> Theory:
        return self._theory_with(self.temperatures)

    @cached_property
    def _state(self) -> UniformState:
        shape = shape_named(self.shape)
        return UniformState(shape, self.volume_fraction, self.temperature, self.mass, self.diameter)

    @cached_property
    def _reduced(self) -> dict[str, float]:
        return self._theory.model.starting_values(self._state, bath_of(self))

    @cached_property
    def _scales(self) -> ReferenceScales:
        return self._state.scales(self._reduced["tau_t"])

    def _theory_with(self, temperatures: int | None) -> Theory:
        """Check the fields that describe the grains, and return the theory of those grains."""
        options = Options(**{name: getattr(self, name) for name in OPTION_KEYWORDS})
        chosen = Temperatures(temperatures, self.theta)
        return scalar_theory(self.alpha, self.beta, self.kappa, self.shape, options, chosen)

    def _resolved_fields(self) -> dict[str, Any]:
        """Check the user's inputs, and return them as floats with every default filled in."""
        count = self.temperatures
        if self.bath is not None:
            if count == 1:
                raise InputError("temperatures = 1: a gas in a bath has two; leave it out")
            count = 2 if count is None else count
        theory = self._theory_with(count)
        if self.bath is not None and theory.is_driven:
            raise InputError("reference_state: only chooses a theta, as a bath does; keep one")
        keys = "volume_fraction", "temperature", "mass", "diameter"
        sizes = {key: POSITIVE.scalar(key, getattr(self, key)) for key in keys}
        return {
            **{key: float(value) for key, value in theory.numbers.items() if hasattr(self, key)},
            **sizes,
            "coefficients": {name: float(v) for name, v in theory.overrides.items()} or None,
            "temperatures": theory.model.temperatures,
            **theory.one_temperature.choices(),
            **theory.model.completed_fields(UniformState(theory.shape, **sizes), self.bath),
        }


def gas_from_keywords(
    alpha: Any,
    beta: Any,
    kappa: float | None,
    shape: str,
    options: Options,
    temperatures: Temperatures = ONE_TEMPERATURE,
) -> Gas:
    """Return the `Gas` that the keywords of a function such as `dispersion` describe.

    These keywords differ from the fields of `Gas` in two ways. A dense gas has no default volume
    fraction, and the drags of a bath are in units of the collision frequency.
    """
    numerical_inputs(alpha, beta, kappa, shape_named(shape), options, temperatures)
    given = {name: value for name, value in vars(options).items() if value is not None}
    if not temperatures.heated:
        return Gas(alpha, beta, kappa, shape, **given, temperatures=temperatures.temperatures)
    theory = scalar_theory(alpha, beta, kappa, shape, options, temperatures)
    bath = {name: float(theory.numbers[name]) for name in BATH_RANGES}
    theta = float(TwoTemperatureModel(theory.one_temperature).theta_and_bath()[0])
    check_valid(theta, True, bath["spin_share"])
    # Smooth elastic grains serve to find ν, since their closure is always valid.
    state = Gas(1.0, -1.0, None, shape, **given)._state
    nu = theory.model.collision_frequency(
        state, float(temperature_ratios_at(theta, theory.shape)[0])
    )
    bath |= {name: bath[name] * nu for name in ("drag", "spin_drag")}
    return Gas(alpha, beta, kappa, shape, **given, theta=theta, bath=bath)


def keywords_of(gas: Gas) -> dict[str, Any]:
    """Return the keywords of `critical_lengths` for the cooling state of this gas.

    The starting T_r/T_t is left out. A gas in a heat bath, or with `reference_state="driven"`, is
    refused, since it does not cool freely.
    """
    theory_of(gas).require_cooling("this theory")
    if bath_of(gas).acts:
        raise InputError("gas.bath: this theory is of the freely cooling gas; leave the bath out")
    names = *GRAIN_KEYWORDS, "temperatures", *OPTION_KEYWORDS
    return {name: getattr(gas, name) for name in names if name != "reference_state"}


def theory_of(gas: Gas) -> Theory:
    """Return the kinetic theory of a gas's grains. Its attribute `model` is the gas's closure."""
    return gas._theory


def bath_of(gas: Gas) -> Bath:
    """Return the power and drag rates of the gas's heat bath. All are 0 if there is no bath."""
    return Bath(**(gas.bath or {}))


def energy_balance_of(gas: Gas) -> EnergyBalance:
    """Return the balance between the bath's power and the losses of the uniform gas."""
    nu = gas._theory.model.collision_frequency(gas._state, tau_t=1.0)
    return EnergyBalance(gas._theory, bath_of(gas)._asdict(), gas.temperature, nu)
