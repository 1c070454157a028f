"""This module tells what drives the gas of a result: gravity, shaking, a bath, shear or ramps.

The other modules ask it, so they need not know which attributes each source of energy stores.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from closure.support.arrays import Floats
from closure.two_temperatures.bath import Bath
from hydro.mesh.axes import AXES
from hydro.model.ramp import PiecewiseLinear, changes_gravity, listed_times, ramps_in
from hydro.model.uniform_shear import UniformShear
from hydro.storage.dataset import general_sources, has_bath, source_series

if TYPE_CHECKING:
    import xarray as xr  # A run's closing summary uses this module, and must not load xarray.


def gravity_of(run: "xr.Dataset") -> Floats:
    """Return the three components of gravity, in the case's units, each at any ramp's peak."""
    return np.array([run.attrs[f"gravity_{axis}"] for axis in AXES])


def gravity_at(run: "xr.Dataset", time: float) -> Floats:
    """Return the three components of gravity at a time t, in the case's units."""
    gravity = gravity_of(run)
    for key, course in changing_ramps(run.attrs).items():
        if "gravity" in key:
            gravity[int(key[-2])] *= course.evaluate(time)[0] / course.peak
    return gravity


def has_potential_energy(attrs: Mapping[Any, Any]) -> bool:
    """Return whether gravity is constant. Otherwise all of its work counts as power put in."""
    return not changes_gravity(ramps_in(attrs))


def changing_ramps(attrs: Mapping[Any, Any]) -> dict[str, PiecewiseLinear]:
    """Return the course of each key that changes in a run."""
    return {key: course for key, course in ramps_in(attrs).items() if course.changes_after(0.0)}


def ramp_times(attrs: Mapping[Any, Any]) -> list[float]:
    """Return the times after 0 at which a ramp may bend or jump, in order."""
    return listed_times(ramps_in(attrs).values())


def ramp_warning(attrs: Mapping[Any, Any], start: float, end: float) -> str:
    """Return a warning if a mean from the time `start` to `end` mixes values of a ramp, or ""."""
    for key, course in changing_ramps(attrs).items():
        inside = [v for t, v in zip(course.times, course.values, strict=True) if start < t <= end]
        if len({*inside, course.evaluate(start)[0], course.evaluate(end)[0]}) > 1:
            return (
                f"{key} changes within the mean from t = {start:.4g} to {end:.4g}, so that mean "
                "is of no one state; give a later since_s, or select the times"
            )
    return ""


def shear_of(attrs: Mapping[Any, Any]) -> UniformShear:
    """Return the mean flow of a result. It is false in a test if the box is not sheared."""
    return UniformShear.of_result(attrs)


def forcing_frequency(attrs: Mapping[Any, Any]) -> float:
    """Return the frequency of the shaking, or 0 if the gas ends in no regular cycle.

    It has none if ramps change the frequency, or stop the shaking.
    """
    courses = changing_ramps(attrs)
    last = [
        courses[key].values[-1] if (key := f"domain.shaking.amplitude[{j}]") in courses else size
        for j, size in enumerate(shaking_amplitudes(attrs).values())
    ]
    is_regular = any(last) and "domain.shaking.frequency" not in courses
    return highest_frequency(attrs) if is_regular else 0.0


def highest_frequency(attrs: Mapping[Any, Any]) -> float:
    """Return the frequency of the shaking, at the peak of any ramp, or 0 without shaking."""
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
    is_held = uniform_heating(attrs) and not (
        general_sources(attrs) or changing_ramps(attrs) or shear_of(attrs)
    )
    return not attrs["wall_axes"] and bool(attrs["cools_freely"] or is_held)


def has_energy_source(attrs: Mapping[Any, Any]) -> bool:
    """Return whether anything other than a wall can feed energy into the gas."""
    return bool(source_series(attrs, of_walls=False))
