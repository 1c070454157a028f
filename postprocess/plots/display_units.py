"""This module chooses the units in which a figure shows a run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from closure import InputError
from closure.support.arrays import Floats
from hydro.storage.si_units import is_si
from postprocess.access.boundaries import wall_name
from postprocess.access.driving import changing_ramps, forcing_frequency
from postprocess.access.runs import centres_in_free_paths, edges_in_free_paths, require
from postprocess.access.temperatures import is_colder, log_frame_temperatures
from postprocess.plots.figures import CLOCK_LABEL
from postprocess.plots.si_labels import label_axis, quantity_text

MIN_LOG_T = -600  # Frames with a lower ln T are shown in scaled units.
LENGTH_UNITS = {
    "absolute": ("", "in the case's units"),
    "diameter": (r"\sigma", "diameters"),
    "scaled": (r"\ell", "mean free paths"),
}


@dataclass(frozen=True)
class DisplayUnits:
    """A `DisplayUnits` converts a run's lengths and times for a figure, and labels them."""

    units: str  # This is a key of LENGTH_UNITS. The fields are scaled unless it is "absolute".
    length: float  # This is one mean free path, in the figure's unit of length.
    attrs: Mapping[Any, Any]  # These are the run's.

    @property
    def is_absolute(self) -> bool:
        return self.units == "absolute"

    @property
    def symbol(self) -> str:
        """Return the LaTeX symbol of the unit of length, or "" for absolute units."""
        return LENGTH_UNITS[self.units][0]

    def centres(self, run: xr.Dataset, axis: str) -> Floats:
        return self.length * centres_in_free_paths(run, axis)

    def edges(self, run: xr.Dataset, axis: str) -> Floats:
        return self.length * edges_in_free_paths(run, axis)

    def axis_label(self, axis: str) -> str:
        return f"${axis}$" if self.is_absolute else f"${axis}/{self.symbol}$"

    def label(self, along: Axis, text: str, units: str) -> None:
        """Label a figure's axis whose quantity has these `units` if the figure's are absolute."""
        label_axis(along, text, self.attrs if self.is_absolute else {}, units)

    def label_place(self, along: Axis, axis: str) -> None:
        """Label a figure's axis that runs along this axis of the box."""
        is_height = wall_name(self.attrs, f"{axis}_min") == "floor"
        self.label(along, "height " * is_height + self.axis_label(axis), "length")

    @property
    def _runs_by_t(self) -> bool:
        """Return whether the clock is t. For a ramped run it is, since its ramps are given in t."""
        return self.is_absolute or bool(changing_ramps(self.attrs))

    def clock(self, run: xr.Dataset) -> Floats:
        """Return the x values for a time series: the time t, or collisions s."""
        require(run, name := "t_series" if self._runs_by_t else "s_series")
        return np.atleast_1d(run[name].values)

    def label_clock(self, ax: Axes) -> None:
        text, units = ("$t$", "time") if self._runs_by_t else (CLOCK_LABEL, "1")
        label_axis(ax.xaxis, text, self.attrs, units)

    def moment(self, frame: xr.Dataset) -> str:
        """Return a frame's time as text for a title, with the phase if the run is shaken."""
        clocks = {"t": "time", "s": "1"} if self._runs_by_t else {"s": "1"}
        parts = [
            f"${name}$ = {quantity_text(float(frame[name]), self.attrs, units)}"
            for name, units in clocks.items()
            if name in frame.variables
        ]
        if (frequency := forcing_frequency(frame.attrs)) and "t" in frame.variables:
            periods = round(float(frame["t"]) * frequency, 2)
            parts.append(f"period {periods // 1:.0f}, phase {periods % 1:.2f}")
        return ", ".join(parts)


def display_units(run: xr.Dataset, units: str | None) -> DisplayUnits:
    """Return the units to draw a run in. By default they are SI, or else those of its box.

    Absolute (physical) units are used only if a double can hold the run's temperatures.
    """
    if units not in (None, *LENGTH_UNITS):
        raise InputError(f'units = {units!r}: must be "absolute", "diameter" or "scaled"')
    starts = {"log_T_mean": 1.0, "log_T_t_mean": run.attrs["tau_t"]}
    cooled = [np.log(run.attrs["T_mean"] * starts[n]) + run[n].values for n in starts if n in run]
    cooled += log_frame_temperatures(run).values()
    fits = not any(is_colder(log_T, MIN_LOG_T).any() for log_T in cooled)
    if units == "absolute" and not fits:
        raise InputError('units = "absolute": T gets too small for a double; select earlier frames')
    given = "absolute" if is_si(run.attrs) else run.attrs["domain_unit"]
    free_path = run.attrs["mean_free_path"]
    units = units or (given if given == "diameter" or (given == "absolute" and fits) else "scaled")
    lengths = {"absolute": free_path, "diameter": free_path / run.attrs["grain_diameter"]}
    return DisplayUnits(units, lengths.get(units, 1.0), run.attrs)
