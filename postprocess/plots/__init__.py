"""This package draws figures of results, without a display or matplotlib's global state."""
