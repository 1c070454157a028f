"""The exceptions for bad input, and the warning for doubtful input."""


class InputError(ValueError):
    """Bad input. The message starts with the key, then gives the value and what is allowed."""


class OutsideTheory(InputError):
    """Each value is in its range, but the theory has no answer for these grains."""


class RunWarning(UserWarning):
    """Numbers need care: a run is under-resolved, or an input is outside the theory's range."""
