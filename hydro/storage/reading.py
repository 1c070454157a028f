"""This module opens a result, finished or not, without reading its frames."""

import contextlib
import errno
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, CachingFileManager, NetCDF4DataStore
from xarray.core import indexing

from closure import InputError
from closure.support.provenance import FORMAT_VERSION
from hydro.storage.dataset import RUN_KINDS, Header
from hydro.storage.files import check_netcdf_name, expand_user
from hydro.storage.journal import Journal, RecordVariable
from hydro.storage.migration import current_attrs
from hydro.storage.netcdf import NETCDF_LOCK, open_unguarded


def open_result(path: str | PathLike[str]) -> xr.Dataset:
    """Open a result file of roughgas, such as a run, a sweep or a relaxation, as a dataset.

    Frames are read only when they are used. A run that is still going, or was killed, opens too. It
    has the outputs written so far, and its `stop_reason` is "unfinished".
    """
    path = expand_user(path)
    if path.suffix == ".parts" and not (path.is_file() or Journal(path).exists()):
        path = path.with_suffix("")
    journal = Journal(path)
    if journal.exists():
        try:
            return _open_journal(journal)
        except FileNotFoundError:
            pass  # The run has just finished.
        except InputError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{journal.folder}: its header is damaged ({error})") from None
    return open_file(path)


def open_file(path: Path) -> xr.Dataset:
    """Open a finished result, and bring a run's attributes up to the current format."""
    dataset = open_netcdf(path)
    try:
        _check_format(dataset.attrs, path)
    except InputError:
        dataset.close()
        raise
    if dataset.attrs.get("kind") not in RUN_KINDS:
        # Format 1 has strings of variable length, on which HDF5 crashes if a file is open twice.
        with dataset:
            return dataset.load()
    dataset.attrs = current_attrs(dataset.attrs)
    return dataset


def open_netcdf(path: Path) -> xr.Dataset:
    """Open any netCDF file lazily, or raise an `InputError` that says why it cannot be read."""
    try:
        with path.open("rb") as file:
            signature = file.read(4)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if not signature.startswith((b"\x89HDF", b"CDF")):
        cause = "is not a netCDF file" if signature else "is empty"
        raise InputError(f"{path}: {cause}, so it is not a roughgas result")
    check_netcdf_name(path)
    try:
        path = path.resolve()
        lock: Any = NETCDF_LOCK
        manager = CachingFileManager(_open_unchanged, path, _identity(path), mode="r", lock=lock)
        with NETCDF_LOCK:
            store = NetCDF4DataStore(manager, mode="r", lock=NETCDF_LOCK)  # type: ignore[no-untyped-call]
            dataset = xr.open_dataset(store, cache=False)
    except (OSError, RuntimeError, ValueError) as error:
        if isinstance(error, OSError) and error.errno == errno.ENOLCK:
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise InputError(
            f"{path}: is cut short or damaged; if it is a copy, copy it again"
        ) from None
    dataset.encoding["source"] = str(path)
    return dataset


def _identity(path: Path) -> tuple[int, int, int]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _open_unchanged(path: Path, identity: tuple[int, int, int], mode: str) -> Any:
    """Open a file, unless its `identity` (inode, size and time) shows that it has been replaced.

    When many files are open, xarray closes some and later opens them again by name.
    """
    if _identity(path) != identity:
        raise InputError(f"{path}: has been replaced since it was opened; open it again")
    return open_unguarded(path)


def _check_format(attrs: dict[Any, Any], path: Path) -> None:
    if "format_version" not in attrs or "roughgas_version" not in attrs:
        raise InputError(f"{path}: is a netCDF file, but not a roughgas result")
    if not str(attrs["format_version"]).isdigit() or int(attrs["format_version"]) > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format_version {attrs['format_version']}, newer than the "
            f"{FORMAT_VERSION} that this roughgas reads; upgrade roughgas to open it"
        )


class _LazyField(BackendArray):
    """This array reads a field of an unfinished run on demand.

    If the run has finished meanwhile, the values come from its final file. If another run has taken
    its place, reading raises `InputError`.
    """

    def __init__(
        self, name: str, columns: dict[str, RecordVariable], result: Path, units: str
    ) -> None:
        self._name, self._column, self._result, self._units = name, columns[name], result, units
        self.shape, self.dtype = self._column.shape, self._column.dtype
        # The mean temperatures tell this run from another that takes its place.
        self._log_T = columns["log_T_frame"]
        self._last_log_T = self._log_T[-1:]

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        with contextlib.suppress(FileNotFoundError, ValueError):
            values = self._column[key]
            if np.array_equal(self._log_T[-1:], self._last_log_T):
                return values
        with contextlib.suppress(InputError, KeyError), open_file(self._result) as packed:
            same = packed.isel(s=slice(self.shape[0]))
            if same.attrs["field_units"] == self._units and np.array_equal(
                same["log_T_frame"][-1:], self._last_log_T
            ):
                return same[self._name].variable[key].values
        raise InputError("the run has been restarted since it was opened; open it again")


def _open_journal(journal: Journal) -> xr.Dataset:
    header = journal.read_header()
    _check_format(header.attrs, journal.folder)
    journal = Journal(journal.result.absolute())  # The current directory may change later.
    columns, units = journal.columns(header), header.attrs["field_units"]
    variables = {}
    for name, (dims, attrs) in header.variables().items():
        data: Any
        if name not in columns:
            data = header.constant(name, columns["s"].shape[0])
        elif name in header.fields.names:
            data = indexing.LazilyIndexedArray(_LazyField(name, columns, journal.result, units))
        else:
            data = columns[name][:]
        variables[name] = xr.Variable(dims, data, attrs)
    return xr.Dataset(variables, attrs=current_attrs(header.attrs) | {"stop_reason": "unfinished"})


def read_frame(
    journal: Journal, header: Header, index: int, sample: dict[str, float]
) -> xr.Dataset:
    """Return one frame of a run in progress, with the `sample` of the time series at that time."""
    columns, variables = journal.columns(header), {}
    for name, (dims, attrs) in header.variables().items():
        values: Any
        if name in (*header.axes, *header.bounds):
            values = header.constant(name, 1)
        elif name in header.series:
            dims, values = (), sample[name]
        else:
            dims = dims[1:]
            values = columns[name][index] if name in columns else header.constant(name, 1)[0]
        variables[name] = xr.Variable(dims, values, attrs)
    return xr.Dataset(variables, attrs=current_attrs(header.attrs)).set_coords(["s", "s_series"])
