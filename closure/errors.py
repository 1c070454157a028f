"""The project's one exception for bad input."""


class InputError(ValueError):
    """Bad input. The message starts with the key, then gives the value and what is allowed."""
