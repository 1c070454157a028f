"""Reading a run's dataset: its grid, its frames and its units."""
