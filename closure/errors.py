"""This module defines the exceptions for bad input, and the warning for doubtful input."""

import contextlib
import contextvars
import warnings
from collections.abc import Iterator

_IS_MUTED = contextvars.ContextVar("is_muted", default=False)


class InputError(ValueError):
    """An `InputError` reports bad input.

    The message starts with the input's key, then gives the value and what is allowed. The attribute
    `key` holds the key for callers that must tell errors apart, and is None if it was not set.
    """

    def __init__(self, *args: object, key: str | None = None) -> None:
        super().__init__(*args)
        self.key = key


class OutsideTheory(InputError):
    """This error says that the theory has no answer, although each input is in its range."""


class RunWarning(UserWarning):
    """This warning says that a run is under-resolved, or an input is beyond the theory's range."""


def warn(text: str, stacklevel: int) -> None:
    """Issue a `RunWarning`, except inside a `with muted()` block.

    Use this function for warnings that are also stored in the result.
    """
    if not _IS_MUTED.get():
        warnings.warn(text, RunWarning, stacklevel=stacklevel + 1)


@contextlib.contextmanager
def muted() -> Iterator[None]:
    """Silence this module's `warn` in this thread. Python's filters would affect every thread."""
    token = _IS_MUTED.set(True)
    try:
        yield
    finally:
        _IS_MUTED.reset(token)
