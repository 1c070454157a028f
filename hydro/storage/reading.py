"""Open a result, finished or not, without reading its frames."""

import contextlib
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from closure import InputError
from closure.support.stamp import FORMAT_VERSION
from hydro.storage.files import expanded
from hydro.storage.journal import Column, Journal


def open_result(path: str | PathLike[str]) -> xr.Dataset:
    """Open a run, a sweep or a relaxation. Frames are read only when they are used.

    A run that is still going, or was killed, opens too, with the outputs it has so far and
    `stop_reason` "unfinished".
    """
    path = expanded(path)
    if path.suffix == ".parts":
        path = path.with_suffix("")
    journal = Journal(path)
    if journal.exists():
        try:
            return _open_journal(journal)
        except FileNotFoundError:
            pass  # the run has just finished
        except (ValueError, KeyError, TypeError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"{journal.folder}: its header is damaged ({error})") from None
    return open_file(path)


def open_file(path: Path) -> xr.Dataset:
    dataset = open_netcdf(path)
    try:
        _check_format(dataset.attrs, path)
    except InputError:
        dataset.close()
        raise
    return dataset


def open_netcdf(path: Path) -> xr.Dataset:
    try:
        with path.open("rb") as file:
            signature = file.read(4)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if not signature.startswith((b"\x89HDF", b"CDF")):
        cause = "is not a netCDF file" if signature else "is empty"
        raise InputError(f"{path}: {cause}, so it is not a roughgas result")
    try:
        return xr.open_dataset(path, engine="netcdf4", cache=False)
    except (OSError, RuntimeError, ValueError):
        raise InputError(
            f"{path}: is cut short or damaged; if it is a copy, copy it again"
        ) from None


def _check_format(attrs: dict[Any, Any], path: Path) -> None:
    if "format_version" not in attrs or "roughgas_version" not in attrs:
        raise InputError(f"{path}: is a netCDF file, but not a roughgas result")
    if not str(attrs["format_version"]).isdigit() or int(attrs["format_version"]) > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format_version {attrs['format_version']}, newer than the "
            f"{FORMAT_VERSION} that this roughgas reads; upgrade roughgas to open it"
        )


class _LazyColumn(BackendArray):
    """A field of an unfinished run, which may end or start again before it is read."""

    def __init__(self, name: str, columns: dict[str, Column], result: Path, units: str) -> None:
        self._name, self._column, self._result, self._units = name, columns[name], result, units
        self.shape, self.dtype = self._column.shape, self._column.dtype
        # The mean temperatures tell this run from another that takes its place.
        self._marks = columns["log_T_frame"]
        self._last_mark = self._marks[-1:]

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER_1VECTOR
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        with contextlib.suppress(FileNotFoundError, ValueError):
            values = self._column[key]
            if np.array_equal(self._marks[-1:], self._last_mark):
                return values
        with contextlib.suppress(InputError, KeyError), open_file(self._result) as packed:
            same = packed.isel(s=slice(self.shape[0]))
            if same.attrs["field_units"] == self._units and np.array_equal(
                same["log_T_frame"][-1:], self._last_mark
            ):
                return same[self._name].variable[key].values
        raise InputError("the run has been restarted since it was opened; open it again")


def _open_journal(journal: Journal) -> xr.Dataset:
    header = journal.read_header()
    _check_format(header.attrs, journal.folder)
    journal = Journal(journal.result.absolute())  # the working folder may change before a read
    columns, units = journal.columns(header), header.attrs["field_units"]
    variables = {}
    for name, (dims, attrs) in header.variables().items():
        data: Any
        if name in header.axes:
            data = header.centres(header.axes.index(name))
        elif name in header.field_names:
            data = indexing.LazilyIndexedArray(_LazyColumn(name, columns, journal.result, units))
        else:
            data = columns[name][:]
        variables[name] = xr.Variable(dims, data, attrs)
    return xr.Dataset(variables, attrs=header.attrs | {"stop_reason": "unfinished"})
