"""This package simulates a uniform gas by direct simulation Monte Carlo (DSMC)."""

PARTICLES = 20_000  # in a replica, by default
