"""This module tells the user, once, that a command is slow because numba is compiling code."""

import contextlib
import logging
import sys
from collections.abc import Iterator

NOTICE = "compiling for this kind of case, which takes a few seconds; later commands will not wait"


class _NoticeHandler(logging.Handler):
    """This log handler tells the user to wait when numba compiles its first function."""

    is_due = False

    def emit(self, record: logging.LogRecord) -> None:
        if self.is_due:
            print(NOTICE, file=sys.stderr, flush=True)
        self.is_due = False


_notice = _NoticeHandler()


@contextlib.contextmanager
def compile_notice() -> Iterator[None]:
    """Tell the user, once, to wait if numba compiles any function inside this context."""
    log = logging.getLogger("roughgas.compiler")
    level, _notice.is_due = log.level, True
    log.setLevel(logging.INFO)
    log.addHandler(_notice)
    try:
        yield
    finally:
        log.removeHandler(_notice)
        log.setLevel(level)


def silence_notice_if(is_quiet: bool) -> bool:
    """Hide the message about compiling if `is_quiet`, and return `is_quiet` for typer to use."""
    _notice.is_due &= not is_quiet
    return is_quiet
