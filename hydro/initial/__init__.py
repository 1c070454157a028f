"""This package turns an initial condition into the first state of a run."""

KEY = "initial.file"  # Every message about a start from a file begins with this key.
