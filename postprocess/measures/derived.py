"""Fields that follow from n, T and u through the closure."""

import functools
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from closure import InputError
from closure.gas import theory_of
from closure.support.arrays import Floats
from closure.support.stamp import labels
from hydro.problem import AXES
from hydro.storage.dataset import gas_of_run
from postprocess.access.checking import checked_run
from postprocess.access.lazy import per_frame
from postprocess.access.runs import (
    grid_axes,
    is_scaled,
    require,
    require_whole_grid,
    scaled_values,
    unit_of,
    velocity_names,
)
from postprocess.measures.calculus import LARGEST_CORRECTION, Calculus


class Quantity(NamedTuple):
    long_name: str
    kind: str
    dims: tuple[str, ...] = ()


QUANTITIES = {
    "pressure": Quantity("hydrostatic pressure", "stress"),
    "volume_fraction": Quantity("local volume fraction", "number"),
    "mach": Quantity("flow speed over the local speed of sound", "number"),
    "knudsen": Quantity("local Knudsen number", "number"),
    "divergence": Quantity("divergence of the flow velocity", "rate"),
    "vorticity": Quantity("curl of the flow velocity", "rate", ("component",)),
    "T_t": Quantity("translational temperature, to first order", "temperature"),
    "T_r": Quantity("rotational temperature, to first order", "temperature"),
    "stress": Quantity("pressure tensor P", "stress", ("i", "j")),
    "heat_flux": Quantity("heat flux q", "flux", ("component",)),
}
UNITS = {  # physical, then scaled
    "number": ("1", "1"),
    "temperature": ("energy", "<T>"),
    "rate": ("1/time", "v/mean_free_path"),
    "stress": ("energy length^-{d}", "n_mean tau_t <T>"),
    "flux": ("energy length^-{d} length/time", "n_mean tau_t <T> v"),
}


def derived_fields(run: xr.Dataset) -> xr.Dataset:
    """`pressure`, `volume_fraction`, `mach`, `knudsen`, `divergence`, `vorticity`, `T_t`, `T_r`,
    `stress` and `heat_flux`, each worked out only for the frames that you use.

    They are physical or scaled as the run is, and cell averages to fourth order, except that
    `mach` and `knudsen` are values at the centres. Vectors have the dimension `component`, and the
    stress `i` and `j`, each labelled "x", "y", "z".
    """
    run = checked_run(run)
    require_whole_grid(run)
    require(run, "s", "n", "T", *velocity_names(run), *["log_T_frame"] * (not is_scaled(run)))
    grid, d = {axis: run.sizes[axis] for axis in grid_axes(run)}, len(velocity_names(run))
    directions = {"component": list(AXES), "i": list(AXES[:d]), "j": list(AXES[:d])}
    variables = {}
    for name, (long_name, kind, dims) in QUANTITIES.items():
        sizes = {dim: len(directions[dim]) for dim in dims} | grid
        attrs = labels(long_name, UNITS[kind][is_scaled(run)].format(d=d))
        variables[name] = per_frame(run, functools.partial(_in_own_units, name), sizes, attrs)
    return xr.Dataset(variables, {name: run[name] for name in ("s", *grid)} | directions)


def scaled_quantity(frame: xr.Dataset, name: str) -> Floats:
    require_whole_grid(frame)
    values: Floats = getattr(_Flow(frame), name)()
    return values


def physical_unit(frame: xr.Dataset, name: str) -> float:
    """Of the scaled quantity, at that frame."""
    attrs, (T, v) = frame.attrs, (unit_of(frame, field) for field in ("T", "u_x"))
    p, rate = attrs["n_mean"] * attrs["tau_t"] * T, v / attrs["mean_free_path"]
    units = {"number": 1.0, "temperature": T, "rate": rate, "stress": p, "flux": p * v}
    if (unit := float(units[QUANTITIES[name].kind])) < 1e-290:
        raise InputError(f"{name}: at s = {float(frame['s']):g} it underflows; use to_scaled first")
    return unit


def _in_own_units(name: str, frame: xr.Dataset) -> Floats:
    values = scaled_quantity(frame, name)
    return values if is_scaled(frame) else values * physical_unit(frame, name)


