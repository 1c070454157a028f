"""This module gives compiled code two operations on integers that need no branch.

A branch whose outcome is as good as random costs the processor as much as dozens of additions.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from closure.support.jit import inline


@inline
def choose(condition: bool, if_true: int, if_false: int) -> int:
    """Return one of two integers."""
    return int(if_false) ^ ((int(if_true) ^ int(if_false)) & -int(condition))


@intrinsic
def lowest_bit(_: Any, number: Any) -> Any:
    """Return the place of the lowest bit that is set in a 64-bit integer other than 0."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.Constant(ir.IntType(1), 1))

    return types.int64(types.int64), emit
