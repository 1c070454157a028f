"""Runs boiled down to a few numbers, for studies."""
