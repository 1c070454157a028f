"""This package has the kinds of source. Each is one file."""
