"""This module finds the grains of a result that fly freely below an open top, which means omit."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from closure.support.arrays import Floats
from hydro.boundaries.free_flight import flight_height, flying_shares, share_in_flight
from hydro.mesh.axes import AXES
from postprocess.access.runs import cells_of, grid_axes, has_whole_grid, scaled_values

HEADROOM = 1.15  # A picture reaches up to this many free-flight heights.


class FreeFlight(NamedTuple):
    """A `FreeFlight` gives the `height` above which grains fly freely, in mean free paths."""

    axis: str
    floor: float  # This is the floor's coordinate along the axis.
    up: int  # This is +1 if height grows along the axis, and −1 if it falls.
    height: float

    @property
    def place(self) -> float:
        """Return the coordinate at which free flight begins."""
        return self.floor + self.up * self.height

    @property
    def shown(self) -> tuple[float, float]:
        """Return the range of coordinates that a picture should show."""
        low, high = sorted((self.floor, self.floor + self.up * HEADROOM * self.height))
        return low, high

    def is_below(self, places: Floats) -> Any:
        """Return which coordinates are below free flight. The lowest one always counts."""
        heights = self.up * (places - self.floor)
        return heights <= max(self.height, heights.min())


def open_axis(attrs: Mapping[Any, Any]) -> str:
    """Return the name of the axis that has an open top, or "" if the box is closed."""
    return str(attrs.get("open_side", ""))[:1]


def free_flight_at(attrs: Mapping[Any, Any], height: float) -> FreeFlight:
    """Return the `FreeFlight` that begins at a given height in a result with an open top."""
    axis = open_axis(attrs)
    if attrs["open_side"].endswith("max"):
        return FreeFlight(axis, 0.0, 1, height)
    return FreeFlight(axis, attrs[f"length_{axis}"], -1, height)


def free_flight_of(frame: xr.Dataset) -> FreeFlight | None:
    """Return where free flight begins in a frame, or None if the box is closed.

    For a slice of a frame the height comes from the series, and without that the result is None.
    """
    if not (axis := open_axis(frame.attrs)):
        return None
    if not _is_whole(frame):
        if not {"free_flight_height", "s_series", "s"} <= set(frame.variables):
            return None
        s, heights = (np.atleast_1d(frame[name]) for name in ("s_series", "free_flight_height"))
        return free_flight_at(frame.attrs, float(np.interp(float(frame["s"]), s, heights)))
    flight, cells = free_flight_at(frame.attrs, 0.0), cells_of(frame)[AXES.index(axis)]
    heights = (flight.up * (cells.length * cells.edges - flight.floor))[:: -flight.up]
    layers = _layers_from_the_top(frame)
    return flight._replace(height=flight_height(layers, _share_in_flight(frame.attrs), heights))


def colliding_shares(frame: xr.Dataset) -> Floats:
    """Return the share of each cell that is below free flight, shaped to broadcast on a field."""
    axis, axes = open_axis(frame.attrs), grid_axes(frame)
    if not axis or not _is_whole(frame):
        return np.ones([1] * len(axes))
    shares = 1 - flying_shares(_layers_from_the_top(frame), _share_in_flight(frame.attrs))
    up = free_flight_at(frame.attrs, 0.0).up
    return np.asarray(shares[::-up].reshape([-1 if each == axis else 1 for each in axes]))


def counted_volumes(frame: xr.Dataset) -> Floats:
    """Return each cell's weight in a mean over the colliding gas. The weights average 1."""
    volumes = cells_of(frame).weighted(colliding_shares(frame))
    return np.asarray(volumes / volumes.mean())


def _is_whole(frame: xr.Dataset) -> bool:
    return "n" in frame and has_whole_grid(frame)


def _share_in_flight(attrs: Mapping[Any, Any]) -> float:
    return share_in_flight(attrs[f"length_{open_axis(attrs)}"], attrs.get("chi", 1.0))


def _layers_from_the_top(frame: xr.Dataset) -> Floats:
    """Return the share of the grains in each layer of cells, from the top down."""
    index, masses = AXES.index(open_axis(frame.attrs)), scaled_values(frame, "n")
    masses = np.moveaxis(cells_of(frame).weighted(masses), index, 0)
    layers = masses.reshape(len(masses), -1).sum(axis=1)[:: -free_flight_at(frame.attrs, 0.0).up]
    return np.asarray(np.maximum(layers / layers.sum(), np.finfo(float).tiny))
