"""Below an open top, the gas that counts: all but the grains that fly freely."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from closure.support.arrays import Floats
from hydro.boundaries.free_flight import flight_height, flying_shares, share_in_flight
from hydro.mesh.axes import AXES
from postprocess.access.runs import cells_of, grid_axes, scaled_values, spans_the_box

HEADROOM = 1.15  # a picture reaches to so many free-flight heights


class FreeFlight(NamedTuple):
    """Where it begins. Lengths are in mean free paths."""

    axis: str
    floor: float  # its place along that axis
    up: int  # +1 or −1
    height: float

    @property
    def place(self) -> float:
        return self.floor + self.up * self.height

    @property
    def shown(self) -> tuple[float, float]:
        """The part of the axis that is worth a picture."""
        low, high = sorted((self.floor, self.floor + self.up * HEADROOM * self.height))
        return low, high

    def is_below(self, places: Floats) -> Any:
        """The lowest of them counts in any case."""
        heights = self.up * (places - self.floor)
        return heights <= max(self.height, heights.min())


def open_axis(attrs: Mapping[Any, Any]) -> str:
    """Empty if the box is closed."""
    return str(attrs.get("open_side", ""))[:1]


def free_flight_at(attrs: Mapping[Any, Any], height: float) -> FreeFlight:
    axis = open_axis(attrs)
    if attrs["open_side"].endswith("max"):
        return FreeFlight(axis, 0.0, 1, height)
    return FreeFlight(axis, attrs[f"length_{axis}"], -1, height)


def free_flight_of(frame: xr.Dataset) -> FreeFlight | None:
    """As the solver finds it. Of part of a frame, it is taken from the series, if that is there."""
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
    """How much of each cell is below free flight. It broadcasts against a field."""
    axis, axes = open_axis(frame.attrs), grid_axes(frame)
    if not axis or not _is_whole(frame):
        return np.ones([1] * len(axes))
    shares = 1 - flying_shares(_layers_from_the_top(frame), _share_in_flight(frame.attrs))
    up = free_flight_at(frame.attrs, 0.0).up
    return np.asarray(shares[::-up].reshape([-1 if each == axis else 1 for each in axes]))


def counted_volumes(frame: xr.Dataset) -> Floats:
    """Each cell's weight in a mean over the gas. It broadcasts against a field, and averages 1."""
    volumes = cells_of(frame).weighted(colliding_shares(frame))
    return np.asarray(volumes / volumes.mean())


def _is_whole(frame: xr.Dataset) -> bool:
    return "n" in frame and all(spans_the_box(frame, axis) for axis in grid_axes(frame))


def _share_in_flight(attrs: Mapping[Any, Any]) -> float:
    return share_in_flight(attrs[f"length_{open_axis(attrs)}"], attrs.get("chi", 1.0))


def _layers_from_the_top(frame: xr.Dataset) -> Floats:
    """The share of the grains in each."""
    index, masses = AXES.index(open_axis(frame.attrs)), scaled_values(frame, "n")
    masses = np.moveaxis(cells_of(frame).weighted(masses), index, 0)
    layers = masses.reshape(len(masses), -1).sum(axis=1)[:: -free_flight_at(frame.attrs, 0.0).up]
    return np.asarray(np.maximum(layers / layers.sum(), np.finfo(float).tiny))
