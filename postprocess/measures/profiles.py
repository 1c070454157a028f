"""This module averages a run's fields along the walls and over time, to give profiles."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Floats
from closure.support.provenance import labels
from closure.support.ranges import Range
from hydro import RunWarning
from hydro.storage.dataset import (
    COMPONENTS,
    LEFT_OUT,
    is_of_particles,
)
from postprocess.access.checking import checked_run
from postprocess.access.driving import gravity_of, in_periods, ramp_warning, shaking_amplitudes
from postprocess.access.free_flight import colliding_shares, free_flight_of
from postprocess.access.jackknife import jackknife_error, jackknife_name
from postprocess.access.phases import group_by_phase, spans_a_period
from postprocess.access.runs import (
    bounds_of,
    cells_of,
    field_names,
    frames_of,
    grid_axes,
    is_scaled,
    require,
    require_whole_grid,
    stored_unit_of,
)


def mean_profiles(
    run: xr.Dataset, axis: str | None = None, *, since_s: float | None = None
) -> xr.Dataset:
    """Return mean profiles along one axis, in the run's units.

    The result has `n`, `volume_fraction`, `T`, `T_t` and the velocities.

    They are averaged over the other axes, and over the frames from the time `since_s` (counted in
    collisions), by default the run's second half. Frames are weighted by time, or by collisions if
    the fields are scaled. T and u are means over grains, so they are weighted by n. `axis` is by
    default the one between walls that gravity acts along most. A run with two temperatures gives
    its own `T_t` and `T_r`.

    In a shaken run every phase counts alike. Below an open top, a mean over the height leaves out
    the grains that fly too high to collide, and a profile means nothing above the attribute
    `free_flight_height`, which is in mean free paths.

    Particles also give the temperatures of the motion along each axis (`T_xx` and so on) and, along
    the default axis, standard errors.
    """
    run = checked_run(run, in_time=True)
    require_whole_grid(run)
    axes, names = grid_axes(run), field_names(run)[1:]
    require(run, "s", "t", "n", *names)
    names += tuple(name for name in COMPONENTS if name in run)
    axis = vertical_axis(run) if axis is None else axis
    if axis not in axes:
        raise InputError(f"axis = {axis}: must be one of {', '.join(axes)}")
    run = run if "s" in run.dims else run.expand_dims("s")
    s = run["s"].values
    if not s.size:
        raise InputError("run: has no frame yet; try again in a moment")
    allowed = Range(-np.inf, s[-1], f"at most {s[-1]:g}, the last frame's", True, True)
    start = (s[0] + s[-1]) / 2 if since_s is None else allowed.scalar("since_s", since_s)
    late = run.isel(s=slice(np.searchsorted(s, start * (1 - 1e-12)), None))
    if since_s is None and (text := ramp_warning(run.attrs, *np.ravel(late["t"])[[0, -1]])):
        warnings.warn(text, RunWarning, stacklevel=2)
    weights, flight = weights_of_frames(late), 0.0
    grid, along = cells_of(run), [index for index, name in enumerate(axes) if name != axis]
    # Each frame and field has two means: n times the field, and n where the field has a value.
    parts = np.zeros((len(weights), 1 + len(names), 2, run.sizes[axis]))
    for weight, frame, part in zip(weights, frames_of(late), parts, strict=True):
        n, *others = (frame[name].transpose(*axes).values.astype(float) for name in ("n", *names))
        if top := free_flight_of(frame):
            flight += weight * top.height
            if top.axis != axis:
                shares = colliding_shares(frame)
                n = n * shares / grid.mean(shares)
        for field, pair in zip((np.ones(1), *others), part, strict=True):
            pair[:] = [
                grid.mean(np.where(np.isnan(field), 0, each), along) for each in (n * field, n)
            ]
    sums, masses = np.tensordot(weights, parts, 1).swapaxes(0, 1)
    sums[1:] /= np.where(masses[1:] > 0, masses[1:], np.nan)
    variables: dict[str, Any] = {
        name: (axis, row, run[name].attrs) for name, row in zip(("n", *names), sums, strict=True)
    }
    fraction = run.attrs["volume_fraction"] / stored_unit_of(run, "n")
    variables["volume_fraction"] = axis, fraction * sums[0], labels("volume fraction")
    if is_of_particles(run.attrs) and axis == vertical_axis(run):
        errors = dict(_errors_of(late, ("n", *names), weights, parts, sums))
        errors |= {"volume_fraction": fraction * errors["n"]} if errors else {}
        for name, error in errors.items():
            label = variables[name][2] | {"long_name": f"standard error of {name}"}
            variables[f"{name}_error"] = axis, error, label
    if "T_t" not in variables:
        label = labels("translational temperature", run["T"].attrs.get("units", "1"))
        variables["T_t"] = axis, run.attrs["tau_t"] * sums[1], label
    window = {"s_start": float(late["s"][0]), "s_end": float(s[-1])}
    window |= {"free_flight_height": flight} if flight else {}
    return xr.Dataset(variables | bounds_of(run, axis), {axis: run[axis].variable}, window)


def _errors_of(
    late: xr.Dataset, names: tuple[str, ...], weights: Floats, parts: Floats, means: Floats
) -> Iterator[tuple[str, Floats]]:
    """Yield each profile's name and jackknife error, if there are several independent simulations.

    The scatter between frames is not used, because successive frames are correlated.
    """
    if not set(map(jackknife_name, set(names) - {"T"})) <= set(late.variables):
        return

    def changes(name: str) -> Floats:
        units = [stored_unit_of(frame, name) for frame in frames_of(late)]
        values = late[jackknife_name(name)].transpose(LEFT_OUT, "s", ...).values
        return np.asarray(values * np.reshape(units, (-1, 1)))

    of_n = changes("n")
    yield "n", jackknife_error(weights @ of_n)
    for index, name in enumerate(names):
        if name not in ("n", "T"):
            products, masses = parts[:, index].swapaxes(0, 1)
            with np.errstate(divide="ignore", invalid="ignore"):
                departures = np.nan_to_num(products / masses - means[index])
                shifts = weights @ (masses * changes(name) + departures * of_n) / (weights @ masses)
            yield name, jackknife_error(shifts)


def weights_of_frames(late: xr.Dataset) -> Floats:
    """Return each frame's weight in a time average. In a shaken run, all phases count equally."""
    if spans_a_period(times := in_periods(late, "s")):
        if grouping := group_by_phase(times):
            return grouping.weights
        text = "the frames alias the period of the shaking, so their mean is not that of a cycle"
        warnings.warn(text, RunWarning, stacklevel=3)
    return _shares(np.atleast_1d(late["s" if is_scaled(late) else "t"].values).astype(float))


def vertical_axis(run: xr.Dataset) -> str:
    """Return the vertical axis: the one between walls with most gravity, or else most shaking.

    In uniform shear it is the axis of the gradient.
    """
    if "shear_axis" in run.attrs:
        return str(run.attrs["shear_axis"])
    pull = dict(zip("xyz", np.abs(gravity_of(run)), strict=True))
    shake = {axis: abs(size) for axis, size in shaking_amplitudes(run.attrs).items()}
    return str(max(run.attrs["wall_axes"] or grid_axes(run), key=lambda a: (pull[a], shake[a])))


def _shares(times: Floats) -> Floats:
    """Return the weights of the trapezoidal rule, which add up to 1."""
    if len(times) == 1:
        return np.ones(1)
    edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    return np.asarray(np.diff(edges) / (times[-1] - times[0]))
