"""This module detects source files that were edited after this process imported them.

Compiled code is stored under a hash of its source files. After such an edit, the old code would be
stored under the new file's hash, so nothing may be stored.
"""

import functools
import hashlib
import os
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path

Stamp = tuple[int, int, int] | None

_CLOSURE = Path(__file__).parents[1]
_stamps_at_import: dict[Path, dict[str, Stamp]] = {}


def watch(init_file: str, folder: str = "", *files: str) -> None:
    """Record the sizes and times of a package's files, so that later edits can be detected.

    The package's `__init__.py` must call this first. To watch only the files that numba compiles,
    name their `folder` and any other `files`.
    """
    package = Path(init_file).parent
    modules = [str(package / name) for name in files]
    modules += (
        f"{parent}{os.sep}{name}"
        for parent, _, names in os.walk(package / folder)
        for name in names
        # An editor's lock or backup, such as ".#dense.py", is not a module.
        if name.endswith(".py") and name.removesuffix(".py").isidentifier()
    )
    _stamps_at_import.setdefault(package, {path: _stamp(path) for path in sorted(modules)})


def digest_of_sources(kernel_file: Path) -> str | None:
    """Return a hash of the source files on which the compiled code in `kernel_file` depends.

    These are the files of `closure` and of the file's own package. The result is None if that
    package did not call `watch`, or if a file has changed since the import.
    """
    own = [p for p, stamps in _stamps_at_import.items() if str(kernel_file) in stamps]
    if not own:
        return None
    packages = sorted({_CLOSURE, *own})
    try:
        digest = "".join(map(_digest, packages))
    except OSError:
        return None
    stamps = (item for package in packages for item in _stamps_at_import[package].items())
    return digest if all(_stamp(path) == stamp for path, stamp in stamps) else None


def has_stale_bytecode() -> bool:
    """Return whether Python loaded an outdated .pyc file for a module that numba compiles.

    That happens if an edit kept the file's size and, to the second, its time of modification.
    """
    watched = {path for stamps in _stamps_at_import.values() for path in stamps}
    loaders = (getattr(module, "__loader__", None) for module in list(sys.modules.values()))
    own = (each for each in loaders if isinstance(each, SourceFileLoader) and each.path in watched)
    return any(map(_is_stale, own))


@functools.cache
def _is_stale(loader: SourceFileLoader) -> bool:
    fresh = loader.source_to_code(loader.get_data(loader.path), loader.path)
    return loader.get_code(loader.name) != fresh


@functools.cache
def _digest(package: Path) -> str:
    digest = hashlib.sha256()
    for path in _stamps_at_import[package]:
        digest.update(path.removeprefix(str(package)).encode())
        digest.update(hashlib.sha256(Path(path).read_bytes()).digest())
    return digest.hexdigest()


def _stamp(path: str) -> Stamp:
    """Return a file's size and times, which any edit changes, even one that is undone."""
    try:
        status = Path(path).stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns
