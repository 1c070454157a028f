"""This module saves the grains in a netCDF group of the result, so that a run can be resumed.

A checkpoint is a nested dict. Its arrays become the group's variables, and all else becomes one
attribute in JSON, which keeps every bit of a number. A named tuple is stored as a list, so the
order of its fields must not change.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from closure import InputError
from hydro.storage.files import atomic_write
from hydro.storage.journal import Journal

GROUP = "grains"
LAYOUT = 1  # Raise this version whenever an older checkpoint would be misread.
ARRAY = "stored_as"  # In the JSON, this key names the variable that holds an array.


def save_with_checkpoint(
    journal: Journal, result: xr.Dataset, checkpoint: Mapping[str, Any]
) -> None:
    """Write the result and the grains' state to one file, replacing the old file in one rename.

    `journal` gives the file's path. The leftovers of any unfinished run of that name are deleted.
    """
    from hydro.storage.netcdf import opened, writing

    with atomic_write(journal.result, journal.folder) as draft, writing(draft):
        result.to_netcdf(draft.absolute(), engine="netcdf4")
        with opened(draft, "a") as file:
            group = file.createGroup(GROUP)
            group.layout = LAYOUT
            group.contents = json.dumps(checkpoint, default=lambda array: _write(group, array))
    journal.discard()


def load_checkpoint(path: Path) -> dict[str, Any]:
    """Return the grains' state that was saved in a result's file, or raise `InputError`."""
    from hydro.storage.netcdf import opened

    with opened(path) as file:
        if GROUP not in file.groups:
            raise InputError(
                f"output = {path}: holds no grains, so it cannot be resumed (results of release "
                "0.3 and of bin have none, and saving a result again with xarray drops them); to "
                "start anew from its last frame, set initial.file and name another output"
            )
        group = file.groups[GROUP]
        if group.layout > LAYOUT:
            raise InputError(f"output = {path}: is of a newer roughgas; upgrade to resume it")
        group.set_auto_mask(False)

        def read(table: dict[str, Any]) -> Any:
            return np.ascontiguousarray(group[table[ARRAY]][...].T) if ARRAY in table else table

        try:
            return dict(json.loads(group.contents, object_hook=read))
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(
                f"output = {path}: its grains are damaged ({error}); if it is a copy, copy it again"
            ) from None


def _write(group: Any, array: Any) -> dict[str, str]:
    """Store an array in a netCDF group, and return a dict that names its variable there."""
    # A table is stored by columns, so that those which a case does not use compress to nothing.
    name, values = f"array_{len(group.variables)}", np.asarray(array).T
    dims = [f"size_{size}" for size in values.shape]
    for dim, size in zip(dims, values.shape, strict=True):
        if dim not in group.dimensions:
            group.createDimension(dim, size)
    variable = group.createVariable(
        name, values.dtype, dims, compression="zlib", complevel=1, fletcher32=True
    )
    variable.set_var_chunk_cache(size=1)  # Otherwise netCDF keeps a copy of every array.
    variable[...] = values
    return {ARRAY: name}
