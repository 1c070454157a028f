"""Measurements of one run."""
