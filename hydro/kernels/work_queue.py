"""This module lets threads share work through an atomic counter, which acts as a work queue.

Each thread takes the next piece of work when it is free, so a slow thread delays no other.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from closure.support.arrays import Integers
from closure.support.jit import entry_point
from hydro.kernels.simd.vector_type import pointer_to


@intrinsic
def next_task(_: Any, counter: Any) -> Any:
    """Add 1 to the integer at the pointer `counter` atomically, and return its previous value."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", values[0], ir.IntType(64)(1), "acq_rel")

    return types.int64(counter), emit


@intrinsic
def _atomic_load(_: Any, counter: Any) -> Any:

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load_atomic(values[0], "acquire", 8)

    return types.int64(counter), emit


@entry_point
def wait_for(counter: Integers, least: int, spins: int, announced: Integers) -> bool:
    """Add 1 to `announced`, then return whether `counter` reaches `least` within `spins` reads.

    Other threads change `counter`, and watch `announced` to learn that this thread is waiting.
    """
    next_task(pointer_to(announced))
    while spins and _atomic_load(pointer_to(counter)) < least:
        spins -= 1
    return spins > 0
