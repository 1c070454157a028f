"""This package turns a checked case into the problem that `hydro` solves."""
