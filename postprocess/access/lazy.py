"""This module makes arrays that are computed a frame at a time, and only when they are used."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from closure.support.arrays import Floats


def per_frame(
    run: xr.Dataset,
    compute: Callable[[xr.Dataset], Floats],
    sizes: Mapping[Any, int],
    attrs: dict[str, str],
) -> xr.Variable:
    """Return an xarray variable that holds `compute(frame)` for each frame, evaluated on demand.

    `sizes` maps each dimension of the array that `compute` returns to its length.
    """
    has_frames = "s" in run.dims
    frames = run if has_frames else run.expand_dims("s")
    read_frame = functools.partial(_compute_frame, compute, frames)
    data = lazy_array(read_frame, (frames.sizes["s"], *sizes.values()))
    variable = xr.Variable(("s", *sizes), data, attrs)
    return variable if has_frames else variable[0]


def lazy_array(
    read_frame: Callable[[int], Any], shape: tuple[int, ...], dtype: type = float
) -> Any:
    """Return data for xarray whose entry i along the first axis is `read_frame(i)`."""
    return indexing.LazilyIndexedArray(_LazyFrames(read_frame, shape, dtype))


def _compute_frame(compute: Callable[[xr.Dataset], Floats], run: xr.Dataset, index: int) -> Floats:
    return compute(run.isel(s=index))


class _LazyFrames(BackendArray):
    def __init__(
        self, read_frame: Callable[[int], Any], shape: tuple[int, ...], dtype: type
    ) -> None:
        self._read_frame, self.shape, self.dtype = read_frame, shape, np.dtype(dtype)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        wanted, within = np.arange(self.shape[0])[key[0]], key[1:]
        result = np.empty(np.broadcast_to(0.0, self.shape)[key].shape, self.dtype)
        for place, index in np.ndenumerate(wanted):
            result[place] = self._read_frame(int(index))[within]
        return result
