"""This package groups the outputs of a shaken run by the phase of the shaking."""
