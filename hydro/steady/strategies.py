"""This module tries several ways to solve one problem, until one of them succeeds."""

from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple, TypeVar

from hydro.errors import NoAnswer

Solution = TypeVar("Solution")


class Strategy(NamedTuple, Generic[Solution]):
    """A `Strategy` is one way to a solution. Its `solve` raises `NoAnswer` to say why it failed."""

    name: str  # This completes the words "It was tried".
    solve: Callable[[], Solution]
    applies: bool = True


def first_success(strategies: Iterable[Strategy[Solution]]) -> Solution:
    """Return the first solution that a strategy finds, or raise `NoAnswer` with every reason."""
    failures = []
    for strategy in strategies:
        if strategy.applies:
            try:
                return strategy.solve()
            except NoAnswer as reason:
                failures.append(f"{strategy.name} ({reason})")
    raise NoAnswer(f"Newton's method stalls. It was tried {'; '.join(failures)}")
