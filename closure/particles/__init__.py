"""This package holds the particle methods that check the theory, from the collision rule alone."""
