"""Arrays that are worked out a frame at a time, and only when they are used."""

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
    """`compute` takes a frame, and gives an array of these `sizes`."""
    has_frames = "s" in run.dims
    frames = run if has_frames else run.expand_dims("s")
    data = indexing.LazilyIndexedArray(_Frames(frames, compute, tuple(sizes.values())))
    variable = xr.Variable(("s", *sizes), data, attrs)
    return variable if has_frames else variable[0]


class _Frames(BackendArray):
    dtype = np.dtype(float)

    def __init__(
        self, run: xr.Dataset, compute: Callable[[xr.Dataset], Floats], shape: tuple[int, ...]
    ) -> None:
        self._run, self._compute, self.shape = run, compute, (run.sizes["s"], *shape)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Floats:
        wanted, within = np.arange(self.shape[0])[key[0]], key[1:]
        result = np.empty(np.broadcast_to(0.0, self.shape)[key].shape)
        for place, index in np.ndenumerate(wanted):
            result[place] = self._compute(self._run.isel(s=index))[within]
        return result
