"""Steady states: zeros of the right-hand side."""
