"""The user's own functions, which a run calls as it goes."""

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


def tell(listener: Callable[[Any], object], news: object) -> bool:
    try:
        return bool(listener(news))
    except Exception as error:
        raise ListenerError(error) from None
