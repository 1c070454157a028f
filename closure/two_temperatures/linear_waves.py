"""This module linearises the equations with two temperatures, and finds their critical lengths."""

from typing import NamedTuple

import numpy as np

from closure.kinetic.grains import GrainKinetics
from closure.kinetic.shapes import Shape
from closure.support.arrays import Flags, Floats
from closure.two_temperatures.cooling_rates import BathRates, cooling_slopes
from closure.two_temperatures.local_coefficients import local_values
from closure.two_temperatures.transport import Crowding

# A decoupled spin is evaluated at this θ. The coefficients differ from their limits by 1/√θ.
NEARLY_INFINITE_THETA = 1e60


class TemperatureResponse(NamedTuple):
    """These coefficients govern a small disturbance of one temperature, T_t or T_r.

    Rates are in units of the collision frequency.
    """

    zeta: Floats
    slope: Floats  # θ ∂ζ/∂θ
    noise: Floats  # the bath's heating rate H
    heating: Floats  # −∂ln T/∂(∇·u)
    along_n: Floats  # the diffusivity that multiplies ∇²ln n
    along_T_t: Floats  # the diffusivity that multiplies ∇²ln T_t
    along_T_r: Floats  # the diffusivity that multiplies ∇²ln T_r


class UniformGas(NamedTuple):
    """A `UniformGas` holds the coefficients for small waves on a gas with two temperatures."""

    theta: Floats
    valid: Flags
    of_t: TemperatureResponse
    of_r: TemperatureResponse
    flow_growth: Floats  # the growth rate of a uniform u/√T_t
    shear: Floats  # the diffusivity of momentum across the wave
    viscosity: Floats  # the diffusivity of momentum along the wave
    Z: Floats
    Z_prime: Floats  # d(φZ)/dφ
    D: Floats

    @property
    def spin_is_passive(self) -> Flags:
        """Return true where T_r affects no other field, because T_r/T_t is 0 or infinite."""
        return np.asarray((self.theta == 0) | np.isinf(self.theta))


def cooling_gas(grains: GrainKinetics, crowding: Crowding) -> UniformGas:
    """Return the equations linearised about the cooling state.

    If weak friction lets T_r/T_t grow without bound, the coefficients take their limiting values.
    """
    grains.require_cooling("this theory")
    state = grains.state
    decoupled, zeta = state.decoupled, state.zeta
    gas = _gas_at(
        grains, np.where(decoupled, NEARLY_INFINITE_THETA, state.theta), BathRates(), crowding
    )

    def limit(response: TemperatureResponse, *vanishing: str) -> TemperatureResponse:
        zeros = {name: np.where(decoupled, 0.0, getattr(response, name)) for name in vanishing}
        return response._replace(**zeros)

    # The common rate is free of the cancellation in ζ_t and ζ_r.
    return gas._replace(
        theta=np.where(decoupled, np.inf, state.theta),
        of_t=limit(gas.of_t._replace(zeta=zeta), "slope", "along_T_r"),
        of_r=limit(gas.of_r._replace(zeta=zeta), "zeta", "slope", "heating"),
        flow_growth=zeta / 2,
    )


def heated_gas(
    grains: GrainKinetics, theta: Floats, bath: BathRates, crowding: Crowding
) -> UniformGas:
    """Return the equations linearised about a gas that `bath` holds steady at T_r/T_t = `theta`."""
    return _gas_at(grains, theta, bath, crowding)._replace(
        flow_growth=-bath.gamma_t + 0 * grains.phi
    )


def cooling_thresholds(gas: UniformGas, shape: Shape) -> tuple[Floats, Floats]:
    """Return the critical lengths of the shear mode and the heat mode, in mean free paths."""
    with np.errstate(all="ignore"):
        inverse_squares = gas.shear / gas.flow_growth, _heat_threshold(gas)
        lengths = 2 * np.pi / shape.free_path_ratio * np.sqrt(inverse_squares)
    shear, heat = np.where(gas.valid, np.where(gas.flow_growth > 0, lengths, np.inf), np.nan)
    return shear, heat


def _heat_threshold(gas: UniformGas) -> Floats:
    """Return (ν/(k v))² at the wavenumber k where the heat mode neither grows nor decays.

    ν is the collision frequency and v the thermal speed. In such a wave the pressure is uniform,
    and the gains and losses of both energies balance.
    """
    n_per_T_t, passive = -gas.Z / gas.Z_prime, gas.spin_is_passive
    # For each energy, the losses to collisions and to conduction per δln T_t and per δln θ.
    (a, b, A, B), of_r = (
        (
            each.zeta * (0.5 + (1 + gas.D) * n_per_T_t),
            each.slope,
            each.along_T_t + each.along_T_r + each.along_n * n_per_T_t,
            each.along_T_r,
        )
        for each in (gas.of_t, gas.of_r)
    )
    c, e, C, E = (np.where(passive, one, own) for one, own in zip((0, 0, 0, 1), of_r, strict=True))
    # The determinant is a quadratic in K². It is negative for long waves, which grow.
    long, middle, short = a * e - b * c, a * E + A * e - b * C - B * c, A * E - B * C
    larger = (np.abs(middle) + np.sqrt(middle**2 - 4 * long * short)) / 2
    return np.where(short > 0, np.where(middle < 0, short / larger, -larger / long), 0.0)


def _gas_at(
    grains: GrainKinetics, theta: Floats, bath: BathRates, crowding: Crowding
) -> UniformGas:
    """Return the equations linearised at T_r/T_t = `theta`, with `flow_growth` left at 0."""
    shape, v = grains.shape, local_values(grains, theta, bath, crowding)
    chi, Z, D = v["chi"], v["Z"], crowding.D

    def response(
        kind: str, slope: Floats, noise: Floats, work: Floats, weight: Floats
    ) -> TemperatureResponse:
        diffusivities = (weight * v[f"k_{kind}{gradient}"] for gradient in "ntr")
        return TemperatureResponse(
            v[f"zeta_{kind}"], slope, noise, work - v[f"xi_{kind}"], *diffusivities
        )

    with np.errstate(all="ignore"):
        slope_t, slope_r = cooling_slopes(grains.contacts, theta, shape)
        per_spin_energy = np.where(theta > 0, 2 * chi / (shape.d_r * theta), 0.0)
        of_t = response("t", slope_t, bath.H_t + 0 * Z, 2 * Z / shape.d, 2 * chi / shape.d)
        of_r = response("r", slope_r, bath.H_r + 0 * Z, 0 * Z, per_spin_energy)
    return UniformGas(
        theta=theta,
        valid=np.asarray(np.isfinite([*of_t, *of_r, v["eta"]]).all(axis=0)),
        of_t=of_t,
        of_r=of_r,
        flow_growth=0 * Z,
        shear=chi * v["eta"],
        viscosity=chi * (2 * (1 - 1 / shape.d) * v["eta"] + v["eta_b"]),
        Z=Z,
        Z_prime=Z + (Z - 1) * (1 + D),
        D=D + 0 * Z,
    )
