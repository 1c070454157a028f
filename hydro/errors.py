"""What can go wrong in a run whose input was good."""

from closure.errors import RunWarning

__all__ = ["RunFailed", "RunWarning"]


class RunFailed(RuntimeError):
    """A run could not reach its end. The message says why, and where its results are."""


class NoAnswer(RunFailed):
    """A steady state, a mode or a threshold was not found. The message says why."""


class NoSteadyState(NoAnswer):
    """The balance of energy proves that there is none."""


class NoThreshold(NoAnswer):
    """The layer is stable, or unstable, at both bounds."""
