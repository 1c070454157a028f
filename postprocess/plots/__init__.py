"""Figures of results. None needs a display or touches matplotlib's global state."""
