"""Writing a file so that a reader sees the old one or the new one, never half of either."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from closure import InputError

if TYPE_CHECKING:
    import xarray as xr


@contextlib.contextmanager
def replacing(path: Path, folder: Path | None = None) -> Iterator[Path]:
    """Yield a draft to write, which then takes the place of `path`.

    In a `folder` that the caller has locked, the next draft overwrites one left by a kill.
    """
    draft = folder / "draft" if folder else path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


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
    with replacing(path) as draft:
        dataset.to_netcdf(draft, engine="netcdf4")
