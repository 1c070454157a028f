"""This package has the finite differences and interpolations that the compiled kernels share."""
