"""This module computes fields such as the stress and the heat flux from a run's n, T and u."""

import functools
import warnings
from typing import NamedTuple

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Floats
from closure.support.provenance import labels
from hydro import RunWarning
from hydro.mesh.axes import AXES
from hydro.storage.dataset import is_of_particles
from hydro.storage.si_units import units_in
from postprocess.access.checking import checked_run
from postprocess.access.lazy import per_frame
from postprocess.access.runs import (
    bounds_of,
    field_names,
    grid_axes,
    is_scaled,
    require,
    require_units,
    require_whole_grid,
    unit_of,
    velocity_names,
)
from postprocess.access.temperatures import temperature_fields
from postprocess.measures.local_flow import flow_of


class DerivedField(NamedTuple):
    """A `DerivedField` describes a quantity such as the stress: its label, unit and components."""

    long_name: str
    kind: str
    dims: tuple[str, ...] = ()


QUANTITIES = {
    "pressure": DerivedField("hydrostatic pressure", "stress"),
    "volume_fraction": DerivedField("local volume fraction", "number"),
    "mach": DerivedField("flow speed over the local speed of sound", "number"),
    "knudsen": DerivedField("local Knudsen number", "number"),
    "divergence": DerivedField("divergence of the flow velocity", "rate"),
    "vorticity": DerivedField("curl of the flow velocity", "rate", ("component",)),
    "T_t": DerivedField("translational temperature, to first order", "temperature"),
    "T_r": DerivedField("rotational temperature, to first order", "temperature"),
    "stress": DerivedField("pressure tensor P", "stress", ("i", "j")),
    "heat_flux": DerivedField("heat flux q", "flux", ("component",)),
}
UNITS = {  # Each kind has a physical unit and a scaled unit.
    "number": ("1", "1"),
    "temperature": ("energy", "<T>"),
    "rate": ("1/time", "v/mean_free_path"),
    "stress": ("energy length^-{d}", "n_mean {T_t}"),
    "flux": ("energy length^-{d} length/time", "n_mean {T_t} v"),
}


def derived_fields(run: xr.Dataset) -> xr.Dataset:
    """Return the fields that follow from n, T and u, each computed only for the frames you use.

    The result has `pressure`, `volume_fraction`, `mach`, `knudsen`, `divergence`, `vorticity`,
    `T_t`, `T_r`, `stress` and `heat_flux`.

    They are physical or scaled as the run is, and cell averages to fourth order, except that `mach`
    and `knudsen` are values at the centres. Vectors have the dimension `component`, and the stress
    `i` and `j`, each labelled "x", "y", "z". With two temperatures, `T_t` and `T_r` are the run's
    own, and `heat_flux` is that of translation and spin together.
    """
    run = checked_run(run)
    require_whole_grid(run)
    require(run, "s", *field_names(run))
    if is_of_particles(run.attrs):
        text = (
            "pressure, stress and heat_flux are the closure's, of the particles' noisy fields. "
            "Their own are the series pressure_mean, and the walls' forces and powers"
        )
        warnings.warn(text, RunWarning, stacklevel=2)
    if not is_scaled(run):
        require_units(run, *field_names(run))
    temperatures = temperature_fields(run.attrs)
    require(run, *temperatures.extra_scalars)
    grid, d = {axis: run.sizes[axis] for axis in grid_axes(run)}, len(velocity_names(run))
    directions = {"component": list(AXES), "i": list(AXES[:d]), "j": list(AXES[:d])}
    variables, T_t = {}, temperatures.unit_of_T_t
    for name, (long_name, kind, dims) in QUANTITIES.items():
        if name in field_names(run):
            variables[name] = run[name].variable
            continue
        sizes = {dim: len(directions[dim]) for dim in dims} | grid
        units = UNITS[kind][is_scaled(run)].format(d=d, T_t=T_t)
        attrs = labels(long_name, units_in(run.attrs, units))
        variables[name] = per_frame(run, functools.partial(_in_own_units, name), sizes, attrs)
    variables |= bounds_of(run, grid)
    return xr.Dataset(variables, {name: run[name] for name in ("s", *grid)} | directions)


def scaled_quantity(frame: xr.Dataset, name: str) -> Floats:
    """Return the quantity `name`, such as "pressure", of one frame, in dimensionless form."""
    require_whole_grid(frame)
    # Particles leave cells empty.
    with np.errstate(all="ignore" if is_of_particles(frame.attrs) else None):
        values: Floats = getattr(flow_of(frame), name)()
    return np.where(np.isinf(values), np.nan, values) if is_of_particles(frame.attrs) else values


def physical_unit(frame: xr.Dataset, name: str) -> float:
    """Return the factor that converts a dimensionless quantity, such as "stress", to real units."""
    attrs, temperatures = frame.attrs, temperature_fields(frame.attrs)
    T, v = unit_of(frame, temperatures.translational), unit_of(frame, "u_x")
    p, rate = attrs["n_mean"] * temperatures.translational_factor * T, v / attrs["mean_free_path"]
    units = {"number": 1.0, "temperature": T, "rate": rate, "stress": p, "flux": p * v}
    if (unit := float(units[QUANTITIES[name].kind])) < 1e-290:
        raise InputError(f"{name}: at s = {float(frame['s']):g} it underflows; use to_scaled first")
    return unit


def _in_own_units(name: str, frame: xr.Dataset) -> Floats:
    values = scaled_quantity(frame, name)
    return values if is_scaled(frame) else values * physical_unit(frame, name)
