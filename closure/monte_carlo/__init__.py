"""Direct simulation Monte Carlo of a uniform gas, from the collision rule alone."""
