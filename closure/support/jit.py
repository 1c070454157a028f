"""Compile kernels with numba, through its documented interface alone.

docs/kernels.md says how to use the decorators.
"""

import contextlib
import functools
import gc
import inspect
import logging
import os
import sys
import time
import typing
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import llvmlite
import numba
import numpy as np
from numba.core.errors import TypingError
from numba.extending import is_jitted, overload

from closure.errors import InputError
from closure.support import kernel_cache
from closure.support.arrays import Floats, Integers
from closure.support.processor import describe_processor

Function = TypeVar("Function", bound=Callable[..., Any])

# There is no fastmath: NaN must propagate, so that a failed step is seen and taken again.
_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}

_log = logging.getLogger("roughgas.compiler")
_class_of_record: dict[Any, type] = {}  # The Python class of each named tuple, by its numba type.
_compiling_seconds: list[float] = []

if not is_jitted(numba.njit(lambda: None)):
    raise InputError("NUMBA_DISABLE_JIT is set, but the kernels only run compiled; unset it")


def inline(function: Function) -> Function:
    """Let compiled code call a function, which is pasted into each caller."""
    return overloaded(function, lambda _: function)


def subroutine(function: Function) -> Function:
    """Let compiled code call a whole loop, which is not pasted in and so has its own registers."""
    return overloaded(function, lambda _: function, is_pasted=False)


def only_with(record: type) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Like `inline`, for a function that is needed only if an argument is of the class `record`.

    In other calls it is not compiled, does nothing, and returns false.
    """
    return lambda function: overloaded(
        function, lambda given: function if record in given else _skip
    )


def _skip(*_: Any) -> bool:
    return False


def overloaded(
    declaration: Function, choose: Callable[[set[type]], Any], is_pasted: bool = True
) -> Function:
    """Let compiled code call `declaration`, and paste in the function that `choose` returns.

    `choose` is called while compiling, with the classes of the named tuples among the arguments.
    """

    def implementation(*kinds: Any) -> Any:
        _log.info("compiling %s", declaration.__name__)
        return choose({_class_of_record[kind] for kind in kinds if kind in _class_of_record})

    # An `njit` function would be compiled anew for each value of a constant argument.
    options = _OPTIONS | {"forceinline": is_pasted}
    overload(declaration, jit_options=options, strict=False)(implementation)
    return declaration


def entry_point(function: Function) -> Function:
    """Let Python call a kernel, which is compiled or loaded for each new set of argument types.

    A call raises `TypeError` if an array is strided, or if its dtype is not the declared one. A
    whole number is converted where a float is declared.
    """
    by_signature: dict[Any, Any] = {}
    by_classes: dict[tuple[type, ...], Any] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        classes = tuple(map(type, arguments))
        if kernel := by_classes.get(classes):
            try:
                return kernel(*arguments)
            except TypeError:
                pass  # numba has checked the dtypes, dimensions and strides, and one differs.
        hints = _declared_types(function).items()
        arguments = tuple(
            _as_declared(value, hint, f"{function.__name__}: {name}")
            for value, (name, hint) in zip(arguments, hints, strict=True)
        )
        signature = tuple(map(numba.typeof, arguments))
        if signature not in by_signature:
            with _while_compiling():
                by_signature[signature] = _compiled(function, signature)
        kernel = by_classes[classes] = by_signature[signature]
        return kernel(*arguments)

    return cast(Function, call)


def running_seconds() -> float:
    """Read a clock that stands still while kernels are compiled or loaded."""
    return time.perf_counter() - sum(_compiling_seconds)


@functools.cache
def _declared_types(owner: Any) -> dict[str, Any]:
    """Return the annotation of each argument of a function, or of each field of a named tuple."""
    hints = typing.get_type_hints(owner)
    return {name: hints.get(name) for name in inspect.signature(owner).parameters}


def _as_declared(value: Any, hint: Any, name: str) -> Any:
    """Check a value against its annotation, and return it with floats where those are declared."""
    if hint is float:
        return float(value)
    if hint is int and not isinstance(value, int | np.integer):
        raise TypeError(f"{name} is {value!r}, but the kernel needs a whole number")
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError(f"{name} is a strided array, but the kernel needs a contiguous one")
        if (dtype := _declared_dtype(hint)) not in (None, value.dtype):
            raise TypeError(f"{name} is an array of {value.dtype}, but the kernel needs {dtype}")
    elif hasattr(value, "_fields"):
        record: Any = type(value)
        fields = _declared_types(record).items()
        value = record(*(_as_declared(getattr(value, f), of, f"{name}.{f}") for f, of in fields))
        _class_of_record[numba.typeof(value)] = record
    elif isinstance(value, tuple):
        hints = typing.get_args(hint)
        if len(hints) != len(value) or ... in hints:
            hints = (hints[0] if hints[1:] == (...,) else None,) * len(value)
        value = tuple(_as_declared(*pair, name) for pair in zip(value, hints, strict=True))
    return value


def _declared_dtype(hint: Any) -> str | None:
    for dtype, declared in ("float64", Floats), ("int64", Integers):
        if hint in (declared, declared | None):
            return dtype
    return None


@contextlib.contextmanager
def _while_compiling() -> Iterator[None]:
    started, was_collecting = time.perf_counter(), gc.isenabled()
    gc.disable()  # The search for garbage would take a tenth of the time, and find little.
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()
        _compiling_seconds.append(time.perf_counter() - started)


def _compiled(function: Any, signature: tuple[Any, ...]) -> Any:
    """Return a numba function that accepts this signature alone, from the disk if it is there."""
    code, copy = function.__code__, None
    if function.__qualname__ == function.__name__:  # A nested one also depends on outer values.
        variant = repr((function.__module__, signature))
        copy = kernel_cache.copy_of_source(
            Path(code.co_filename), function.__name__, variant, _describe_compiler()
        )
    if copy is not None:
        relocated = FunctionType(code.replace(co_filename=str(copy)), function.__globals__)
        for _ in range(2):
            try:
                return numba.njit([signature], cache=True, **_OPTIONS)(relocated)
            except TypingError:
                break  # It is raised again below, with the name of the true file.
            except Exception:  # A damaged file or a full disk can raise nearly anything.
                kernel_cache.discard(copy)
    return numba.njit([signature], **_OPTIONS)(function)


# This line only saves time. CPython keeps frames in blocks of 16 kB, and asks the system for a new
# block whenever a call overflows one, which numba's deep recursion does 50,000 times in a compile.
# A frame of just over 512 kB gets a block of 1 MB, whose other half holds the whole recursion.
_compiled.__code__ = _compiled.__code__.replace(co_stacksize=2**16 + 1)


def _describe_compiler() -> str:
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    settings = {name: value for name, value in os.environ.items() if name.startswith("NUMBA_")}
    settings.pop("NUMBA_CACHE_DIR", None)
    return repr((versions, describe_processor(), sorted(settings.items())))
