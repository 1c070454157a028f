"""This package makes many runs for one question: parameter sweeps, and grid convergence."""
