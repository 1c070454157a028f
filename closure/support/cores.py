"""This module finds how many cores this process may use."""

import functools
import math
import os

from closure.support.cgroups import cpu_quota


def available_cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(allowed or 1, _quota()))


_quota = functools.cache(cpu_quota)
