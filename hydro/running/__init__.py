"""This package takes one run from its start to its end."""
