"""The figures of results that are not runs."""
