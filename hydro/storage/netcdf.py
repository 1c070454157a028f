"""The netCDF library, made safe for threads and for file systems without locks.

Every use of it goes through here.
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
# It reads this variable once, as it is loaded.
_is_unset = LOCKING not in os.environ
os.environ.setdefault(LOCKING, "FALSE")
import netCDF4  # noqa: E402

if _is_unset:
    del os.environ[LOCKING]

FILL_VALUES: dict[str, Any] = netCDF4.default_fillvals


class _Turn:
    """The library crashes if two threads are in it at once. It pickles, as xarray needs it to."""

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
        return "TURN"


TURN = _Turn()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=TURN.renew)


class File(netCDF4.Dataset):
    """The garbage collector may close it, from any thread."""

    def close(self) -> Any:
        with TURN:
            return super().close()


# A file that is open when Python ends outlives this class unless something holds it, and the
# library then prints an error.
ctypes.pythonapi.Py_IncRef(ctypes.py_object(File))


def open_unguarded(path: Path, mode: Any = "r") -> File:
    """Whoever uses the file must hold the `TURN`."""
    # The library would strip a name's leading spaces, and take one with a colon for an address.
    with TURN, _naming_locks(path):
        return File(path.absolute(), mode)


@contextlib.contextmanager
def opened(path: Path, mode: str = "r") -> Iterator[Any]:
    with TURN, open_unguarded(path, mode) as file:
        yield file


@contextlib.contextmanager
def writing(draft: Path) -> Iterator[None]:
    """The library hides why a write failed, so one more write to the draft asks the system."""
    try:
        with TURN, _naming_locks(draft):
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
def _naming_locks(path: Path) -> Iterator[None]:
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
