"""This module lets compiled code use an array's memory directly, while the array exists."""

from typing import Any

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from closure.support.jit import inline


@intrinsic
def pointer_to(_: Any, array: Any) -> Any:
    """Return a pointer to a contiguous array. Its indices are not checked and do not wrap."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return cgutils.create_struct_proxy(array)(context, builder, value=values[0]).data

    is_contiguous = array == types.Array(array.dtype, array.ndim, "C")
    return (types.CPointer(array.dtype)(array), emit) if is_contiguous else None


@inline
def borrowed(array: Any) -> Any:
    """Return a view of an array that can be passed around without counting references to it."""
    return numba.carray(pointer_to(array), array.shape)
