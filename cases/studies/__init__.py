"""This package makes many runs for one question: sweeps over keys, and grid convergence."""
