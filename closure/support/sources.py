"""Tell whether the source files on disk are still the ones that this process has imported.

Compiled code is stored under a digest of its source files. If a file is edited while Python is
open, the digest describes the new file while the old one is compiled, and nothing may be stored.
"""

import hashlib
import os
from pathlib import Path

Stamps = dict[Path, tuple[int, int, int]]

_CLOSURE = Path(__file__).parents[1]
_stamps_at_import: dict[Path, Stamps] = {}


def watch(init_file: str) -> None:
    """Note the state of a package's files. Its `__init__.py` must call this first."""
    folder = Path(init_file).parent
    _stamps_at_import.setdefault(folder, _stamps(folder))


def digest_of_sources(kernel_file: Path) -> str | None:
    """Return a digest of `closure` and of the watched package that holds the kernel's file.

    The result is None if no watched package holds it, or if a file has changed since the import.
    """
    own = [folder for folder in _stamps_at_import if kernel_file.is_relative_to(folder)]
    if not own or not kernel_file.is_file():
        return None
    digest = hashlib.sha256()
    for folder in sorted({_CLOSURE, *own}):
        stamps = _stamps_at_import[folder]
        try:
            for path in stamps:
                digest.update(repr((str(path.relative_to(folder)), path.read_bytes())).encode())
        except OSError:
            return None
        if _stamps(folder) != stamps:
            return None
    return digest.hexdigest()


def _stamps(folder: Path) -> Stamps:
    """Return the size and the times of each module, which any edit changes, even an undone one."""
    stamps = {}
    for path in sorted(folder.rglob("*.py")):
        # An editor's lock or backup, such as ".#dense.py", is not a module.
        if path.stem.isidentifier() and os.access(path, os.R_OK):
            status = path.stat()
            stamps[path] = status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return stamps
