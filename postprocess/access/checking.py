"""This module checks a run's dataset, which the user may have sliced, reordered or joined.

It restores the order of the dataset where it can, and otherwise refuses it with the cause.
"""

import math
from typing import TypeVar

import numpy as np
import xarray as xr

from closure import InputError
from hydro.mesh.axes import AXES
from hydro.model.fields import FIELDS
from hydro.storage.checksums import CHECKSUM_NAME, checksums_match
from hydro.storage.dataset import (
    FRAME_SCALARS,
    RUN_KINDS,
    SPIN_FRAME_SCALARS,
    scalars_for,
    series_among,
)
from hydro.storage.migration import current_attrs
from postprocess.access.free_flight import counted_volumes
from postprocess.access.runs import (
    SINGLE_PRECISION,
    has_whole_grid,
    is_scaled,
    scaled_values,
    temperature_names,
    unit_of,
)

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)

CLOCKS = {"s": "t", "s_series": "t_series"}
# In a smooth flow, ⟨T⟩ from the cell averages of n and T is within this share of the solver's.
MEAN_TOLERANCE = 0.01
MEASURE_SEPARATELY = "measure each run by itself, then join the results"


def checked_run(run: xr.Dataset, in_time: bool = False) -> xr.Dataset:
    """Return a run's dataset in its standard layout, or raise `InputError` if it is inconsistent.

    Frames are indexed by s, the time in units of 1/ν, and x, y and z ascend. With `in_time`,
    the frames and the time series are also sorted by time.
    """
    if not isinstance(run, xr.Dataset):
        raise InputError(f"run: must be a run's whole Dataset, not a {type(run).__name__}")
    if run.attrs.get("kind") not in RUN_KINDS:
        found = f"a {run.attrs['kind']}" if "kind" in run.attrs else "without its attributes"
        raise InputError(f"run: must be the dataset of a run, but this one is {found}")
    run = ascending(_with_own_samples(indexed_by_s(run)), list(AXES)).assign_attrs(
        current_attrs(run.attrs)
    )
    for name in {
        *FIELDS,
        *FRAME_SCALARS,
        *SPIN_FRAME_SCALARS,
        *series_among(run.variables),
        CHECKSUM_NAME,
    } & set(run.variables):
        if extra := set(run[name].dims) - {*CLOCKS, *AXES}:
            dim = min(map(str, extra))
            raise InputError(
                f"run: has the dimension {dim}; select along it, or {MEASURE_SEPARATELY}"
            )
        if {*CLOCKS} <= set(run[name].dims) or (name in FIELDS and "s_series" in run[name].dims):
            raise InputError(
                f"run: {name} has been joined along the wrong clock. Choose frames with "
                'run.isel(s=[...]), or join them along "s" with data_vars="minimal"'
            )
    if CHECKSUM_NAME in run and not checksums_match(run[CHECKSUM_NAME].values, run.attrs):
        raise InputError(
            "run: its frames are not of the grains and box that its attributes describe, as after "
            f"joining runs, which keeps only the first's; {MEASURE_SEPARATELY}"
        )
    _check_clocks(run)
    for name in temperature_names(run):
        _check_mean_temperature(run, name)
    return _in_time(run) if in_time else run


def indexed_by_s(data: Labelled) -> Labelled:
    """Index the data by the collision clock s again, if the user swapped that for the time t."""
    for clock in CLOCKS:
        if clock in data.coords and data[clock].ndim == 1 and data[clock].dims[0] not in CLOCKS:
            data = data.swap_dims({data[clock].dims[0]: clock})
    return data


def _with_own_samples(run: xr.Dataset) -> xr.Dataset:
    """Give the time series their own dimension again, if `xr.concat` put them on the frames'."""
    series = {name: run[name].variable for name in series_among(run.variables)}
    if "s_series" in run.dims or not any(values.dims == ("s",) for values in series.values()):
        return run
    if "s_series" not in series or not series["s_series"].dims:
        series["s_series"] = run["s"].variable
    count = run.sizes["s"]
    moved = {
        name: ("s_series", np.broadcast_to(values.values, count), values.attrs)
        for name, values in series.items()
    }
    return run.drop_vars(list(series), errors="ignore").assign(moved)


