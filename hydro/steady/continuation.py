"""This module follows a solution as a parameter changes, by natural-parameter continuation.

The nearest known solution is the first guess at each new value. This cannot go round a fold.
"""

from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple, TypeVar

from hydro.errors import NoAnswer

Solution = TypeVar("Solution")
# A corrector takes a value of the parameter and the nearest known solution, if there is one. It
# returns the solution at that value, or raises `NoAnswer`.
Corrector = Callable[[float, Solution | None], Solution]

STEP_GROWTH = 1.5  # The step in the parameter grows by this factor after a success.


class ParameterSteps(NamedTuple):
    """`ParameterSteps` say how large the steps in the parameter may be."""

    first: float
    shortest: float
    longest: float
    reduction: float  # The step is divided by this after a failure.


class SolutionBranch(Generic[Solution]):
    """A `SolutionBranch` keeps the solutions that have been found, by their parameter's value."""

    def __init__(self) -> None:
        self.solutions: dict[float, Solution] = {}

    def at(self, value: float, correct: Corrector[Solution]) -> Solution:
        """Return the solution at a parameter value. If new, solve from the nearest known one."""
        if value not in self.solutions:
            nearest = min(self.solutions, key=lambda known: abs(known - value), default=None)
            near = None if nearest is None else self.solutions[nearest]
            self.solutions[value] = correct(value, near)
        return self.solutions[value]

    def follow(
        self, start: float, end: float, correct: Corrector[Solution], steps: ParameterSteps
    ) -> Iterator[Solution | None]:
        """Step the parameter from `start` up to `end`. Yield each solution, or None on a failure.

        The iteration stops short of `end` if the steps become too small.
        """
        reached, step = start, steps.first
        while reached < end and step > steps.shortest:
            value = min(reached + step, end)
            try:
                solution = self.at(value, correct)
            except NoAnswer:
                yield None
                while reached + step >= value:  # The last step may have been cut short at `end`.
                    step /= steps.reduction
            else:
                yield solution
                reached, step = value, min(STEP_GROWTH * step, steps.longest)
