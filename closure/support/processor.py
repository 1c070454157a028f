"""This module describes the features of the processor that compiled code depends on."""

import functools
import os

from llvmlite.binding import get_host_cpu_features, get_host_cpu_name


@functools.cache  # The kernels and the name of their cache must agree on it.
def vector_width() -> int:
    """Return how many doubles the processor handles in one vector (SIMD) instruction.

    The environment variable ROUGHGAS_VECTOR_WIDTH can force 4 or 8, and both work on any processor.
    """
    forced = os.environ.get("ROUGHGAS_VECTOR_WIDTH")
    if forced in ("4", "8"):
        return int(forced)
    return 8 if get_host_cpu_features().get("avx512f") else 4


def describe_processor() -> str:
    """Return a text that differs between any two processors that need different code."""
    return f"{get_host_cpu_name()} {get_host_cpu_features().flatten()} {vector_width()}"
