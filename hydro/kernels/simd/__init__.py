"""This package has a vector type for numba, and the elementary functions on it."""
