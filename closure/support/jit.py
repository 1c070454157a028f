"""This module has the decorators that compile numerical functions (kernels) with numba.

docs/contributing/kernels.md says how to use the decorators.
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
from numba import types
from numba.core.errors import TypingError
from numba.extending import is_jitted, overload, overload_attribute, overload_method

from closure.errors import InputError
from closure.support import kernel_cache
from closure.support.arrays import Floats, Integers
from closure.support.processor import describe_processor

Function = TypeVar("Function", bound=Callable[..., Any])

# There is no fastmath: NaN must propagate, so that a failed step is seen and taken again.
_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}

_log = logging.getLogger("roughgas.compiler")
_class_of_record: dict[Any, type] = {}  # The Python class of each named tuple, by its numba type.
_member_names: set[str] = set()  # numba knows these methods and constants of records.
_compiling_seconds: list[float] = []

if not is_jitted(numba.njit(lambda: None)):
    raise InputError("NUMBA_DISABLE_JIT is set, but the kernels only run compiled; unset it")


def inline(function: Function) -> Function:
    """Let compiled code call a function, which is pasted into each caller."""
    return _overloaded(function, lambda _: function, is_pasted=True)


def subroutine(function: Function) -> Function:
    """Let compiled code call a function that is compiled separately, as suits a large loop."""
    return _overloaded(function, lambda _: function, is_pasted=False)


def only_with(
    record: type | tuple[type, ...],
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Let compiled code call a function that acts only if an argument is of the class `record`.

    It is then pasted into its caller. Otherwise it is not compiled, does nothing and returns false.
    """

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        def choose(kinds: tuple[Any, ...]) -> Any:
            classes = (_class_of_record.get(kind, object) for kind in kinds)
            return function if any(issubclass(each, record) for each in classes) else _skip

        return _overloaded(function, choose, is_pasted=True)

    return decorate


def _skip(*_: Any) -> bool:
    return False


def _overloaded(function: Function, choose: Callable[[Any], Any], is_pasted: bool) -> Function:
    # An `njit` function would be compiled anew for each value of a constant argument.
    overload(function, **_overload_options(is_pasted))(_logged(function.__name__, choose))
    return function


def _overload_options(is_pasted: bool) -> dict[str, Any]:
    return {"jit_options": _OPTIONS | {"forceinline": is_pasted}, "strict": False}


def _logged(name: str, choose: Callable[[Any], Any]) -> Callable[..., Any]:
    """Wrap `choose`, which picks the function for numba to compile, so that each use is logged."""

    def implementation(*kinds: Any) -> Any:
        _log.info("compiling %s", name)
        return choose(kinds)

    return implementation


class Record:
    """Compiled code may use the methods and class constants of a named tuple that is a `Record`.

    They are looked up in the tuple's class while a kernel is compiled. So each class gets its own
    kernel, in which the methods are pasted in and the constants are fixed.
    """

    __slots__ = ()

    def __init_subclass__(cls) -> None:
        for name, member in vars(cls).items():
            if not name.startswith("__") and name not in _member_names:
                _member_names.add(name)
                (_register_method if callable(member) else _register_constant)(name, member)


def _register_method(name: str, method: Any) -> None:
    implementation = _logged(name, lambda kinds: _member(kinds[0], name))
    # numba binds a call by this signature, which every override of the method must share.
    implementation.__signature__ = inspect.signature(method)  # type: ignore[attr-defined]
    overload_method(types.Type, name, **_overload_options(is_pasted=True))(implementation)


def _register_constant(name: str, _: Any) -> None:
    def implementation(kind: Any) -> Any:
        value = _member(kind, name)
        return None if value is None else lambda _: value

    overload_attribute(types.Type, name, **_overload_options(is_pasted=True))(implementation)


def _member(kind: Any, name: str) -> Any:
    return getattr(_class_of_record.get(kind), name, None)


def entry_point(function: Function) -> Function:
    """Let Python call a function that numba compiles for each new set of argument types.

    Compiled code is loaded from disk if it is there. A call raises `TypeError` if an array is not
    contiguous, or if its dtype is not the declared one. A whole number is converted where a float
    is declared.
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
    """Return a clock's reading in seconds, without the time spent compiling or loading code."""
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
    """Compile a function for the argument types in `signature`, or load it from the disk cache."""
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
