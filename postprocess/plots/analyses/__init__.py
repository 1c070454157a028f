"""This package draws the results that are not runs, such as sweeps and stability analyses."""
