"""This package finds steady states, which are zeros of the right-hand side. Start at `search`."""
