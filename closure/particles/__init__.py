"""This package checks kinetic theory by particle simulations, which share only its collisions."""
