"""Writing a file so that a reader sees the old one or the new one, never half of either."""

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
def replacing(path: Path, folder: Path | None = None) -> Iterator[Path]:
    """Yield a draft to write, which then takes the place of `path`.

    In a `folder` that the caller has locked, the next draft overwrites one left by a kill.
    """
    draft = folder / DRAFT if folder else path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    finally:
        # After a failed write the netCDF library keeps the file open, and with it the space.
        with contextlib.suppress(OSError):
            os.truncate(draft, 0)
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def netcdf_errors() -> Iterator[None]:
    """netCDF reports a full disk as a `RuntimeError`."""
    try:
        yield
    except RuntimeError as error:
        raise OSError(f"{error}, as when the disk is full") from error


def expanded(path: str | os.PathLike[str]) -> Path:
    """With ~ as the home folder. A name such as ~case.toml, which is nobody's home, is kept."""
    try:
        return Path(path).expanduser()
    except (RuntimeError, ValueError):
        return Path(path)


def check_writable(path: Path) -> None:
    """Refuse, before any work is done, an output that could not be written."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"output = {path}: is not a plain file; give a file's name")
        if not path.parent.is_dir():
            raise InputError(f"output = {path}: the folder {path.parent} does not exist")
        probe = path.with_name(f".{os.getpid()}.{path.name}")
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(f"output = {path}: cannot be written ({error.strerror})") from None


def save_dataset(dataset: "xr.Dataset", path: Path) -> None:
    with netcdf_errors(), replacing(path) as draft:
        dataset.to_netcdf(draft, engine="netcdf4")
