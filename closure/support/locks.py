"""This module provides file locks that the system releases when their holder is killed."""

import errno
import sys
from pathlib import Path

from filelock import BaseFileLock, FileLock

# The last is Linux's own ENOTSUPP, which some network file systems let out.
UNSUPPORTED = errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, 524


class LocksMissing(OSError):
    """This error says that the file system has no locks, as on some Lustre and NFS mounts."""


def system_lock(path: Path) -> BaseFileLock:
    """Return a lock on a file without acquiring it, or raise `LocksMissing`.

    Without `flock`, the filelock library would treat the file's existence as the lock, and such a
    lock would outlive a killed process.
    """
    path.touch()
    if not has_locks(path):
        raise LocksMissing(f"the file system of {path.parent} has no locks")
    return FileLock(path)


def has_locks(path: Path) -> bool:
    """Return False if the file system that holds this file is known to have no locks."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in UNSUPPORTED
    return True
