"""What the processor's vectors hold."""

import os

from llvmlite.binding import get_host_cpu_features


def vector_width() -> int:
    """In doubles. Either width runs anywhere, so the tests ask for the other one too."""
    forced = os.environ.get("ROUGHGAS_VECTOR_WIDTH")
    if forced in ("4", "8"):
        return int(forced)
    return 8 if get_host_cpu_features().get("avx512f") else 4
