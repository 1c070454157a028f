"""This module tells what drives the gas of a result: gravity, shaking or a heat bath.

The other modules ask it, so they need not know which attributes each source of energy stores.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from closure.support.arrays import Floats
from closure.two_temperatures.bath import Bath
from hydro.mesh.axes import AXES
from hydro.storage.dataset import general_sources, has_bath, source_series

if TYPE_CHECKING:
    import xarray as xr  # A run's closing summary uses this module, and must not load xarray.


def gravity_of(run: "xr.Dataset") -> Floats:
    """Return the three components of gravity, in the case's units."""
    return np.array([run.attrs[f"gravity_{axis}"] for axis in AXES])


def forcing_frequency(attrs: Mapping[Any, Any]) -> float:
    """Return the frequency of the periodic forcing, or 0 if the forcing is constant."""
    return float(attrs.get("shaking_frequency", 0.0))


def shaking_amplitudes(attrs: Mapping[Any, Any]) -> dict[str, float]:
    """Return the amplitude of the container's motion along each axis, which is 0 at rest."""
    return {axis: attrs.get(f"shaking_amplitude_{axis}", 0.0) for axis in AXES}


def in_periods(run: "xr.Dataset", clock: str) -> Floats:
    """Return the time of each output, in periods of the shaking, or zeros if there is no shaking.

    `clock` is "s" for the frames of the fields, or "s_series" for the samples of the time series.
    """
    from postprocess.access.checking import CLOCKS

    t = np.atleast_1d(run[CLOCKS[clock]].values).astype(float)
    frequency = forcing_frequency(run.attrs)
    return t * frequency if frequency else np.zeros_like(t)


def bath_parameters(attrs: Mapping[Any, Any]) -> dict[str, float]:
    """Return the parameters of the bath by name. Without a bath, they are all 0."""
    return {name: attrs.get(f"bath_{name}", 0.0) for name in Bath._fields}


def uniform_heating(attrs: Mapping[Any, Any]) -> str:
    """Return the name, such as "a bath", of what heats every grain alike, or "" if nothing does."""
    return "a bath" if has_bath(attrs) else ""


def has_uniform_state(attrs: Mapping[Any, Any]) -> bool:
    """Return whether a gas at rest that is the same everywhere solves the run's equations."""
    is_held = uniform_heating(attrs) and not general_sources(attrs)
    return not attrs["wall_axes"] and bool(attrs["cools_freely"] or is_held)


def has_energy_source(attrs: Mapping[Any, Any]) -> bool:
    """Return whether anything other than a wall can feed energy into the gas."""
    return bool(source_series(attrs, of_walls=False))
