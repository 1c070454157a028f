"""This module turns a dictionary of arrays into a table with one row for each grain and frame."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from closure import InputError
from postprocess.particle_files.column_names import GivenColumns, guesses
from postprocess.particle_files.columns import VELOCITIES
from postprocess.tables.cells import plain_name

_VECTORS = {"position": "{}", "velocity": "v{}", "spin": "omega{}"}


def table_of_arrays(arrays: Mapping[str, Any], columns: GivenColumns) -> pd.DataFrame:
    """Return the arrays as one table, with a row for each grain in each frame.

    Each array is either one column, or `position`, `velocity` or `spin` with the dimensions ([t,]
    grain, axis). If the frames have unequal numbers of grains, each array is instead a list with
    one array for each frame.
    """
    names = list(arrays)
    found = columns.found_in(names)
    time_keys = [names[at] for clock in ("t", "step") for at in found.get(clock, ())]
    # One number called timestep is the length of a step.
    time_keys = [n for n in time_keys if plain_name(n) != "timestep" or _has_length(arrays[n])]
    if not (ragged := [name for name in names if _is_ragged(arrays[name])]):
        return _table(arrays, time_keys)
    count, tables = len(arrays[ragged[0]]), []
    listed = {name: list(values) for name, values in arrays.items() if _has_length(values)}
    for name, values in listed.items():
        if len(values) != count or not (name in time_keys or all(map(_has_length, values))):
            raise InputError(
                f"source: its frames have unequal numbers of grains, so {name} must be one number, "
                f"or a list with an entry for each of the {count} frames"
            )
    for index in range(count):
        frame = {**arrays, **{name: values[index] for name, values in listed.items()}}
        if any(len(frame[name]) for name in ragged):
            tables.append(_table(frame if time_keys else frame | {"step": index}, time_keys))
    if len({tuple(table.columns) for table in tables}) > 1:
        raise InputError("source: its frames have unequal numbers of axes")
    return pd.concat(tables, ignore_index=True)


def _has_length(values: Any) -> bool:
    return isinstance(values, list | tuple) or getattr(values, "ndim", 0) > 0


def _is_ragged(values: Any) -> bool:
    """Return whether the values are frames of unequal size, or frames in an array of objects."""
    is_objects = getattr(values, "dtype", None) == np.dtype(object) and values.ndim == 1
    if not (is_objects or isinstance(values, list | tuple)) or not all(map(_has_length, values)):
        return False
    return len(set(map(len, values))) > (0 if is_objects else 1)


def _array(name: str, values: Any) -> Any:
    """Return the values as a plain array, with NaN for any that are masked."""
    try:
        array = np.ma.asarray(values)
    except ValueError:
        raise InputError(f"source: the rows of {name} have unequal lengths") from None
    if not np.ma.is_masked(array):
        return array.data
    return np.ma.filled(array.astype(float if array.dtype.kind in "fiu" else object), np.nan)


def _table(arrays: Mapping[str, Any], time_keys: list[str]) -> pd.DataFrame:
    given = {name: _array(name, values) for name, values in arrays.items()}
    grains = given["position"].shape[:-1] if "position" in given else None
    if grains == ():
        raise InputError("source: position must have a row for each grain, with its x, y and z")
    for name, pattern in _VECTORS.items():
        if name in given and grains is not None and given[name].ndim > len(grains):
            values = np.moveaxis(given.pop(name), -1, 0)
            axes = "z" if len(values) == 1 and name == "spin" else "xyz"
            if len(values) > 3:
                raise InputError(
                    f"source: the last axis of {name} must be x, y and z, but has {len(values)}"
                )
            given |= {pattern.format(axis): row for axis, row in zip(axes, values, strict=False)}
    has_frames = max((values.ndim for values in given.values()), default=0) == 2
    for name in time_keys:
        if has_frames and given[name].ndim == 1:
            given[name] = given[name][:, None]
    try:
        columns = np.broadcast_arrays(*given.values())
    except ValueError:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in given.items())
        raise InputError(f"source: its arrays do not fit each other: {shapes}") from None
    table = pd.DataFrame(
        {name: values.ravel() for name, values in zip(given, columns, strict=True)}
    )
    if has_frames and not time_keys:
        table["step"] = np.arange(len(table)) // columns[0].shape[1]
    if has_frames and not guesses(given).keys() & {"id", *VELOCITIES}:
        # Without velocities, each place along the axis of the grains is one track.
        table["id"] = np.arange(len(table)) % columns[0].shape[1]
    return table
