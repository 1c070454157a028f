"""This package follows branches of steady states, with their stability and bifurcations."""
