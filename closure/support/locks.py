"""Locks between processes, which the system releases when their holder is killed."""

import errno
import sys
from pathlib import Path

from filelock import BaseFileLock, FileLock

# The last is Linux's own ENOTSUPP, which some network file systems let out.
UNSUPPORTED = errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, 524


class LocksMissing(OSError):
    """The file system has no locks, as on some Lustre and NFS mounts."""


def system_lock(path: Path) -> BaseFileLock:
    """Not yet acquired. Raises `LocksMissing`.

    Without `flock`, filelock takes the file's existence for the lock, which then outlives a kill.
    """
    path.touch()
    if not has_locks(path):
        raise LocksMissing(f"the file system of {path.parent} has no locks")
    return FileLock(path)


def has_locks(path: Path) -> bool:
    """Whether the file's system has them, as far as can be told."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in UNSUPPORTED
    return True
