"""This package runs or analyses a checked case, and reports the progress and the result."""
