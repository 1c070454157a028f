"""This module finds the height above which grains fly freely in a box with an open top.

The gas there is too thin to collide, so averages over the gas leave it out.
"""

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
        """Return the coordinate of the height above which grains fly without colliding."""
        return self.floor + self.up * self.height

    @property
    def shown(self) -> tuple[float, float]:
        """Return the range of coordinates that a picture should show."""
        low, high = sorted((self.floor, self.floor + self.up * HEADROOM * self.height))
        return low, high

    def is_shown(self, places: Floats) -> Any:
        """Return which `places` a picture shows."""
        return self._replace(height=HEADROOM * self.height).is_below(places)

    def is_below(self, places: Floats) -> Any:
        """Return which `places` are below the height where collisions end. The lowest always is."""
        heights = self.up * (places - self.floor)
        return heights <= max(self.height, heights.min())


def open_axis(attrs: Mapping[Any, Any]) -> str:
    """Return the name of the axis that has an open top, or "" if the box is closed."""
    return str(attrs.get("open_side", ""))[:1]


def free_flight_at(attrs: Mapping[Any, Any], height: float) -> FreeFlight:
    """Return a `FreeFlight` for a box with an open top, whose grains fly freely above `height`."""
    axis = open_axis(attrs)
    if attrs["open_side"].endswith("max"):
        return FreeFlight(axis, 0.0, 1, height)
    return FreeFlight(axis, attrs[f"length_{axis}"], -1, height)


def free_flight_of(frame: xr.Dataset) -> FreeFlight | None:
    """Return the height above which a frame's grains no longer collide, or None in a closed box.

    If the frame holds only part of the grid, the height is read from the run's time series. If that
    is missing too, the result is None.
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
    """Return the share of each cell that lies below the height where grains stop colliding.

    The array broadcasts against a field, and is 1 in a closed box.
    """
    axis, axes = open_axis(frame.attrs), grid_axes(frame)
    if not axis or not _is_whole(frame):
        return np.ones([1] * len(axes))
    shares = 1 - flying_shares(_layers_from_the_top(frame), _share_in_flight(frame.attrs))
    up = free_flight_at(frame.attrs, 0.0).up
    return np.asarray(shares[::-up].reshape([-1 if each == axis else 1 for each in axes]))


def counted_volumes(frame: xr.Dataset) -> Floats:
    """Return each cell's relative volume, without any part so high that grains no longer collide.

    These are the weights for averages over the gas, and their mean is 1.
    """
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
