"""What an experiment reports of a layer: its fields, averaged along the walls and over time."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Floats
from closure.support.ranges import Range
from closure.support.stamp import labels
from hydro import RunWarning
from hydro.storage.dataset import has_two, is_shaken
from postprocess.access.checking import checked_run
from postprocess.access.free_flight import colliding_shares, free_flight_of
from postprocess.access.runs import (
    bounds_of,
    cells_of,
    field_names,
    frames_of,
    gravity_of,
    grid_axes,
    is_scaled,
    require,
    require_whole_grid,
)
from postprocess.cycles.averages import in_periods
from postprocess.cycles.folding import SAME_PHASE, folded


def mean_profiles(
    run: xr.Dataset, axis: str | None = None, *, since_s: float | None = None
) -> xr.Dataset:
    """`n`, `volume_fraction`, `T`, `T_t` and the velocities along one axis, in the run's units.

    They are averaged over the other axes, and over the frames from `since_s`, by default the run's
    second half. Frames are weighted by t, or by s if the fields are scaled. T and u are means over
    grains, so they are weighted by n. `axis` is by default the one between walls that gravity
    acts along most. A run with two temperatures gives its own `T_t` and `T_r`.

    In a shaken run every phase counts alike. Below an open top, a mean over the height leaves out
    the gas in free flight, and a profile means nothing above the attribute `free_flight_height`,
    which is in mean free paths.
    """
    run = checked_run(run, in_time=True)
    require_whole_grid(run)
    axes, names = grid_axes(run), field_names(run)[1:]
    require(run, "s", "t", "n", *names)
    axis = upright_axis(run) if axis is None else axis
    if axis not in axes:
        raise InputError(f"axis = {axis}: must be one of {', '.join(axes)}")
    run = run if "s" in run.dims else run.expand_dims("s")
    s = run["s"].values
    if not s.size:
        raise InputError("run: has no frame yet; try again in a moment")
    allowed = Range(-np.inf, s[-1], f"at most {s[-1]:g}, the last frame's", True, True)
    start = (s[0] + s[-1]) / 2 if since_s is None else allowed.scalar("since_s", since_s)
    late = run.isel(s=slice(np.searchsorted(s, start * (1 - 1e-12)), None))
    weights, flight = _weights_of_frames(late), 0.0

    grid, along = cells_of(run), [index for index, name in enumerate(axes) if name != axis]
    sums = np.zeros((1 + len(names), run.sizes[axis]))
    for weight, frame in zip(weights, frames_of(late), strict=True):
        n, *others = (frame[name].transpose(*axes).values.astype(float) for name in ("n", *names))
        if top := free_flight_of(frame):
            flight += weight * top.height
            if top.axis != axis:
                shares = colliding_shares(frame)
                n = n * shares / grid.mean(shares)
        sums += weight * np.array([grid.mean(n * field, along) for field in (1.0, *others)])
    sums[1:] /= sums[0]
    variables: dict[str, Any] = {
        name: (axis, row, run[name].attrs) for name, row in zip(("n", *names), sums, strict=True)
    }
    fraction = run.attrs["volume_fraction"] / (1.0 if is_scaled(run) else run.attrs["n_mean"])
    variables["volume_fraction"] = axis, fraction * sums[0], labels("volume fraction")
    if not has_two(run.attrs):
        label = labels("translational temperature", run["T"].attrs.get("units", "1"))
        variables["T_t"] = axis, run.attrs["tau_t"] * sums[1], label
    window = {"s_start": float(late["s"][0]), "s_end": float(s[-1])}
    window |= {"free_flight_height": flight} if flight else {}
    return xr.Dataset(variables | bounds_of(run, axis), {axis: run[axis].variable}, window)


def _weights_of_frames(late: xr.Dataset) -> Floats:
    if is_shaken(late.attrs) and np.ptp(times := in_periods(late, "s")) >= 1 - SAME_PHASE:
        if folding := folded(times):
            return folding.weights
        text = "the frames alias the period of the shaking, so their mean is not that of a cycle"
        warnings.warn(text, RunWarning, stacklevel=3)
    return _shares(np.atleast_1d(late["s" if is_scaled(late) else "t"].values).astype(float))


def upright_axis(run: xr.Dataset) -> str:
    pull = dict(zip("xyz", np.abs(gravity_of(run)), strict=True))
    shake = {axis: abs(run.attrs.get(f"shaking_amplitude_{axis}", 0.0)) for axis in pull}
    return str(max(run.attrs["wall_axes"] or grid_axes(run), key=lambda a: (pull[a], shake[a])))


def _shares(times: Floats) -> Floats:
    """The trapezoidal rule's."""
    if len(times) == 1:
        return np.ones(1)
    edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    return np.asarray(np.diff(edges) / (times[-1] - times[0]))
