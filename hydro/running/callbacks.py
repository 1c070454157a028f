"""This module calls the user's own functions during a run."""

import numbers
from collections.abc import Callable
from typing import Any, NamedTuple


class CallbackError(Exception):
    """A `CallbackError` wraps an exception from a user's function, to tell it from the solver's."""

    def __init__(self, original: Exception) -> None:
        super().__init__(original)
        self.original = original


class Callbacks(NamedTuple):
    progress: Callable[[float], object] | None = None  # It is given the share that is done.
    on_output: Callable[[Any], object] | None = None  # It gets each frame, and may stop the run.


def call(callback: Callable[[Any], object], argument: object) -> object:
    """Call a user's function, and wrap any exception in a `CallbackError`."""
    try:
        return callback(argument)
    except Exception as error:
        raise CallbackError(error) from None


def call_on_output(on_output: Callable[[Any], object], frame: object) -> tuple[bool, str]:
    """Call the user's `on_output` with a frame, and return whether it asks to stop the run.

    Also return a warning if it returned something unexpected, or else "".
    """
    answer = call(on_output, frame)
    if answer is None:
        return False, ""
    what = f"on_output: returned {type(answer).__name__}, not True, False or None"
    if not (isinstance(answer, numbers.Number | str | bytes) or hasattr(answer, "dtype")):
        return False, f"{what}; the run goes on"  # It may be the axes of a plot.
    stops = bool(call(bool, answer))
    is_plain = isinstance(answer, bool) or getattr(answer, "dtype", None) == "bool"
    return stops, f"{what}; it counts as True, and ends the run" if stops and not is_plain else ""
