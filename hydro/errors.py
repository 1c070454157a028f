"""What can go wrong in a run whose input was good."""


class RunFailed(RuntimeError):
    """A run could not reach its end. The message says why, and where its results are."""


class RunWarning(UserWarning):
    """A run's numbers need care: it is under-resolved, or outside the theory's range."""
