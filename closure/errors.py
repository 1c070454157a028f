"""The exceptions for bad input."""


class InputError(ValueError):
    """Bad input. The message starts with the key, then gives the value and what is allowed."""


class OutsideTheory(InputError):
    """Each value is in its range, but the theory has no answer for these grains."""
