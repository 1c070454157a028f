"""This module broadcasts labelled inputs to plain arrays, and labels the results again."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from closure.errors import InputError
from closure.support.arrays import Floats
from closure.support.ranges import Range


@dataclass(frozen=True)
class ResultCoordinates:
    """These are the dimensions and coordinates that the results inherit from the inputs."""

    dims: tuple[str, ...]
    coords: xr.Coordinates

    def dataset(
        self,
        values: Mapping[str, NDArray[Any]],
        labels: Mapping[str, tuple[str, str]],
        shape: str,
    ) -> xr.Dataset:
        """Return `values` as a dataset. `labels` gives the order, long names and units."""
        variables = {
            name: (self.dims, values[name], {"long_name": long_name, "units": units})
            for name, (long_name, units) in labels.items()
        }
        # A coordinate named as a result (a sweep over xi, say) cannot share its dataset.
        for name in (*self.dims, *self.coords):
            if name in variables:
                raise InputError(f"{name}: is the name of a result; rename that coordinate")
        return xr.Dataset(variables, self.coords, {"shape": shape})


def broadcast(**inputs: tuple[ArrayLike, Range]) -> tuple[ResultCoordinates, list[Floats]]:
    """Check each input against its range, and return the coordinates and the broadcast arrays.

    DataArrays broadcast by name, and plain arrays by position. A plain array that is given beside
    DataArrays must fit their dimensions, as in xarray's arithmetic.
    """
    arrays = {key: allowed.array(key, value) for key, (value, allowed) in inputs.items()}
    labelled = {key: value for key, (value, _) in inputs.items() if isinstance(value, xr.DataArray)}
    coords, sizes = _shared_labels(labelled)
    for key, value in labelled.items():
        missing = [dim for dim in sizes if dim not in value.dims]
        bare = xr.DataArray(arrays[key], dims=value.dims)
        arrays[key] = bare.expand_dims(missing).transpose(*sizes).values

    extent = tuple(sizes.values())
    for key, values in arrays.items():
        try:
            extent = np.broadcast_shapes(extent, values.shape)
            fits = not sizes or extent == tuple(sizes.values())
        except ValueError:
            fits = False
        if not fits:
            target = tuple(sizes.values()) or extent
            raise InputError(f"{key} has shape {values.shape}: must broadcast to {target}")

    dims = tuple(sizes) or tuple(f"dim_{axis}" for axis in range(len(extent)))
    return ResultCoordinates(dims, coords), [
        np.broadcast_to(values, extent) for values in arrays.values()
    ]


def _shared_labels(labelled: Mapping[str, xr.DataArray]) -> tuple[xr.Coordinates, dict[Any, int]]:
    """Return the merged coordinates and dimension sizes of DataArrays, which must agree."""
    coords = xr.Coordinates()
    sizes: dict[Any, int] = {}
    seen: list[xr.DataArray] = []
    for key, value in labelled.items():
        seen.append(value)
        try:
            # The default inner join would drop points without a word.
            xr.align(*seen, join="exact", copy=False)
        except ValueError:
            raise InputError(
                f"{key} has sizes {dict(value.sizes)}: "
                "must match the other inputs in size and coordinates along shared dimensions"
            ) from None
        coords = coords.merge(value.coords).coords
        sizes.update(value.sizes)
    return coords, sizes
