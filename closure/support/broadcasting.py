"""Between labelled and plain arrays: broadcast the inputs, label the results."""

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
class Frame:
    """The dimensions and coordinates that the inputs share and the results inherit."""

    dims: tuple[str, ...]
    coords: xr.Coordinates

    def dataset(
        self,
        values: Mapping[str, NDArray[Any]],
        labels: Mapping[str, tuple[str, str]],
        shape: str,
    ) -> xr.Dataset:
        """Label `values`; `labels` gives each name's long name and units, and their order."""
        variables = {
            name: (self.dims, values[name], {"long_name": long_name, "units": units})
            for name, (long_name, units) in labels.items()
        }
        # A coordinate named as a result (a sweep over xi, say) cannot share its dataset.
        for name in (*self.dims, *self.coords):
            if name in variables:
                raise InputError(f"{name}: is the name of a result; rename that coordinate")
        return xr.Dataset(variables, self.coords, {"shape": shape})


def broadcast(**inputs: tuple[ArrayLike, Range]) -> tuple[Frame, list[Floats]]:
    """Check each input against its range and bring all to one shape.

    DataArrays broadcast by name. Plain arrays broadcast by position, and beside DataArrays must
    fit the dimensions that those span, as in xarray's arithmetic.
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
    return Frame(dims, coords), [np.broadcast_to(values, extent) for values in arrays.values()]


def _shared_labels(labelled: Mapping[str, xr.DataArray]) -> tuple[xr.Coordinates, dict[Any, int]]:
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
