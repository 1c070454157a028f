"""This package has the finite differences and interpolations that the passes and the laws share."""
