"""This module chooses the units in which a figure shows a run."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Floats
from postprocess.access.driving import changing_ramps, forcing_frequency
from postprocess.access.runs import centres_in_free_paths, edges_in_free_paths, require
from postprocess.access.temperatures import is_colder, log_frame_temperatures
from postprocess.plots.figures import CLOCK_LABEL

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

    def clock(self, run: xr.Dataset) -> tuple[Floats, str]:
        """Return the x values and the axis label for a time series: the time t, or collisions s.

        A ramped run is always drawn against t, in which its ramps are given.
        """
        is_t = self.is_absolute or bool(changing_ramps(run.attrs))
        name = "t_series" if is_t else "s_series"
        require(run, name)
        return np.atleast_1d(run[name].values), "$t$" if is_t else CLOCK_LABEL

    def moment(self, frame: xr.Dataset) -> str:
        """Return a frame's time as text for a title, with the phase if the run is shaken."""
        names = ("t", "s") if self.is_absolute or changing_ramps(frame.attrs) else ("s",)
        parts = [f"${n}$ = {float(frame[n]):.4g}" for n in names if n in frame.variables]
        if (frequency := forcing_frequency(frame.attrs)) and "t" in frame.variables:
            periods = round(float(frame["t"]) * frequency, 2)
            parts.append(f"period {periods // 1:.0f}, phase {periods % 1:.2f}")
        return ", ".join(parts)


def display_units(run: xr.Dataset, units: str | None) -> DisplayUnits:
    """Return the units to draw a run in. By default they are the units in which the box was given.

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
    given, free_path = run.attrs["domain_unit"], run.attrs["mean_free_path"]
    units = units or (given if given == "diameter" or (given == "absolute" and fits) else "scaled")
    lengths = {"absolute": free_path, "diameter": free_path / run.attrs["grain_diameter"]}
    return DisplayUnits(units, lengths.get(units, 1.0))
