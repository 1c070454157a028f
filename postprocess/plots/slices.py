"""This module selects the frame of a run, and the slice of its box, that a picture shows."""

import numbers
import warnings
from collections.abc import Mapping

import numpy as np
import xarray as xr

from closure import InputError
from hydro import RunWarning
from hydro.storage.dataset import grading_of, is_graded
from postprocess.access.free_flight import free_flight_of
from postprocess.access.runs import centres_in_free_paths, edges_in_free_paths, grid_axes
from postprocess.plots.display_units import LENGTH_UNITS, display_units

Cut = dict[str, int]  # This gives the cell's index along each axis that a picture does not show.


def select_frame(run: xr.Dataset, frame: int) -> xr.Dataset:
    count = run.sizes.get("s", 1)
    if count == 0:
        raise InputError("run: has no frame yet; try again in a moment")
    if not -count <= frame < count:
        raise InputError(f"frame = {frame}: the run has frames 0 to {count - 1}")
    return run.isel(s=frame) if "s" in run.dims else run


def cut_through(run: xr.Dataset, at: Mapping[str, float] | None, units: str | None) -> Cut:
    """Return the cell index at which a plot slices each axis, from positions such as {"y": 5}."""
    axes = grid_axes(run)
    if lost := [axis for axis in axes if axis not in run.dims]:
        raise InputError(f"run: has lost its {', '.join(lost)} axis; cut it with `at` instead")
    if at is None:
        return {"z": middle_cell(run, "z")} if len(axes) == 3 else {}
    if not set(at) < set(axes) or len(axes) - len(at) > 2:
        raise InputError(f"at = {dict(at)}: must leave one or two of the axes {', '.join(axes)}")
    return {axis: _cell_at(run, axis, position, units) for axis, position in at.items()}


def middle_cell(run: xr.Dataset, axis: str) -> int:
    """Return the index of the cell halfway along an axis, ignoring heights without collisions."""
    if not is_graded(run.attrs):
        return run.sizes[axis] // 2
    edges, flight = edges_in_free_paths(run, axis), free_flight_of(select_frame(run, -1))
    ends = (flight.floor, flight.place) if flight and flight.axis == axis else edges[[0, -1]]
    return int(np.searchsorted(edges[1:-1], np.mean(ends) * (1 + 1e-9)))


def _cell_at(run: xr.Dataset, axis: str, position: float, units: str | None) -> int:
    """Return the index of the cell at a position along an axis."""
    display, side = display_units(run, units), run.attrs[f"length_{axis}"]
    grading = grading_of(run.attrs, axis)
    low, high = (side * grading.low, side * grading.high) if grading else (0.0, side)

    def cell(unit: float) -> int | None:
        if not isinstance(position, numbers.Real) or not (
            unit * low <= position <= unit * high * (1 + 1e-9)
        ):
            return None
        if grading:
            return int(
                np.searchsorted(unit * edges_in_free_paths(run, axis)[1:-1], float(position))
            )
        return int(np.abs(unit * centres_in_free_paths(run, axis) - position).argmin())

    own = cell(display.length)
    # Programs from before `units` cut every run in mean free paths, and must still cut there.
    scaled = cell(1.0) if units is None and display.units != "scaled" else None
    if scaled not in (None, own) and (own is None or scaled or display.units == "diameter"):
        text = f"at {axis} = {position:g}: taken in mean free paths; give units to choose"
        warnings.warn(text, RunWarning, stacklevel=5)
        own = scaled
    if own is None:
        unit = LENGTH_UNITS[display.units][1]
        span = f"{display.length * low:g} to {display.length * high:g}"
        raise InputError(f"at {axis} = {position}: runs from {span} {unit}")
    return own