def checked_history(run: xr.Dataset) -> xr.Dataset:
    """Return the run checked and sorted by time, with each time series kept as an array."""
    run = checked_run(run, in_time=True)
    if "s_series" in run.dims or "s_series" not in run.variables:
        return run
    series = {name: run[name].variable for name in series_among(run.variables)}
    moved = {name: ("s_series", v.values[None], v.attrs) for name, v in series.items()}
    return run.drop_vars(list(series)).assign(moved)


def ascending(data: Labelled, dims: list[str]) -> Labelled:
    """Return the data sorted along each of the dimensions `dims`."""
    unsorted = [d for d in dims if d in data.dims and (np.diff(data[d].values) < 0).any()]
    return data.isel({d: np.argsort(data[d].values, kind="stable") for d in unsorted})


def _in_time(run: xr.Dataset) -> xr.Dataset:
    """Sort the frames and the samples by time, and refuse a time that occurs twice."""
    run = ascending(run, list(CLOCKS))
    for clock in CLOCKS:
        if clock in run.dims and (repeated := run[clock].values[1:][np.diff(run[clock]) == 0]).size:
            raise InputError(
                f"run: has {clock} = {repeated[0]:g} twice, as after joining runs; drop one, or "
                f"{MEASURE_SEPARATELY}"
            )
    return run


def _check_clocks(run: xr.Dataset) -> None:
    """Refuse a dataset whose time t falls while its count of collisions s rises.

    That happens if a run is joined to a second run that started from its last frame. The second
    restarts t, and measures its temperatures relative to its own start.
    """
    for clock, time in CLOCKS.items():
        # Physical frames are checked against their own T.
        if clock in run.dims and time in run.variables and (clock != "s" or is_scaled(run)):
            s, t = run[clock].values, run[time].values
            in_order = t[np.lexsort((t, s))]
            if (in_order[1:] < in_order[:-1] * (1 - SINGLE_PRECISION)).any():
                raise InputError(
                    f"run: {time} falls as {clock} rises, as after joining a run to its "
                    f"continuation, which counts from its own start; {MEASURE_SEPARATELY}"
                )


def _check_mean_temperature(run: xr.Dataset, name: str) -> None:
    """Refuse a run whose first or last frame disagrees with the mean temperature stored for it."""
    scalars = scalars_for(name, run.attrs)
    has_all = {"n", name, *scalars} <= set(run.variables) and run.sizes.get("s", 1)
    if is_scaled(run) or not has_all or not has_whole_grid(run):
        return
    for index in {0, run.sizes.get("s", 1) - 1}:
        frame = run.isel(s=index) if "s" in run.dims else run
        n, T = scaled_values(frame, "n"), scaled_values(frame, name, with_gaps=True)
        if name == "T_r" and not (unit_of(frame, name) or T.any()):
            continue  # The grains do not spin.
        volumes = np.broadcast_to(counted_volumes(frame), n.shape)
        mass = np.sum(volumes * n)
        mean = np.sum(volumes * n * T) / mass
        if abs(mean - 1) <= MEAN_TOLERANCE:
            continue
        slopes = sum(
            abs(np.diff(n, axis=a) * np.diff(T, axis=a) * np.delete(volumes, 0, a)).sum()
            for a in range(n.ndim)
        )
        if not math.isnan(mean) and abs(mean - 1) > MEAN_TOLERANCE + 0.5 * slopes / mass:
            raise InputError(
                f"run: a frame's mean {name} is {mean:.3g} times what its {scalars[-1]} says, as "
                f"after joining runs, or an underflow in single precision; {MEASURE_SEPARATELY}"
            )
