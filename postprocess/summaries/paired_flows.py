"""This module gives what `compare` shows of two 2D flows, and of two shaken ones."""

import math
from typing import Any

import numpy as np
import xarray as xr

from closure.support.arrays import Floats
from closure.support.provenance import labels
from hydro.storage.dataset import is_of_particles
from postprocess.access.driving import forcing_frequency, in_periods, ramp_warning
from postprocess.access.free_flight import free_flight_of
from postprocess.access.jackknife import jackknife_error
from postprocess.access.phases import group_by_phase, spans_a_period
from postprocess.access.runs import (
    edges_in_free_paths,
    frames_of,
    grid_axes,
    scaled_values,
    unit_of,
)
from postprocess.access.temperatures import temperature_fields
from postprocess.measures.profiles import weights_of_frames
from postprocess.summaries.paired_profiles import SIDES
from postprocess.summaries.windows import Window, frames_in

MAPPED = "volume_fraction", "T_t", "u_x", "u_y"
CYCLED = "T_t", "height", "kinetic_ratio"


def paired_maps(runs: list[xr.Dataset], windows: list[Window], is_scaled: bool) -> dict[str, Any]:
    """Return the mean fields of two 2D results, each on its own cells, or {} unless both are 2D."""
    if any(len(grid_axes(run)) != 2 or min(run.sizes["x"], run.sizes["y"]) < 2 for run in runs):
        return {}
    variables: dict[str, Any] = {"mapped": ("mapped", list(MAPPED))}
    for side, run, window in zip(SIDES, runs, windows, strict=True):
        late = frames_in(run, window)
        # The pattern of a cooling gas keeps changing, so its last frame is shown.
        late = late.isel(s=[-1]) if is_scaled else late
        fields, shown = _mean_fields(late, is_scaled), free_flight_of(late.isel(s=-1))
        for index, axis in enumerate("xy", 1):
            edges = edges_in_free_paths(run, axis)
            if shown and shown.axis == axis:
                kept = np.flatnonzero(shown.is_below((edges[1:] + edges[:-1]) / 2))
                fields, edges = fields.take(kept, index), edges[kept[0] : kept[-1] + 2]
            label = labels(f"{axis} of the cells' edges", "length")
            variables[f"{side}_{axis}_edge"] = (
                f"{side}_{axis}_edge",
                edges * run.attrs["mean_free_path"],
                label,
            )
        dims = "mapped", f"{side}_x", f"{side}_y"
        variables[f"{side}_map"] = dims, fields, labels("mean field", "as the field's")
    return variables


def _mean_fields(late: xr.Dataset, is_scaled: bool) -> Floats:
    """Return the `MAPPED` fields averaged over the frames, with T_t and u weighted by n."""
    temperatures = temperature_fields(late.attrs)
    names, factors = (
        (temperatures.translational, "u_x", "u_y"),
        (temperatures.translational_factor, 1, 1),
    )
    n, sums = (
        np.zeros((late.sizes["x"], late.sizes["y"])),
        np.zeros((2, 3, late.sizes["x"], late.sizes["y"])),
    )
    for weight, frame in zip(weights_of_frames(late), frames_of(late), strict=True):
        own = weight * scaled_values(frame, "n")
        n += own
        for at, (name, factor) in enumerate(zip(names, factors, strict=True)):
            values = scaled_values(frame, name, with_gaps=True)
            values = values if is_scaled else factor * unit_of(frame, name) * values
            sums[:, at] += own * np.nan_to_num(values), own * np.isfinite(values)
    means = sums[0] / np.where(sums[1] > 0, sums[1], np.nan)
    return np.array([late.attrs["volume_fraction"] * n, *means])


def paired_cycles(
    runs: list[xr.Dataset], histories: list[dict[str, Floats]], windows: list[Window]
) -> dict[str, Any]:
    """Return the mean cycles of two shaken results, or {} unless both show a whole cycle."""
    names = [name for name in CYCLED if all(name in history for history in histories)]
    variables: dict[str, Any] = {"cycled": ("cycled", names)}
    for side, run, history, window in zip(SIDES, runs, histories, windows, strict=True):
        if not forcing_frequency(run.attrs) or ramp_warning(run.attrs, window.start, window.end):
            return {}
        inside = window.holds(run["t_series"].values)
        periods = in_periods(run, "s_series")[inside]
        if not (spans_a_period(periods) and (grouping := group_by_phase(periods))):
            return {}
        means = [np.array([grouping.means(row[inside]) for row in history[n]]) for n in names]
        unknown = np.full(len(grouping.phases), math.nan if is_of_particles(run.attrs) else 0.0)
        errors = [jackknife_error(rows[1:]) if len(rows) > 1 else unknown for rows in means]
        dims = "cycled", f"{side}_phase"
        variables |= {
            dims[1]: (dims[1], grouping.phases, labels("phase, in periods")),
            f"{side}_cycle": (
                dims,
                [rows[0] for rows in means],
                labels("mean cycle", "as the quantity's"),
            ),
            f"{side}_cycle_error": (
                dims,
                errors,
                labels("its standard error", "as the quantity's"),
            ),
        }
    return variables
