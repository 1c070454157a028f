"""The exceptions for bad input, and the warning for doubtful input."""

import contextlib
import contextvars
import warnings
from collections.abc import Iterator

_IS_MUTED = contextvars.ContextVar("is_muted", default=False)


class InputError(ValueError):
    """Bad input. The message starts with the key, then gives the value and what is allowed."""


class OutsideTheory(InputError):
    """Each value is in its range, but the theory has no answer for these grains."""


class RunWarning(UserWarning):
    """Numbers need care: a run is under-resolved, or an input is outside the theory's range."""


def warn(text: str, stacklevel: int) -> None:
    """For what a result also records, and a caller may therefore have `muted`."""
    if not _IS_MUTED.get():
        warnings.warn(text, RunWarning, stacklevel=stacklevel + 1)


@contextlib.contextmanager
def muted() -> Iterator[None]:
    """In this thread alone; the filters of `warnings` are shared by all."""
    token = _IS_MUTED.set(True)
    try:
        yield
    finally:
        _IS_MUTED.reset(token)
