"""This package reads what a run's dataset holds: its grid, frames, temperatures and units."""
