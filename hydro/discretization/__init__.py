"""This package has the finite-volume equations: their right-hand side and its Jacobian."""
