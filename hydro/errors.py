"""What can go wrong in a run whose input was good."""

from closure.errors import RunWarning

__all__ = ["RunFailed", "RunWarning"]


class RunFailed(RuntimeError):
    """A run could not reach its end. The message says why, and where its results are."""
