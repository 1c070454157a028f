"""This module checks output paths, and replaces files atomically.

A reader sees either the old file or the new one, and never a file that is half written.
"""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from closure import InputError

if TYPE_CHECKING:
    import xarray as xr

DRAFT = "draft"


@contextlib.contextmanager
def atomic_write(path: Path, folder: Path | None = None) -> Iterator[Path]:
    """Yield a temporary path to write, and then rename that file to `path` atomically.

    If a `folder` is given, which the caller must have locked, the temporary file has a fixed name
    there. It then overwrites any that a killed process left behind.
    """
    path = follow_link(path)
    draft = folder / DRAFT if folder else path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(path)
        _sync_folder(path.parent)
    finally:
        # After a failed write the netCDF library keeps the file open, and with it the space.
        with contextlib.suppress(OSError):
            os.truncate(draft, 0)
        draft.unlink(missing_ok=True)


def _sync_folder(folder: Path) -> None:
    """Flush a folder to the disk, if the system can, so that a power cut cannot undo a rename."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def follow_link(path: Path) -> Path:
    """Return the target of a symbolic link, even if it does not exist yet, or else the path."""
    return Path(os.path.realpath(path)) if os.path.islink(path) else path  # noqa: PTH114


def expand_user(path: str | os.PathLike[str]) -> Path:
    """Return the path with ~ expanded. A name such as ~case.toml, which names no user, is kept."""
    try:
        return Path(path).expanduser()
    except (RuntimeError, ValueError):
        return Path(path)


def check_writable(path: Path) -> None:
    """Raise `InputError` if the output could not be written, so that no work is wasted."""
    path = follow_link(path)
    try:
        if path.is_symlink():
            raise InputError(f"output = {path}: is a loop of symbolic links")
        if path.exists() and not path.is_file():
            raise InputError(f"output = {path}: is not a plain file; give a file's name")
        if not path.parent.is_dir():
            raise InputError(f"output = {path}: the folder {path.parent} does not exist")
        probe = path.with_name(f".{os.getpid()}.{path.name}")
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(f"output = {path}: cannot be written ({error.strerror})") from None


def check_netcdf_name(path: Path, key: str = "") -> None:
    """Raise `InputError` for a path that has a backslash or is not UTF-8, which netCDF misreads."""
    name = os.path.realpath(path)
    readable = name.encode("utf-8", "replace").decode()
    if readable != name or (os.sep != "\\" and "\\" in name):
        raise InputError(
            f"{key}{readable}: netCDF cannot use a path with a backslash, or with letters that "
            "are not in UTF-8; choose another"
        )


def check_result_path(path: Path) -> None:
    check_netcdf_name(path, "output = ")
    check_writable(path)


def save_dataset(dataset: "xr.Dataset", path: Path) -> None:
    """Write a dataset to a netCDF file atomically."""
    from hydro.storage.netcdf import writing

    # HDF5 crashes on strings of variable length in a file that is opened twice.
    texts = {
        name: {"dtype": "S1", "zlib": True}
        for name, variable in dataset.variables.items()
        if variable.dtype.kind in "UO"
    }
    with atomic_write(path) as draft, writing(draft):
        dataset.to_netcdf(draft.absolute(), engine="netcdf4", encoding=texts)
