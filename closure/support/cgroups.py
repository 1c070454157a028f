"""This module reads the limits that a container or a batch system sets by Linux control groups."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")
# The files of the limit and the use, and the part of the use that is only a cache of files.
_MEMORY = (
    ("memory.max", "memory.current", ("inactive_file", "active_file")),
    (
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_inactive_file", "total_active_file"),
    ),
)


def memory_headroom() -> float:
    """Return how many more bytes this process may use, or infinity if there is no limit."""
    least = math.inf
    for folder in _own_groups("memory"):
        for limit, use, caches in _MEMORY:
            # "max", which is no number, means no limit.
            with contextlib.suppress(OSError, ValueError):
                free = int(_read(folder / limit)) - int(_read(folder / use))
                counts = dict(line.split() for line in _read(folder / "memory.stat").splitlines())
                least = min(least, max(0, free + sum(int(counts.get(key, 0)) for key in caches)))
    return least


def cpu_quota() -> float:
    """Return how many cores' worth of time this process may use, or infinity without a quota."""
    least = math.inf
    for folder in _own_groups("cpu"):
        for names in ("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"):
            with contextlib.suppress(OSError, ValueError):
                quota, period = map(int, " ".join(_read(folder / name) for name in names).split())
                least = min(least, quota / period if quota > 0 else math.inf)
    return least


def _own_groups(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's control group and its parents, whose limits all apply."""
    try:
        memberships = [line.split(":", 2) for line in _read(PROCESS / "cgroup").splitlines()]
        mounts = [line.split() for line in _read(PROCESS / "mountinfo").splitlines()]
    except OSError:
        return
    for _, controllers, group in memberships:
        if controllers and controller not in controllers.split(","):
            continue
        for _, _, _, root, place, *_, kind, _, options in mounts:
            is_own = controller in options.split(",") if controllers else kind == "cgroup2"
            if kind.startswith("cgroup") and is_own:
                # A container's mount may begin at its own group.
                own = PurePosixPath(group)
                inner = own.relative_to(root) if own.is_relative_to(root) else PurePosixPath()
                yield from (Path(place, part) for part in (inner, *inner.parents))


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")
