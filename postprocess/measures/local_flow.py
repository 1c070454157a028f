"""This module computes one frame's stress, heat flux and so on from the constitutive relations."""

import abc
import functools
import math
from typing import Any

import numpy as np
import xarray as xr

from closure.gas import bath_of, theory_of
from closure.support.arrays import Floats
from closure.theory import Theory
from closure.two_temperatures.cooling_rates import SMALLEST_THETA, BathRates
from closure.two_temperatures.linear_waves import NEARLY_INFINITE_THETA
from closure.two_temperatures.local_coefficients import local_values
from hydro.storage.dataset import has_two_temperatures
from hydro.storage.description import gas_for_theory
from postprocess.access.runs import (
    require_units,
    scaled_values,
    unit_of,
    velocity_names,
)
from postprocess.access.temperatures import temperature_fields
from postprocess.measures.finite_differences import MAX_CORRECTION, FiniteDifferences

MAX_LOG_THETA = 660.0  # Beyond this ln θ, the spin's flux in units of T_t may overflow.


def flow_of(frame: xr.Dataset) -> "FrameFlow":
    return (
        TwoTemperatureFlow(frame)
        if has_two_temperatures(frame.attrs)
        else OneTemperatureFlow(frame)
    )


class FrameFlow(abc.ABC):
    """A `FrameFlow` computes dimensionless fields, such as the stress, from one frame of a run.

    Its attribute `_T` is always the translational temperature divided by its mean.
    """

    def __init__(self, frame: xr.Dataset) -> None:
        self._frame, self._grid, self._gas = (
            frame,
            FiniteDifferences(frame),
            gas_for_theory(frame.attrs),
        )
        self._theory = theory_of(self._gas)
        self._shape, n = self._theory.shape, scaled_values(frame, "n")
        T = scaled_values(frame, temperature_fields(frame.attrs).translational)
        self._n, self._T = self._grid.at_centres(n, True), self._grid.at_centres(T, True)
        if self._gas.packing_limit:
            densest = self._gas.packing_limit / self._gas.volume_fraction
            self._n = np.minimum(self._n, n + MAX_CORRECTION * (densest - n))
        self._phi = self._n * self._gas.volume_fraction

    @abc.abstractmethod
    def heat_flux(self) -> Floats: ...

    @abc.abstractmethod
    def _viscosities(self) -> tuple[Any, Any]:
        """Return the reduced shear viscosity η* and the reduced bulk viscosity η_b*."""

    @abc.abstractmethod
    def _heating(self) -> Any:
        """Return −∂ln T/∂(∇·u), the rate at which compression heats the gas."""

    @functools.cached_property
    def _closure(self) -> dict[str, Any]:
        """Return each cell's coefficients in the theory with one temperature, by name.

        The pair correlation at contact, "chi", and Z = p/(n T_t) also hold with two temperatures.
        """
        return self._theory.at(self._phi)

    @functools.cached_property
    def _u(self) -> list[Floats]:
        names = velocity_names(self._frame)
        return [self._grid.at_centres(scaled_values(self._frame, name)) for name in names]

    @functools.cached_property
    def _eta_0(self) -> Floats:
        return np.sqrt(self._T) * self._gas.reduced.get("chi", 1.0) / self._shape.free_path_ratio

    @functools.cached_property
    def _divergence(self) -> Floats:
        return self._slope(0, 0) + self._slope(1, 1) + self._slope(2, 2)

    def _slope(self, i: int, j: int) -> Floats:
        """Return ∂u_j/∂x_i."""
        return self._grid.derivative(self._u[j], i) if j < self._shape.d else 0 * self._n

    def pressure(self) -> Floats:
        return self._grid.averaged(self._n * self._T * self._closure["Z"], True)

    def volume_fraction(self) -> Floats:
        return np.asarray(scaled_values(self._frame, "n") * self._gas.volume_fraction)

    def mach(self) -> Floats:
        waves = self._theory.waves(self._phi)
        index = waves.Z_prime + waves.Z * self._heating()
        sound_squared = self._T * np.where(index > 0, index, np.nan)
        return np.sqrt(self._grid.at_midpoints(sum(u**2 for u in self._u) / sound_squared))

    def knudsen(self) -> Floats:
        def gradient_squared(*fields: Floats) -> Floats:
            axes = range(self._n.ndim)
            return np.asarray(sum(self._grid.derivative(f, a) ** 2 for f in fields for a in axes))

        of_state = np.maximum(gradient_squared(np.log(self._n)), gradient_squared(np.log(self._T)))
        gas = self._gas
        length = gas.reduced.get("chi", 1.0) / (self._n * self._closure["chi"])
        length = np.maximum(length, gas.dense * 0.5 * gas.diameter / gas.mean_free_path)
        steepest = np.sqrt(np.maximum(of_state, gradient_squared(*self._u) / self._T))
        return self._grid.at_midpoints(length * steepest)

    def divergence(self) -> Floats:
        return self._grid.averaged(self._divergence)

    def vorticity(self) -> Floats:
        curls = (self._slope(i, j) - self._slope(j, i) for i, j in ((1, 2), (2, 0), (0, 1)))
        return np.array([self._grid.averaged(curl) for curl in curls])

    def stress(self) -> Floats:
        d, (eta, eta_b) = self._shape.d, self._viscosities()
        p = self._n * self._T * self._closure["Z"]
        isotropic = p - (eta_b - 2 / d * eta) * self._eta_0 * self._divergence
        result = np.empty((d, d, *self._n.shape))
        for i, j in np.ndindex(d, d):
            strain = self._slope(i, j) + self._slope(j, i)
            result[i, j] = self._grid.averaged((i == j) * isotropic - eta * self._eta_0 * strain)
        return result


