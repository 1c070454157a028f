"""Direct simulation Monte Carlo of a uniform gas, from the collision rule alone."""

PARTICLES = 20_000  # in a replica, by default
