"""This module chooses where compiled kernels are kept on disk.

numba ties a function's cached code to the one file that defines the function, and misses edits to
the formulas that the function calls. So each kernel is compiled as if it were defined in a copy of
its file, and the copy's path holds a hash of everything that the code depends on. Each copy serves
one signature. Processes that write its cache at the same time therefore write the same bytes, and
need no lock.
"""

import contextlib
import functools
import hashlib
import os
import shutil
import time
import warnings
from pathlib import Path

from closure.support.sources import digest_of_sources, has_stale_bytecode

UNUSED_SECONDS = 30 * 86400  # The code of other versions is removed after this long without use.
_MARKER = "writable"  # Each process that uses a folder touches this file in it.


def copy_of_source(source: Path, name: str, variant: str, compiler: str) -> Path | None:
    """Copy a function's source file into the cache, where numba will keep its compiled code.

    Return the copy's path, or None if the code must not be cached. `variant` describes the types of
    the function's arguments. `compiler` describes the libraries and the processor.
    """
    sources = digest_of_sources(source)
    folder = _folder(_short_hash(sources + compiler)) if sources else None
    if folder is None:
        return None
    copy = folder / f"{name}_{_short_hash(source.name + variant)}.py"
    if not copy.exists() and has_stale_bytecode():
        return None
    # numba discards the cache if the copy is written again.
    with contextlib.suppress(OSError), copy.open("xb") as file:
        file.write(source.read_bytes())
    return copy


def discard(copy: Path) -> None:
    """Remove the code that numba has cached for a copy of a source file."""
    for folder in _numba_folders(copy.parent):
        for file in folder.glob(f"{copy.stem}.*"):
            with contextlib.suppress(OSError):
                file.unlink()


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@functools.cache
def _folder(name: str) -> Path | None:
    """Create and return the cache folder of this name, or warn and return None if that fails."""
    try:
        root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
        folder = Path(root or Path.home() / ".cache").absolute() / "roughgas" / name
        is_new = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _MARKER).touch()
    except (OSError, RuntimeError) as error:
        warnings.warn(
            f"cannot keep the compiled solver ({error}), so every start compiles it again; "
            "set NUMBA_CACHE_DIR to a folder you can write to",
            stacklevel=2,
        )
        return None
    if is_new:
        _remove_unused(folder.parent)
    return folder


def _numba_folders(folder: Path) -> list[Path]:
    """Return the folders in which numba may keep compiled code for the source files in `folder`."""
    return [folder / "__pycache__", *folder.parents[1].glob(f"{folder.name}_*")]


def _remove_unused(root: Path) -> None:
    """Remove the cache folders that no process has used for 30 days."""
    for marker in root.glob(f"{'[0-9a-f]' * 16}/{_MARKER}"):
        with contextlib.suppress(OSError):
            if time.time() - marker.stat().st_mtime > UNUSED_SECONDS:
                for folder in *_numba_folders(marker.parent), marker.parent:
                    shutil.rmtree(folder, ignore_errors=True)