class OneTemperatureFlow(FrameFlow):
    def T_t(self) -> Floats:
        mean = self._closure["tau_t"] * scaled_values(self._frame, "T")
        return np.asarray(mean + self._grid.averaged(self._temperature_shift()))

    def T_r(self) -> Floats:
        if self._frame.attrs["decoupled"]:
            return np.full_like(self._n, np.nan)
        mean = self._closure["tau_r"] * scaled_values(self._frame, "T")
        shift = self._shape.d / self._shape.d_r * self._grid.averaged(self._temperature_shift())
        return np.asarray(mean - shift)

    def heat_flux(self) -> Floats:
        closure, slope = self._closure, self._grid.derivative
        log_T, log_n = np.log(self._T), np.log(self._n)
        factor = -self._shape.conductivity_ratio / closure["tau_t"] * self._eta_0 * self._T
        drives = (
            closure["lambda"] * slope(log_T, a) + closure["mu"] * slope(log_n, a) for a in range(3)
        )
        return np.array([self._grid.averaged(factor * drive) for drive in drives])

    def _viscosities(self) -> tuple[Any, Any]:
        return self._closure["eta"], self._closure["eta_b"]

    def _heating(self) -> Any:
        return self._theory.waves(self._phi).heating

    def _temperature_shift(self) -> Floats:
        """Return how much compression raises the translational temperature.

        In a dilute gas this is −η_b ∇·u/n, where η_b is the bulk viscosity.
        """
        viscosity = self._closure["tau_t"] * self._theory.spin_viscosity(self._phi) * self._eta_0
        return np.asarray(-viscosity * self._divergence / self._n)


class TwoTemperatureFlow(FrameFlow):
    def __init__(self, frame: xr.Dataset) -> None:
        super().__init__(frame)
        require_units(frame, "T_r")
        self._log_theta = float(frame["log_theta_frame"])
        self._T_r = self._grid.at_centres(scaled_values(frame, "T_r"), True)
        # θ can be clipped, since the coefficients have reached their limits at both ends.
        mean = math.exp(min(self._log_theta, math.log(NEARLY_INFINITE_THETA)))
        self._theta = np.maximum(mean * self._T_r / self._T, SMALLEST_THETA)
        self._mean_theta = mean

    def heat_flux(self) -> Floats:
        if self._log_theta > MAX_LOG_THETA:
            return np.full((3, *self._n.shape), np.nan)
        k, slope, log_T, log_n = self._local, self._grid.derivative, *np.log([self._T, self._n])
        # The spin's flux goes on growing as θ.
        spin = math.exp(max(self._log_theta - math.log(NEARLY_INFINITE_THETA), 0.0))
        of_t, of_r, of_n = (k[f"k_t{each}"] + spin * k[f"k_r{each}"] for each in "trn")
        # This multiplies ∇T_r and not ∇ln T_r, since T_r may be 0.
        of_r = of_r * (self._mean_theta / (self._theta * self._T))
        drives = (
            of_t * slope(log_T, a) + of_r * slope(self._T_r, a) + of_n * slope(log_n, a)
            for a in range(3)
        )
        return np.array([self._grid.averaged(-self._eta_0 * self._T * drive) for drive in drives])

    def _viscosities(self) -> tuple[Any, Any]:
        return self._local["eta"], self._local["eta_b"]

    def _heating(self) -> Any:
        return 2 / self._shape.d * self._local["Z"] - self._local["xi_t"]

    @functools.cached_property
    def _local(self) -> dict[str, Floats]:
        """Return the transport coefficients at each cell's density and ratio T_r/T_t."""
        numbers = {n: np.broadcast_to(v, self._n.shape) for n, v in self._theory.numbers.items()}
        in_each_cell = Theory(self._shape, numbers, self._theory.options)
        return local_values(
            in_each_cell, self._theta, self._bath_rates(), in_each_cell.model.crowding(self._phi)
        )

    def _bath_rates(self) -> BathRates:
        if not (bath := bath_of(self._gas)).acts:
            return BathRates()
        gas, T_t = self._gas, unit_of(self._frame, "T_t") * self._T
        relative_density = self._n * self._closure["chi"] / gas.reduced["chi"]
        relative_T_t = T_t / (gas.reduced["tau_t"] * gas.temperature)
        nu = gas.collision_frequency * relative_density * np.sqrt(relative_T_t)
        return bath.rates(self._theory, nu, T_t, self._theta * T_t)
