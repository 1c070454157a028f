"""This module makes the netCDF library safe for threads, and for file systems without locks.

All other code uses the library through this module.
"""

import contextlib
import ctypes
import errno
import os
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from closure.support.locks import has_locks

LOCKING = "HDF5_USE_FILE_LOCKING"
PROBE_BYTES = 2**20

# HDF5 fails where it cannot lock a file, and ours need no lock: each is written under another name.
# HDF5 reads this variable only once, when it is loaded.
_is_unset = LOCKING not in os.environ
os.environ.setdefault(LOCKING, "FALSE")
import netCDF4  # noqa: E402

if _is_unset:
    del os.environ[LOCKING]

FILL_VALUES: dict[str, Any] = netCDF4.default_fillvals


class _LibraryLock:
    """This lock admits one thread at a time to the netCDF library, which crashes with two.

    Unlike an ordinary lock it can be pickled, which xarray requires.
    """

    def __init__(self) -> None:
        self.renew()

    def renew(self) -> None:
        self._lock = threading.RLock()

    def acquire(self, blocking: bool = True) -> bool:
        return self._lock.acquire(blocking)

    def release(self) -> None:
        self._lock.release()

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()

    def __reduce__(self) -> str:
        return "NETCDF_LOCK"


NETCDF_LOCK = _LibraryLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=NETCDF_LOCK.renew)


class NetcdfFile(netCDF4.Dataset):
    """A `NetcdfFile` waits for other threads to leave the netCDF library before it closes.

    That is needed because the garbage collector may close it from any thread.
    """

    def close(self) -> Any:
        with NETCDF_LOCK:
            return super().close()


# A file that is open when Python ends outlives this class unless something holds it, and the
# library then prints an error.
ctypes.pythonapi.Py_IncRef(ctypes.py_object(NetcdfFile))


def open_unguarded(path: Path, mode: Any = "r") -> NetcdfFile:
    """Open a netCDF file. The caller must hold the thread lock `NETCDF_LOCK` while using it."""
    # The library would strip a name's leading spaces, and take one with a colon for an address.
    with NETCDF_LOCK, _explain_missing_locks(path):
        return NetcdfFile(path.absolute(), mode)


@contextlib.contextmanager
def opened(path: Path, mode: str = "r") -> Iterator[Any]:
    """Yield an open netCDF file, and keep other threads out of the library until it closes."""
    with NETCDF_LOCK, open_unguarded(path, mode) as file:
        yield file


@contextlib.contextmanager
def writing(draft: Path) -> Iterator[None]:
    """Keep other threads out of netCDF while the file `draft` is written, and explain any failure.

    The netCDF library hides why a write failed. So one more write is tried directly, to raise the
    operating system's own `OSError`, such as a full disk.
    """
    try:
        with NETCDF_LOCK, _explain_missing_locks(draft):
            yield
    except RuntimeError as error:
        if not str(error).startswith("NetCDF"):
            raise
        with draft.open("ab") as file:
            file.write(bytes(PROBE_BYTES))
            file.flush()
            os.fsync(file.fileno())
        raise OSError(errno.EIO, f"{error}, though the disk has room now") from error


@contextlib.contextmanager
def _explain_missing_locks(path: Path) -> Iterator[None]:
    """Replace an `OSError` by advice on HDF5's locking, if the file system has no locks."""
    try:
        yield
    except OSError as error:
        if error.errno == errno.ENOLCK or has_locks(path):
            raise
        raise OSError(
            errno.ENOLCK,
            "this file system has no locks, and the netCDF library was loaded with them on; set "
            f"{LOCKING}=FALSE before Python starts",
        ) from error
