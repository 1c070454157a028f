"""This module holds what all closures with one temperature share.

Such a closure fixes θ = T_r/T_t, and gives the stress P, the heat flux q and the cooling rate as

    P = p I − η (∇u + ∇uᵀ − (2/d) ∇·u I) − η_b ∇·u I,
    q = −λ ∇T − μ ∇n,
    cooling rate = ζ − ξ ∇·u.
"""

import functools
import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from closure.errors import InputError, OutsideTheory
from closure.kinetic.grains import GrainKinetics
from closure.kinetic.overrides import OVERRIDE_RANGES
from closure.kinetic.reference_scales import UniformState
from closure.kinetic.shapes import Shape
from closure.kinetic.sonine import is_valid
from closure.models.base import Cautions, ClosureModel, always_unstable_message
from closure.options import Inputs, Options
from closure.support.arrays import Flags, Floats
from closure.two_temperatures.bath import Bath

ROUND_OFF = 1e-12  # A step of np.arange misses its end by less than this.
NEAR_THE_FOLD = (
    "friction is near the fold below which the spin decouples: theta relaxes slowly, and the "
    "coefficients jump at the fold"
)
FOLD = f"{NEAR_THE_FOLD}; gas.temperatures = 2 follows theta instead"


class WaveCoefficients(NamedTuple):
    """These coefficients govern small waves on a cooling gas.

    Rates are in units of the collision frequency.
    """

    zeta: Floats  # the cooling rate
    shear: Floats  # the diffusivity of momentum across the wave
    viscosity: Floats  # the diffusivity of momentum along the wave
    conduction: Floats  # the diffusivity of heat
    dufour: Floats  # the diffusivity of the heat flux that the density gradient drives
    heating: Floats  # −∂ln T/∂(∇·u)
    Z: Floats  # p/(n T_t)
    Z_prime: Floats  # d(φZ)/dφ
    D: Floats  # d ln (χ ζ*)/d ln φ, where χ ζ* is the cooling rate over the dilute ν


