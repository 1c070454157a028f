"""The units that a run is shown in, and where it is cut."""

import numbers
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Floats
from hydro import RunWarning
from hydro.storage.dataset import grading_of, is_graded, is_shaken
from postprocess.access.free_flight import free_flight_of
from postprocess.access.runs import edges_in_free_paths, grid_axes, in_free_paths, require
from postprocess.access.temperatures import is_colder, log_frame_temperatures
from postprocess.plots.canvas import CLOCK_LABEL

Cut = dict[str, int]  # the index along each axis that a picture does not show

COLDEST = -600  # ln T; colder frames are shown scaled
LENGTH_UNITS = {
    "absolute": ("", "in the case's units"),
    "diameter": (r"\sigma", "diameters"),
    "scaled": (r"\ell", "mean free paths"),
}


@dataclass(frozen=True)
class View:
    units: str  # "absolute"; or scaled fields with lengths in "diameter", or "scaled" too
    length: float  # of a mean free path

    @property
    def is_absolute(self) -> bool:
        return self.units == "absolute"

    @property
    def symbol(self) -> str:
        """Of the unit of length; empty if it is absolute."""
        return LENGTH_UNITS[self.units][0]

    def centres(self, run: xr.Dataset, axis: str) -> Floats:
        return self.length * in_free_paths(run, axis)

    def edges(self, run: xr.Dataset, axis: str) -> Floats:
        return self.length * edges_in_free_paths(run, axis)

    def axis_label(self, axis: str) -> str:
        return f"${axis}$" if self.is_absolute else f"${axis}/{self.symbol}$"

    def clock(self, run: xr.Dataset) -> tuple[Floats, str]:
        """The series' time, and its label."""
        name = "t_series" if self.is_absolute else "s_series"
        require(run, name)
        return np.atleast_1d(run[name].values), "$t$" if self.is_absolute else CLOCK_LABEL

    def moment(self, frame: xr.Dataset) -> str:
        names = ("t", "s") if self.is_absolute else ("s",)
        parts = [f"${n}$ = {float(frame[n]):.4g}" for n in names if n in frame.variables]
        if is_shaken(frame.attrs) and "t" in frame.variables:
            periods = round(float(frame["t"]) * frame.attrs["shaking_frequency"], 2)
            parts.append(f"period {periods // 1:.0f}, phase {periods % 1:.2f}")
        return ", ".join(parts)


def view_of(run: xr.Dataset, units: str | None) -> View:
    """By default as the box was given; absolute only if a double can hold the run."""
    if units not in (None, *LENGTH_UNITS):
        raise InputError(f'units = {units!r}: must be "absolute", "diameter" or "scaled"')
    starts = {"log_T_mean": 1.0, "log_T_t_mean": run.attrs["tau_t"]}
    cooled = [np.log(run.attrs["T_mean"] * starts[n]) + run[n].values for n in starts if n in run]
    cooled += log_frame_temperatures(run).values()
    fits = not any(is_colder(log_T, COLDEST).any() for log_T in cooled)
    if units == "absolute" and not fits:
        raise InputError('units = "absolute": T gets too small for a double; select earlier frames')
    given, free_path = run.attrs["domain_unit"], run.attrs["mean_free_path"]
    units = units or (given if given == "diameter" or (given == "absolute" and fits) else "scaled")
    lengths = {"absolute": free_path, "diameter": free_path / run.attrs["grain_diameter"]}
    return View(units, lengths.get(units, 1.0))


def select_frame(run: xr.Dataset, frame: int) -> xr.Dataset:
    count = run.sizes.get("s", 1)
    if count == 0:
        raise InputError("run: has no frame yet; try again in a moment")
    if not -count <= frame < count:
        raise InputError(f"frame = {frame}: the run has frames 0 to {count - 1}")
    return run.isel(s=frame) if "s" in run.dims else run


def cut_through(run: xr.Dataset, at: Mapping[str, float] | None, units: str | None) -> Cut:
    axes = grid_axes(run)
    if lost := [axis for axis in axes if axis not in run.dims]:
        raise InputError(f"run: has lost its {', '.join(lost)} axis; cut it with `at` instead")
    if at is None:
        return {"z": middle_cell(run, "z")} if len(axes) == 3 else {}
    if not set(at) < set(axes) or len(axes) - len(at) > 2:
        raise InputError(f"at = {dict(at)}: must leave one or two of the axes {', '.join(axes)}")
    return {axis: _cell_at(run, axis, position, units) for axis, position in at.items()}


def middle_cell(run: xr.Dataset, axis: str) -> int:
    """Halfway along the box, or up to the last frame's free flight."""
    if not is_graded(run.attrs):
        return run.sizes[axis] // 2
    edges, flight = edges_in_free_paths(run, axis), free_flight_of(select_frame(run, -1))
    ends = (flight.floor, flight.place) if flight and flight.axis == axis else edges[[0, -1]]
    return int(np.searchsorted(edges[1:-1], np.mean(ends) * (1 + 1e-9)))


def _cell_at(run: xr.Dataset, axis: str, position: float, units: str | None) -> int:
    view, side = view_of(run, units), run.attrs[f"length_{axis}"]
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
        return int(np.abs(unit * in_free_paths(run, axis) - position).argmin())

    own = cell(view.length)
    # Programs from before `units` cut every run in mean free paths, and must still cut there.
    scaled = cell(1.0) if units is None and view.units != "scaled" else None
    if scaled not in (None, own) and (own is None or scaled or view.units == "diameter"):
        text = f"at {axis} = {position:g}: taken in mean free paths; give units to choose"
        warnings.warn(text, RunWarning, stacklevel=5)
        own = scaled
    if own is None:
        unit = LENGTH_UNITS[view.units][1]
        span = f"{view.length * low:g} to {view.length * high:g}"
        raise InputError(f"at {axis} = {position}: runs from {span} {unit}")
    return own
