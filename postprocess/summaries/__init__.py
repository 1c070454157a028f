"""This package reduces runs to a few numbers, and compares one result with another."""
