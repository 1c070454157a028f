"""This package has the time integrators, and the choice of each step's method and length."""
