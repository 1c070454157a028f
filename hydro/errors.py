"""This module has the errors that a computation can meet although its input was good."""

from closure.errors import RunWarning

__all__ = ["RunFailed", "RunWarning"]


class RunFailed(RuntimeError):
    """A run could not reach its end. The message says why, and where its results are."""


class NoAnswer(RunFailed):
    """A steady state, a mode or a threshold was not found. The message says why."""


class NoSteadyState(NoAnswer):
    """The balance of energy proves that the problem has no steady state."""


class NoThreshold(NoAnswer):
    """The layer is stable at both bounds of a search, or unstable at both."""