class _Flow:
    """One frame, in scaled units. It has a method for each of QUANTITIES."""

    def __init__(self, frame: xr.Dataset) -> None:
        self._frame, self._grid, self._gas = frame, Calculus(frame), gas_of_run(frame.attrs)
        self._theory = theory_of(self._gas)
        self._shape, n = self._theory.shape, scaled_values(frame, "n")
        self._n, self._T = (self._grid.at_centres(f, True) for f in (n, scaled_values(frame, "T")))
        if self._gas.packing_limit:
            densest = self._gas.packing_limit / self._gas.volume_fraction
            self._n = np.minimum(self._n, n + LARGEST_CORRECTION * (densest - n))
        self._phi = self._n * self._gas.volume_fraction

    @functools.cached_property
    def _closure(self) -> dict[str, Any]:
        return self._theory.at(self._phi)

    @functools.cached_property
    def _u(self) -> list[Floats]:
        names = velocity_names(self._frame)
        return [self._grid.at_centres(scaled_values(self._frame, name)) for name in names]

    @functools.cached_property
    def _eta_0(self) -> Floats:
        return np.sqrt(self._T) * self._gas.reduced.get("chi", 1.0) / self._shape.free_path_ratio

    @functools.cached_property
    def _spreading(self) -> Floats:
        return self._slope(0, 0) + self._slope(1, 1) + self._slope(2, 2)

    def _slope(self, i: int, j: int) -> Floats:
        """∂_i u_j."""
        return self._grid.derivative(self._u[j], i) if j < self._shape.d else 0 * self._n

    def _temperature_shift(self) -> Floats:
        """What compression adds to T_t: in a dilute gas, −η_b ∇·u/n."""
        viscosity = self._closure["tau_t"] * self._theory.spin_viscosity(self._phi) * self._eta_0
        return np.asarray(-viscosity * self._spreading / self._n)

    def pressure(self) -> Floats:
        return self._grid.averaged(self._n * self._T * self._closure["Z"], True)

    def volume_fraction(self) -> Floats:
        return np.asarray(scaled_values(self._frame, "n") * self._gas.volume_fraction)

    def mach(self) -> Floats:
        waves = self._theory.waves(self._phi)
        index = waves.Z_prime + waves.Z * waves.heating
        sound_squared = self._T * np.where(index > 0, index, np.nan)
        return np.asarray(np.sqrt(sum(u**2 for u in self._u) / sound_squared))

    def knudsen(self) -> Floats:
        def steepness(*fields: Floats) -> Floats:
            axes = range(self._n.ndim)
            return np.asarray(sum(self._grid.derivative(f, a) ** 2 for f in fields for a in axes))

        of_state = np.maximum(steepness(np.log(self._n)), steepness(np.log(self._T)))
        gas = self._gas
        length = gas.reduced.get("chi", 1.0) / (self._n * self._closure["chi"])
        length = np.maximum(length, gas.dense * 0.5 * gas.diameter / gas.mean_free_path)
        return np.asarray(length * np.sqrt(np.maximum(of_state, steepness(*self._u) / self._T)))

    def divergence(self) -> Floats:
        return self._grid.averaged(self._spreading)

    def vorticity(self) -> Floats:
        curls = (self._slope(i, j) - self._slope(j, i) for i, j in ((1, 2), (2, 0), (0, 1)))
        return np.array([self._grid.averaged(curl) for curl in curls])

    def T_t(self) -> Floats:
        mean = self._closure["tau_t"] * scaled_values(self._frame, "T")
        return np.asarray(mean + self._grid.averaged(self._temperature_shift()))

    def T_r(self) -> Floats:
        if self._frame.attrs["decoupled"]:
            return np.full_like(self._n, np.nan)
        mean = self._closure["tau_r"] * scaled_values(self._frame, "T")
        shift = self._shape.d / self._shape.d_r * self._grid.averaged(self._temperature_shift())
        return np.asarray(mean - shift)

    def stress(self) -> Floats:
        d, eta, eta_b = self._shape.d, self._closure["eta"], self._closure["eta_b"]
        p = self._n * self._T * self._closure["Z"]
        isotropic = p - (eta_b - 2 / d * eta) * self._eta_0 * self._spreading
        result = np.empty((d, d, *self._n.shape))
        for i, j in np.ndindex(d, d):
            strain = self._slope(i, j) + self._slope(j, i)
            result[i, j] = self._grid.averaged((i == j) * isotropic - eta * self._eta_0 * strain)
        return result

    def heat_flux(self) -> Floats:
        closure, slope = self._closure, self._grid.derivative
        log_T, log_n = np.log(self._T), np.log(self._n)
        factor = -self._shape.conductivity_ratio / closure["tau_t"] * self._eta_0 * self._T
        drives = (
            closure["lambda"] * slope(log_T, a) + closure["mu"] * slope(log_n, a) for a in range(3)
        )
        return np.array([self._grid.averaged(factor * drive) for drive in drives])
