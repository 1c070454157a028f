"""The closure of given grains, on plain arrays: every public call's common ground."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from closure.errors import InputError
from closure.kinetic import enskog
from closure.kinetic.cooling_state import CoolingState, cooling_state
from closure.kinetic.friction import Contacts, sliding_state
from closure.kinetic.replacing import REPLACEABLE, replaced
from closure.kinetic.shapes import Shape, kappa_range, volume_fraction_range
from closure.kinetic.sonine import is_valid, reduced_values
from closure.support.arrays import Flags, Floats
from closure.support.ranges import ALPHA, BETA, Range

PACKING_LIMIT = Range(0.0, 1.0, "in (0, 1)")
DENSE_FRACTION = Range(0.0, 1.0, "from 0 to below the packing limit", includes_low=True)
FRICTION = Range(0.0, np.inf, "0 or more, and finite; leave it out if no contact slides", True)
REPLACED = "coefficients."
STATES = "cooling", "driven"
MUST_BE_POSITIVE = "eta", "eta_b", "lambda"

Inputs = dict[str, tuple[ArrayLike, Range]]


@dataclass(frozen=True)
class Options:
    """The keyword arguments that choose a closure, as the user gave them."""

    dense: bool = False
    volume_fraction: ArrayLike | None = None
    packing_limit: ArrayLike | None = None
    friction: ArrayLike | None = None
    coefficients: Mapping[str, ArrayLike] | None = None
    reference_state: str = "cooling"

    def inputs(
        self, alpha: ArrayLike, beta: ArrayLike, kappa: ArrayLike | None, shape: Shape
    ) -> Inputs:
        """Every number that the closure depends on, with its range."""
        if not isinstance(self.dense, bool | np.bool_):
            raise InputError(f"dense = {self.dense!r}: must be true or false")
        if not (isinstance(self.reference_state, str) and self.reference_state in STATES):
            raise InputError(
                f'reference_state = {self.reference_state!r}: must be "cooling" or "driven"'
            )
        inputs: Inputs = {
            "alpha": (alpha, ALPHA),
            "beta": (beta, BETA),
            "kappa": (shape.uniform_kappa if kappa is None else kappa, kappa_range(shape)),
        }
        if self.volume_fraction is not None:
            allowed = DENSE_FRACTION if self.dense else volume_fraction_range(shape)
            inputs["volume_fraction"] = self.volume_fraction, allowed
        elif self.dense:
            raise InputError("volume_fraction: is missing, and the dense closure depends on it")
        if self.dense:
            limit = shape.close_packing if self.packing_limit is None else self.packing_limit
            inputs["packing_limit"] = limit, PACKING_LIMIT
        elif self.packing_limit is not None:
            raise InputError(f"packing_limit = {self.packing_limit}: needs dense")
        if self.friction is not None:
            inputs["friction"] = self.friction, FRICTION
        return inputs | self._replacements()

    def _replacements(self) -> Inputs:
        given = {} if self.coefficients is None else self.coefficients
        if not isinstance(given, Mapping):
            raise InputError(f"coefficients = {given!r}: must map names to values")
        for name in given:
            if name not in REPLACEABLE:
                raise InputError(f"{REPLACED}{name}: must be one of {', '.join(REPLACEABLE)}")
            if self.dense:
                raise InputError(
                    f"{REPLACED}{name}: cannot go with dense, whose coefficients vary with density"
                )
        return {REPLACED + name: (value, REPLACEABLE[name]) for name, value in given.items()}


class Waves(NamedTuple):
    """What small waves on the cooling state depend on, in units of the true ν."""

    zeta: Floats
    shear: Floats  # the three diffusivities, and that of the density's part in q
    viscosity: Floats
    conduction: Floats
    dufour: Floats
    heating: Floats  # −∂ln T/∂(∇·u)
    Z: Floats
    Z_prime: Floats  # d(φZ)/dφ
    D: Floats


class Theory:
    def __init__(self, shape: Shape, numbers: Mapping[str, Floats], options: Options) -> None:
        """`numbers` are the options' `inputs`, checked and of one shape."""
        self.shape, self.numbers, self.is_dense = shape, numbers, bool(options.dense)
        self.is_driven = options.reference_state == "driven"
        self.phi = numbers.get("volume_fraction", np.zeros_like(numbers["alpha"]))
        if self.is_dense and (packed := self.phi >= numbers["packing_limit"]).any():
            raise InputError(
                f"volume_fraction = {self.phi[packed][0]}: must be below the packing limit, "
                f"{numbers['packing_limit'][packed][0]}"
            )

        prefixed = (key for key in numbers if key.startswith(REPLACED))
        self.replacements = {key.removeprefix(REPLACED): numbers[key] for key in prefixed}

    @property
    def contacts(self) -> Contacts:
        return Contacts(*(self.numbers[name] for name in Contacts._fields))

    @functools.cached_property
    def state(self) -> CoolingState:
        return self.state_when(self.is_driven)

    def state_when(self, driven: bool) -> CoolingState:
        numbers, shape = self.numbers, self.shape
        if "friction" in numbers:
            return sliding_state(self.contacts, shape, driven)
        return cooling_state(numbers["alpha"], numbers["beta"], numbers["kappa"], shape, driven)

    def require_cooling(self, what: str) -> None:
        if self.is_driven:
            raise InputError(
                f'gas.reference_state = "driven": {what} belongs to the freely cooling gas, which '
                "has another theta; leave the key out"
            )

    @functools.cached_property
    def dilute(self) -> dict[str, Floats]:
        values = reduced_values(self.state)
        return replaced(values, self.replacements, self.shape) if self.replacements else values

    @functools.cached_property
    def polynomials(self) -> enskog.Polynomials:
        return enskog.polynomials_of(self.state, self.dilute)

    @functools.cached_property
    def values(self) -> dict[str, Floats]:
        """The reduced coefficients; NaN where the approximation fails."""
        if not self.is_dense:
            return self.dilute
        values = self.at(self.phi)
        return values | {n: np.where(values[n] >= 0, values[n], np.nan) for n in MUST_BE_POSITIVE}

    @functools.cached_property
    def valid(self) -> Flags:
        return is_valid({name: self.values[name] for name in (*REPLACEABLE, "tau_r")})

    @property
    def remarks(self) -> dict[str, Flags]:
        """What a result of grains with friction says of them."""
        return {"decoupled": np.isinf(self.values["theta"])} if "friction" in self.numbers else {}

    def contact(self, phi: Floats) -> tuple[Any, Any]:
        """χ and D."""
        if not self.is_dense:
            return 1.0, 0.0
        return enskog.contact_value(phi, self.numbers["packing_limit"], self.shape)

    def at(self, phi: Floats) -> dict[str, Any]:
        """The reduced coefficients, χ and Z of the same grains at other volume fractions."""
        if not self.is_dense:
            return self.dilute | {"chi": 1.0, "Z": 1.0}
        return enskog.dense_values(self.dilute, self.polynomials, phi, *self.contact(phi))

    def spin_viscosity(self, phi: Floats) -> Any:
        """The part of η_b*/Z that comes from compression heating T_t before T_r."""
        if not self.is_dense:
            return self.dilute["eta_b"]
        chi, G = self.contact(phi)[0], self.polynomials.G
        return self.dilute["eta_b"] * (G[0] + G[1] * phi * chi) / chi

    def waves(self, phi: Floats) -> Waves:
        values, shape, D = self.at(phi), self.shape, self.contact(phi)[1]
        chi, Z, heat = values["chi"], values["Z"], 2 / shape.f * shape.conductivity_ratio
        return Waves(
            zeta=values["zeta"],
            shear=chi * values["eta"],
            viscosity=chi * (2 * (1 - 1 / shape.d) * values["eta"] + values["eta_b"]),
            conduction=chi * heat * values["lambda"],
            dufour=chi * heat * values["mu"],
            heating=2 * values["tau_t"] * Z / shape.f - values["xi"],
            Z=Z,
            Z_prime=Z + (Z - 1) * (1 + D),
            D=D,
        )

    def critical_lengths(self) -> tuple[Floats, Floats]:
        """Of the shear and the heat mode, in mean free paths."""
        self.require_cooling("the critical length")
        w = self.waves(self.phi)
        # Each mode is marginal where its diffusivity times K² equals ζ*/2, with K = k v/ν.
        R = w.Z_prime / w.Z
        of_heat = np.maximum(R * w.conduction - w.dufour, 0) / (2 + 2 * w.D - R)
        with np.errstate(divide="ignore", invalid="ignore"):
            scale = 2 * np.pi / self.shape.free_path_ratio / np.sqrt(w.zeta / 2)
            shear, heat = (
                np.where(self.valid, np.where(w.zeta > 0, scale * np.sqrt(part), np.inf), np.nan)
                for part in (w.shear, of_heat)
            )
        return shear, heat
