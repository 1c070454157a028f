"""This package has the kinds of boundary. Each is one file."""