class OneTemperatureModel(ClosureModel):
    """A `OneTemperatureModel` is a closure in which T_r/T_t is fixed, so one T suffices.

    A subclass says how the coefficients depend on the volume fraction.
    """

    temperatures = 1
    name: ClassVar[str]  # Datasets record the closure under this name.
    allows_two_temperatures: ClassVar[bool] = True

    def __init__(self, grains: GrainKinetics, options: Options) -> None:
        super().__init__(grains)

    def choices(self) -> dict[str, Any]:
        """Return the checked values of the keywords that chose this closure, in standard form."""
        return {}

    def require_defined(self, phi: Floats) -> None:
        """Refuse volume fractions at which the closure has no values, as beyond a table's ends."""

    @staticmethod
    @abstractmethod
    def inputs(options: Options, shape: Shape) -> Inputs:
        """Return the numerical inputs that this closure adds, and refuse any that it cannot use."""

    @staticmethod
    @abstractmethod
    def density_limit(shape: Shape) -> tuple[float, str]:
        """Return the highest volume fraction to be trusted, and the warning's text beyond it."""

    @property
    @abstractmethod
    def values(self) -> dict[str, Floats]:
        """Return the reduced coefficients at the grains' volume fraction, with NaN if invalid."""

    @abstractmethod
    def spin_viscosity(self, phi: Floats) -> Any:
        """Return the bulk viscosity that arises because compression heats translation before spin.

        The value is dimensionless, and is divided by the compressibility factor p/(n T_t).
        """

    @functools.cached_property
    def valid(self) -> Flags:
        """Return a boolean array that is true where every transport coefficient has a value."""
        return is_valid({name: self.values[name] for name in (*OVERRIDE_RANGES, "tau_r")})

    def coefficients(self) -> dict[str, Any]:
        return self.values | self.grains.remarks | {"valid": self.valid}

    def compressibility(self, phi: Floats) -> Any:
        """Return Z = p/(n T_t) at the volume fraction `phi`."""
        return self.at(phi)["Z"]

    def slopes(self, phi: Floats, values: dict[str, Any]) -> tuple[Floats, Floats]:
        """Return `Z_prime` and `D` of the `WaveCoefficients`, given the `values` at `phi`."""
        Z, D = values["Z"], self.contact(phi)[1]
        return Z + (Z - 1) * (1 + D), D

    def waves(self, phi: Floats) -> WaveCoefficients:
        """Return the coefficients that govern small waves, at the volume fraction `phi`."""
        values, shape = self.at(phi), self.grains.shape
        Z_prime, D = self.slopes(phi, values)
        chi, Z, heat = values["chi"], values["Z"], 2 / shape.f * shape.conductivity_ratio
        return WaveCoefficients(
            zeta=values["zeta"],
            shear=chi * values["eta"],
            viscosity=chi * (2 * (1 - 1 / shape.d) * values["eta"] + values["eta_b"]),
            conduction=chi * heat * values["lambda"],
            dufour=chi * heat * values["mu"],
            heating=2 * values["tau_t"] * Z / shape.f - values["xi"],
            Z=Z,
            Z_prime=Z_prime,
            D=D,
        )

    def critical_lengths(self) -> tuple[Floats, Floats]:
        self.grains.require_cooling("the critical length")
        w = self.waves(self.grains.phi)
        # Each mode is marginal where its diffusivity times K² equals ζ*/2, with K = k v/ν.
        R = w.Z_prime / w.Z
        with np.errstate(divide="ignore", invalid="ignore"):
            # In a user's table the cooling may rise too slowly with φ for any cluster to form.
            drive = np.maximum(2 + 2 * w.D - R, 0)
            of_heat = np.maximum(R * w.conduction - w.dufour, 0) / drive
            scale = 2 * np.pi / self.grains.shape.free_path_ratio / np.sqrt(w.zeta / 2)
            shear, heat = (
                np.where(self.valid, np.where(w.zeta > 0, scale * np.sqrt(part), np.inf), np.nan)
                for part in (w.shear, of_heat)
            )
        return shear, heat

    def cautions(self, with_density: bool = True) -> Cautions:
        grains, state = self.grains, self.grains.state
        beta, kappa = grains.numbers["beta"], grains.numbers["kappa"]
        rough = (beta > -1) & (kappa > 0) & ~state.spinless
        ending = "so these are rough grains whose spin holds the energy, not smooth ones; round it"
        found = {
            f"beta misses -1 by round-off, {ending}": rough & (beta < -1 + ROUND_OFF),
            f"kappa misses 0 by round-off, {ending}": rough & (kappa < ROUND_OFF),
        }
        if "friction" in grains.numbers and not grains.is_driven:
            found[FOLD] = ~state.spinless & (state.theta_relaxation < state.zeta / 5)
        if with_density:
            limit, why = self.density_limit(grains.shape)
            found[f"the volume fraction exceeds {limit}: the gas is {why}"] = grains.phi > limit
        return {text: np.asarray(where) for text, where in found.items() if where.any()}

    def starting_values(self, state: UniformState, bath: Bath) -> dict[str, float]:
        return {name: float(v) for name, v in (self.values | {"valid": self.valid}).items()}

    def check_valid(self, values: Mapping[str, float]) -> None:
        if values["valid"]:
            return
        dilute = self.grains.dilute
        if math.isnan(dilute["tau_r"] + dilute["eta_b"]):
            raise InputError(
                f"kappa = {self.grains.numbers['kappa']}: so small that the closure overflows; "
                "raise it, or use 0 for smooth grains"
            )
        failed = next(name for name in OVERRIDE_RANGES if math.isnan(values[name]))
        raise OutsideTheory(self.why_invalid(failed))

    def why_invalid(self, coefficient: str) -> str:
        """Return the message that refuses grains for which this coefficient has no valid value."""
        alpha, beta, kappa, _ = map(float, self.grains.contacts)
        return (
            f"kappa = {kappa}: the closure is invalid for {self.grains.shape.name} with "
            f"alpha = {alpha} and beta = {beta} ({coefficient} or its denominator is "
            "not positive); raise kappa or alpha"
        )

    def why_always_unstable(self) -> str:
        cause = "eta* = 0" if self.values["eta"] == 0 else "mu* >= lambda*"
        return always_unstable_message(cause, self.grains)
