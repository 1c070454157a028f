"""What the processor's vectors hold."""

import os

import llvmlite.binding


def vector_width() -> int:
    """In doubles. Either width runs anywhere, so the tests ask for the other one too."""
    forced = os.environ.get("ROUGHGAS_VECTOR_WIDTH")
    if forced in ("4", "8"):
        return int(forced)
    # If llvmlite lacks this, `check_compiler` says so as soon as a kernel is needed.
    features: dict[str, bool] = getattr(llvmlite.binding, "get_host_cpu_features", dict)()
    return 8 if features.get("avx512f") else 4
