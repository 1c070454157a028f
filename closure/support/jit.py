"""The compiler flags, and a disk cache that survives edits, concurrent starts and damage."""

import contextlib
import functools
import gc
import hashlib
import operator
import os
import shutil
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numba.extending
from filelock import BaseFileLock, Timeout
from llvmlite import binding

from closure.support.compiler import check_compiler
from closure.support.locks import system_lock
from closure.support.processor import vector_width
from closure.support.signatures import as_declared, checked

Function = TypeVar("Function", bound=Callable[..., Any])

# Seconds to wait for a process that is compiling: in silence, and in all.
QUIET_WAIT, LONGEST_WAIT = 3.0, 120.0

# Files that kernels in other folders compile too.
SHARED_FORMULAS = [
    Path(__file__).parents[1] / name
    for name in ("kinetic/brackets.py", "two_temperatures/two_fluxes.py", "particles/collision.py")
]

check_compiler()

# No fastmath: NaN must propagate, so that a failed step is seen and taken again.
_FLAGS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
# Kernels make no arrays. Without numba's count of references they compile and start sooner.
_UNCOUNTED = {"_nrt": False, **_FLAGS}


def inline(function: Function) -> Function:
    """Compile a formula that is pasted into each loop that calls it."""
    # As an overload, since `njit` would compile it anew for each value of a constant argument.
    return overloaded(function, lambda *_, **__: function)


def subroutine(function: Function) -> Function:
    """Compile a loop that other compiled code calls."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_UNCOUNTED)(function))


def overloaded(declaration: Function, choose: Callable[..., Any]) -> Function:
    """A formula whose source `choose` picks from the types of its arguments."""
    # Only a function that counts references may return a slice.
    options = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": True, **_FLAGS}
    numba.extending.overload(declaration, jit_options=options, strict=False)(choose)
    return declaration


_loading: list[float] = []


def running_seconds() -> float:
    """A clock that stands still while kernels are compiled or loaded."""
    return time.perf_counter() - sum(_loading)


# The arguments whose types may change between calls, and how each tells its variant.
_VARIANT_OF: dict[str, Callable[[Any], Any]] = {
    "law": type,
    "scheme": lambda scheme: (len(scheme.axes), len(scheme.graded)),
    "factors": operator.attrgetter("itemsize"),
}


def entry_point(function: Function) -> Function:
    """Compile, or load from disk, a function that Python calls; its first call sets its types.

    Whatever is declared a float is compiled as one. Arrays must keep their type and dimensions, and
    be contiguous. Only the arguments in `_VARIANT_OF` may change their types; each variant is
    compiled apart. Calls are checked against all that only if ROUGHGAS_CHECK_KERNELS is 1.
    """
    compiled: dict[Any, Any] = {}
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    varying = [
        (index, _VARIANT_OF[name]) for index, name in enumerate(names) if name in _VARIANT_OF
    ]

    def load(arguments: tuple[Any, ...]) -> Any:
        started, declared = time.perf_counter(), as_declared(function, arguments)
        kernel = _load(function, tuple(map(numba.typeof, declared)))
        _loading.append(time.perf_counter() - started)
        is_checked = os.environ.get("ROUGHGAS_CHECK_KERNELS") == "1"
        return checked(kernel, function, declared) if is_checked else kernel

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        variant: Any = None
        for index, variant_of in varying:
            variant = variant, variant_of(arguments[index])
        if (kernel := compiled.get(variant)) is None:
            kernel = compiled[variant] = load(arguments)
        return kernel(*arguments)

    return cast(Function, call)


@functools.cache
def cache_folder(sources: Path) -> Path | None:
    """A folder named after all the files under `sources`, since numba itself watches only one."""
    machine = numba.__version__, binding.get_host_cpu_features().flatten(), vector_width()
    digest = hashlib.sha256(repr(machine).encode())
    for source in Path(__file__), *SHARED_FORMULAS, *sorted(sources.rglob("*.py")):
        digest.update(source.read_bytes())
    try:
        root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
        folder = Path(root or Path.home() / ".cache") / "roughgas" / digest.hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "writable").touch()
    except (OSError, RuntimeError) as error:
        warnings.warn(
            f"cannot keep the compiled solver ({error}), so every start compiles it again; "
            "set NUMBA_CACHE_DIR to a folder you can write to",
            stacklevel=2,
        )
        return None
    return folder


def _load(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    folder = cache_folder(Path(function.__code__.co_filename).parent)
    # Processes that write one index of numba's at once can corrupt it. Each variant has its own.
    name = f"{function.__name__}-{hashlib.sha256(repr(signature).encode()).hexdigest()[:8]}"
    if folder is not None and (lock := _acquired_lock(folder, name)):
        own_folder = folder / name
        try:
            for _ in range(2):
                with contextlib.suppress(Exception):
                    return _compile(function, signature, own_folder)
                shutil.rmtree(own_folder, ignore_errors=True)
        finally:
            lock.release()
    # A fault that was not the cache's is raised again here.
    return _compile(function, signature, None)


_given_up: set[Path] = set()  # so that each kernel does not wait anew


def _acquired_lock(folder: Path, name: str) -> BaseFileLock | None:
    if folder in _given_up:
        return None
    try:
        lock = system_lock(folder / f"{name}.lock")
        try:
            lock.acquire(timeout=QUIET_WAIT)
        except Timeout:
            print(f"waiting for another process that compiles into {folder}", file=sys.stderr)
            lock.acquire(timeout=LONGEST_WAIT - QUIET_WAIT)
    except OSError as error:
        _given_up.add(folder)
        cause = (
            f"it is still locked after {LONGEST_WAIT:g} s" if isinstance(error, Timeout) else error
        )
        warnings.warn(
            f"compiling without the cache, since {cause}; set NUMBA_CACHE_DIR to a local folder",
            stacklevel=2,
        )
        return None
    return lock


def _compile(function: Callable[..., Any], signature: tuple[Any, ...], folder: Path | None) -> Any:
    dispatcher = numba.njit(**_UNCOUNTED)(function)
    if folder is not None:
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = users_folder
    was_collecting = gc.isenabled()
    gc.disable()  # it would take a tenth of the time, and find little
    try:
        # Not the dispatcher, whose look at the types costs as much as a small grid's arithmetic.
        return dispatcher.compile(signature)
    finally:
        if was_collecting:
            gc.enable()
