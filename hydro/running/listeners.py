"""The user's own functions, which a run calls as it goes."""

import numbers
from collections.abc import Callable
from typing import Any, NamedTuple


class ListenerError(Exception):
    """Carries a listener's exception past the handlers of the run's own."""

    def __init__(self, original: Exception) -> None:
        super().__init__(original)
        self.original = original


class Listeners(NamedTuple):
    progress: Callable[[float], object] | None = None  # is told the share that is done
    on_output: Callable[[Any], object] | None = None  # is given each frame; true stops the run


def tell(listener: Callable[[Any], object], news: object) -> object:
    try:
        return listener(news)
    except Exception as error:
        raise ListenerError(error) from None


def show(on_output: Callable[[Any], object], frame: object) -> tuple[bool, str]:
    """Whether it asks the run to stop, and a warning if that may not be what it means."""
    answer = tell(on_output, frame)
    if answer is None:
        return False, ""
    what = f"on_output: returned {type(answer).__name__}, not True, False or None"
    if not (isinstance(answer, numbers.Number | str | bytes) or hasattr(answer, "dtype")):
        return False, f"{what}; the run goes on"  # such as the axes that it drew on
    stops = bool(tell(bool, answer))
    is_plain = isinstance(answer, bool) or getattr(answer, "dtype", None) == "bool"
    return stops, f"{what}; it counts as True, and ends the run" if stops and not is_plain else ""
