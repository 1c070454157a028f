"""This package simulates a uniform gas by direct simulation Monte Carlo (DSMC)."""

PARTICLES = 20_000  # By default each independent copy of the gas has this many grains.
