"""Locks between processes, which the system releases when their holder is killed."""

import errno
import sys
from pathlib import Path

from filelock import BaseFileLock, FileLock


class LocksMissing(OSError):
    """The file system has no locks, as on some Lustre and NFS mounts."""


def system_lock(path: Path) -> BaseFileLock:
    """Not yet acquired. Raises `LocksMissing`.

    Without `flock`, filelock takes the file's existence for the lock, which then outlives a kill.
    """
    if sys.platform != "win32":
        import fcntl

        with path.open("ab") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_UN)
            except OSError as error:
                if error.errno in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
                    raise LocksMissing(f"the file system of {path.parent} has no locks") from None
                raise
    return FileLock(path)
